"""An `mctx.Tree`, grown by jzero's loop."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import mctx
from jax import Array

from jzero.search.loop import Budget, Method, search
from jzero.search.rows import NO_NODE, add, read, write
from jzero.search.walks import Edge


def new_tree(
    root: mctx.RootFnOutput, simulations: int, invalid: Array | None, extra: Any
) -> mctx.Tree:
    lanes, actions = root.prior_logits.shape
    nodes = (lanes, simulations + 2)  # with the root and the spare row
    edges = (*nodes, actions)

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


def grow(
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
        return _embedding(tree, edge.node), None, everyone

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
    budget = Budget(tree.num_simulations - 1)
    tree = search(key, tree, method, budget, everyone, max_depth, loop_fn)[0]
    return map_rows(lambda x: x[:, :-1], tree)


def _embedding(tree: mctx.Tree, node: Array) -> Any:
    """Read in full before any is written. If its arrays feed each other, XLA would copy them whole.

    A CPU ignores a barrier, but not a branch, even one that is always taken.
    """

    def fetch(node: Array) -> Any:
        return jax.tree.map(lambda x: read(x, node), tree.embeddings)

    if len(jax.tree.leaves(tree.embeddings)) == 1:
        return fetch(node)
    return jax.lax.platform_dependent(
        cpu=lambda: jax.lax.cond(node[0] >= 0, lambda: fetch(node), lambda: fetch(0 * node)),
        default=lambda: jax.lax.optimization_barrier(fetch(node)),
    )


def map_rows(function: Callable[[Array], Array], tree: mctx.Tree) -> mctx.Tree:
    """Applies `function` to every array that has a row for each node."""
    rest = {"root_invalid_actions": tree.root_invalid_actions, "extra_data": tree.extra_data}
    return jax.tree.map(function, tree.replace(**dict.fromkeys(rest))).replace(**rest)
