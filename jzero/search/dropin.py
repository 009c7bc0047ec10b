"""Replacements for mctx's policies: its tree, selection rules and results, on jzero's loop."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import mctx
from jax import Array

from jzero.search.loop import NO_NODE, Budget, Edge, Method, add, best, read, search, write

QTransform = Callable[[mctx.Tree, Array], Array]


def muzero_policy(
    params: Any,
    rng_key: Array,
    root: mctx.RootFnOutput,
    recurrent_fn: mctx.RecurrentFn,
    num_simulations: int,
    invalid_actions: Array | None = None,
    max_depth: int | None = None,
    loop_fn: mctx.LoopFn = jax.lax.fori_loop,
    *,
    qtransform: QTransform = mctx.qtransform_by_parent_and_siblings,
    dirichlet_fraction: Array | float = 0.25,
    dirichlet_alpha: Array | float = 0.3,
    pb_c_init: Array | float = 1.25,
    pb_c_base: Array | float = 19652,
    temperature: Array | float = 1.0,
) -> mctx.PolicyOutput:
    """`mctx.muzero_policy`. Ties are broken by noise drawn once a search, not once a step."""
    move_key, noise_key, search_key = jax.random.split(rng_key, 3)
    lanes, actions = root.prior_logits.shape
    noise = jax.random.dirichlet(noise_key, jnp.full(actions, dirichlet_alpha), (lanes,))
    prior = (1 - dirichlet_fraction) * jax.nn.softmax(
        root.prior_logits
    ) + dirichlet_fraction * noise
    root = root.replace(prior_logits=_mask(_log(prior), invalid_actions))
    tree = _new_tree(root, num_simulations, invalid_actions, None)
    tie_break = 1e-7 * jax.random.uniform(jax.random.fold_in(search_key, 3), (lanes, actions))

    def scores(tree: mctx.Tree, node: Array) -> Array:
        count = read(tree.node_visits, node)[:, None]
        c = pb_c_init + jnp.log((count + pb_c_base + 1.0) / pb_c_base)
        prior = jax.nn.softmax(read(tree.children_prior_logits, node))
        explore = jnp.sqrt(count) * c * prior / (read(tree.children_visits, node) + 1)
        return jax.vmap(qtransform)(tree, jnp.maximum(node, 0)) + explore + tie_break

    def select_root(tree: mctx.Tree, spent: Array) -> Array:
        at_root = scores(tree, jnp.zeros(lanes, jnp.int32))
        return best(jnp.where(tree.root_invalid_actions, -jnp.inf, at_root))

    def select(tree: mctx.Tree, node: Array, depth: Array) -> Array:
        return best(scores(tree, node))

    tree = _grow(params, search_key, tree, recurrent_fn, select_root, select, max_depth, loop_fn)
    weights = tree.summary().visit_probs
    logits = _log(weights)
    logits -= jnp.max(logits, -1, keepdims=True)
    logits /= jnp.maximum(jnp.finfo(logits.dtype).tiny, temperature)
    action = jax.random.categorical(move_key, logits)
    return mctx.PolicyOutput(action=action, action_weights=weights, search_tree=tree)


def gumbel_muzero_policy(
    params: Any,
    rng_key: Array,
    root: mctx.RootFnOutput,
    recurrent_fn: mctx.RecurrentFn,
    num_simulations: int,
    invalid_actions: Array | None = None,
    max_depth: int | None = None,
    loop_fn: mctx.LoopFn = jax.lax.fori_loop,
    *,
    qtransform: QTransform = mctx.qtransform_completed_by_mix_value,
    max_num_considered_actions: int = 16,
    gumbel_scale: Array | float = 1.0,
) -> mctx.PolicyOutput:
    """`mctx.gumbel_muzero_policy`."""
    search_key, noise_key = jax.random.split(rng_key)
    logits = _mask(root.prior_logits, invalid_actions)
    gumbel = gumbel_scale * jax.random.gumbel(noise_key, logits.shape, logits.dtype)
    extra = mctx.GumbelMuZeroExtraData(root_gumbel=gumbel)
    tree = _new_tree(root.replace(prior_logits=logits), num_simulations, invalid_actions, extra)
    roots = jnp.zeros(len(logits), jnp.int32)

    # mctx's two rules draw nothing, so they get no key.
    halving = functools.partial(
        mctx.gumbel_muzero_root_action_selection,
        None,
        num_simulations=num_simulations,
        max_num_considered_actions=max_num_considered_actions,
        qtransform=qtransform,
    )

    def select_root(tree: mctx.Tree, spent: Array) -> Array:
        return jax.vmap(halving)(tree, roots)

    def select(tree: mctx.Tree, node: Array, depth: Array) -> Array:
        visits = read(tree.children_visits, node)
        completed = jax.vmap(qtransform)(tree, jnp.maximum(node, 0))
        policy = jax.nn.softmax(read(tree.children_prior_logits, node) + completed)
        return best(policy - visits / (1 + jnp.sum(visits, -1, keepdims=True)))

    tree = _grow(params, search_key, tree, recurrent_fn, select_root, select, max_depth, loop_fn)
    visits, completed = tree.children_visits[:, 0], jax.vmap(qtransform)(tree, roots)
    scores = gumbel + (logits - jnp.max(logits, -1, keepdims=True)) + completed
    finalist = (visits == jnp.max(visits, -1, keepdims=True)) & (tree.root_invalid_actions == 0)
    action = best(jnp.where(finalist, jnp.maximum(scores, -1e9), -jnp.inf))
    weights = jax.nn.softmax(_mask(logits + completed, invalid_actions))
    return mctx.PolicyOutput(action=action, action_weights=weights, search_tree=tree)


def _log(probs: Array) -> Array:
    return jnp.log(jnp.maximum(probs, jnp.finfo(probs.dtype).tiny))


def _mask(logits: Array, invalid: Array | None) -> Array:
    if invalid is None:
        return logits
    lowest = jnp.finfo(logits.dtype).min
    return jnp.where(invalid, lowest, logits - jnp.max(logits, -1, keepdims=True))


def _new_tree(
    root: mctx.RootFnOutput, simulations: int, invalid: Array | None, extra: Any
) -> mctx.Tree:
    lanes, actions = root.prior_logits.shape
    nodes, edges = (lanes, simulations + 1), (lanes, simulations + 1, actions)

    def rooted(x: Array) -> Array:
        return jnp.zeros(nodes + x.shape[1:], x.dtype).at[:, 0].set(x)

    return mctx.Tree(
        node_visits=rooted(jnp.ones(lanes, jnp.int32)),
        raw_values=rooted(root.value),
        node_values=rooted(root.value),
        parents=jnp.full(nodes, NO_NODE, jnp.int32),
        action_from_parent=jnp.full(nodes, NO_NODE, jnp.int32),
        children_index=jnp.full(edges, NO_NODE, jnp.int32),
        children_prior_logits=rooted(root.prior_logits),
        children_visits=jnp.zeros(edges, jnp.int32),
        children_rewards=jnp.zeros(edges, root.value.dtype),
        children_discounts=jnp.zeros(edges, root.value.dtype),
        children_values=jnp.zeros(edges, root.value.dtype),
        embeddings=jax.tree.map(rooted, root.embedding),
        root_invalid_actions=jnp.zeros_like(root.prior_logits) if invalid is None else invalid,
        extra_data=extra,
    )


def _grow(
    params: Any,
    key: Array,
    tree: mctx.Tree,
    recurrent_fn: mctx.RecurrentFn,
    select_root: Callable[[mctx.Tree, Array], Array],
    select: Callable[[mctx.Tree, Array, Array], Array],
    max_depth: int | None,
    loop_fn: mctx.LoopFn,
) -> mctx.Tree:
    """Every simulation calls `recurrent_fn`. The signal is (the return, the child's mean value)."""
    everyone = jnp.ones(len(tree.parents), bool)

    def probe(tree: mctx.Tree, edge: Edge) -> tuple[Any, None, Array]:
        return jax.tree.map(lambda x: read(x, edge.node), tree.embeddings), None, everyone

    def expand(key: Array, tree: mctx.Tree, edge: Edge, parent: Any, _: None) -> tuple[Any, Any]:
        step, embedding = recurrent_fn(params, key, edge.action, parent)
        # The root's visits count the simulations. At max_depth an old node is evaluated again.
        old = read(tree.children_index, *edge)
        index = jnp.where(old == NO_NODE, tree.node_visits[:, 0], old)
        children_index = write(tree.children_index, index, *edge)
        node = read(children_index, *edge)  # read back, for the reason given in `add`
        tree = tree.replace(
            node_visits=add(tree.node_visits, 1, node)[0],
            raw_values=write(tree.raw_values, step.value, node),
            node_values=write(tree.node_values, step.value, node),
            parents=write(tree.parents, edge.node, node),
            action_from_parent=write(tree.action_from_parent, edge.action, node),
            children_index=children_index,
            children_prior_logits=write(tree.children_prior_logits, step.prior_logits, node),
            children_rewards=write(tree.children_rewards, step.reward, *edge),
            children_discounts=write(tree.children_discounts, step.discount, *edge),
            embeddings=jax.tree.map(lambda x, new: write(x, new, node), tree.embeddings, embedding),
        )
        value = step.value.astype(tree.node_values.dtype)
        return tree, (value, value)

    def update(tree: mctx.Tree, edge: Edge, signal: tuple[Array, Array]) -> tuple[Any, Any]:
        value, child_mean = signal
        value = read(tree.children_rewards, *edge) + read(tree.children_discounts, *edge) * value
        node_visits, count = add(tree.node_visits, 1, edge.node)
        mean = (read(tree.node_values, edge.node) * (count - 1) + value) / count
        tree = tree.replace(
            node_values=write(tree.node_values, mean, edge.node),
            node_visits=node_visits,
            children_values=write(tree.children_values, child_mean, *edge),
            children_visits=add(tree.children_visits, 1, *edge)[0],
        )
        return tree, (value, mean)

    method = Method(select_root, select, probe, expand, update)
    return search(key, tree, method, Budget(tree.num_simulations), everyone, max_depth, loop_fn)[0]
