"""jzero's own policies for two-player games, and how they turn a tree into a move."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jzero.errors import JzeroError
from jzero.search import noise, selection
from jzero.search import tree as trees
from jzero.search.loop import NO_NODE, Budget, Counts, Method, search
from jzero.search.selection import Edges, Rule, best_legal, edges_of
from jzero.search.tree import ILLEGAL, Evaluate, Rules, Tree


class SearchOutput(NamedTuple):
    """The fields of `mctx.PolicyOutput`, and the root's statistics for the player to move."""

    action: Array  # [B]
    action_weights: Array  # [B, A]: the policy target
    search_tree: Tree
    value: Array  # [B]: the search's estimate
    visits: Array  # [B, A]
    action_values: Array  # [B, A]: -q(s, a) as the search sees it
    simulations: Array  # [B]
    evaluations: Array  # [B]: positions that the network evaluated, the root included


def make_budget(simulations: int | None, calls: int | None, expand_threshold: int) -> Budget:
    if (simulations is None) == (calls is None):
        raise JzeroError("give a budget in either simulations or calls")
    amount = simulations if calls is None else calls
    if amount is None or amount < 1 or expand_threshold < 0:
        raise JzeroError("the budget must be at least 1, and expand_threshold at least 0")
    # The cap stops a lane that meets only finished games from holding up the others.
    batched = expand_threshold > 0 or calls is not None
    return Budget(amount, calls is not None, 4 * (expand_threshold + 1) if batched else 1)


def tree_nodes(budget: Budget, expand_threshold: int, reuse: bool = False) -> int:
    """The most nodes that a search can need."""
    if reuse:  # a kept edge may be one visit short of the threshold
        return 2 * (budget.amount + 1)
    return 1 + (budget.amount if budget.in_calls else budget.amount // (expand_threshold + 1))


def _plant(
    key: Array, game: Rules, states: Any, evaluate: Evaluate, threshold: int, tree: Tree
) -> tuple[Tree, bool]:
    """Gives empty lanes a root, and every root the network's prior, free of earlier noise."""
    verdict = evaluate(key, states)
    if threshold and verdict.q is None:
        raise JzeroError("an expansion threshold needs a q head: use three heads or threshold 0")
    empty = tree.size == 0
    tree = trees.store(tree, jnp.where(empty, 0, NO_NODE), states)
    tree = trees.add_node(game, tree, empty, states, verdict)
    prior = trees.legal_prior(verdict.prior_logits, jax.vmap(game.legal_actions)(states))
    return tree.replace(prior=tree.prior.at[:, 0].set(prior)), verdict.q is not None


def _grow(
    key: Array,
    game: Rules,
    states: Any,
    evaluate: Evaluate,
    tree: Tree,
    budget: Budget,
    threshold: int,
    select_root: Callable[[Edges, Array], Array],
    rule: Rule,
    active: Array | None,
) -> tuple[Tree, Counts]:
    def select(tree: Tree, node: Array, depth: Array) -> Array:
        edges = edges_of(tree, node)
        return best_legal(edges, rule(edges))

    method = Method(
        select_root=lambda tree, spent: select_root(edges_of(tree), spent),
        select=select,
        probe=functools.partial(trees.probe, game, threshold),
        expand=functools.partial(trees.expand, game, evaluate),
        update=trees.update,
    )
    lanes = ~jax.vmap(game.is_terminal)(states)
    lanes = lanes if active is None else lanes & active
    tree, counts = search(key, tree, method, budget, lanes)
    return tree, counts._replace(evaluations=counts.evaluations + lanes)


def _normalise(weights: Array, legal: Array) -> Array:
    """A distribution over the legal moves, uniform where `weights` has no mass."""
    weights = jnp.where(legal, jnp.nan_to_num(weights), 0)
    weights = jnp.where(jnp.any(weights > 0, -1, keepdims=True), weights, legal)
    return weights / jnp.maximum(jnp.sum(weights, -1, keepdims=True), 1e-30)


def puct_policy(
    key: Array,
    game: Rules,
    states: Any,
    evaluate: Evaluate,
    *,
    simulations: int | None = None,
    calls: int | None = None,
    expand_threshold: int = 0,
    c_puct: float = 1.5,
    rule: Rule | None = None,
    rave: bool = False,
    noise_fraction: float = 0.0,
    noise_alpha: float = 0.3,
    noise_in_move: bool = False,
    temperature: Array | float = 0.0,
    tree: Tree | None = None,
    active: Array | None = None,
) -> SearchOutput:
    """AlphaZero's search from a batch of `states`.

    Args:
      simulations, calls: the budget a move, in one unit or the other. The root's call is extra.
      expand_threshold: an edge backs up its -q until it has had this many visits.
      rule: a selection rule to use in place of PUCT. `rave` keeps the statistics it may need.
      noise_fraction, noise_alpha: Dirichlet noise over the legal moves, in the root's prior or,
        with `noise_in_move`, in the distribution that the move is drawn from.
      temperature: for all lanes or for each. Zero plays the most visited move.
      tree: a reused tree to go on from.
      active: bool[B], the lanes to search. A finished game is never searched.
    """
    root_key, noise_key, search_key, move_key = jax.random.split(key, 4)
    budget = make_budget(simulations, calls, expand_threshold)
    score = rule or functools.partial(selection.puct, c=c_puct)
    if tree is None:
        tree = trees.empty_tree(game, states, tree_nodes(budget, expand_threshold), rave)
    tree, _ = _plant(root_key, game, states, evaluate, expand_threshold, tree)
    legal = tree.prior[:, 0] != ILLEGAL
    if noise_fraction and not noise_in_move:
        prior = noise.mix_in(noise_key, tree.prior[:, 0], legal, noise_fraction, noise_alpha)
        tree = tree.replace(prior=tree.prior.at[:, 0].set(prior))

    def select_root(edges: Edges, spent: Array) -> Array:
        return best_legal(edges, score(edges))

    tree, counts = _grow(
        search_key,
        game,
        states,
        evaluate,
        tree,
        budget,
        expand_threshold,
        select_root,
        score,
        active,
    )

    root = edges_of(tree)
    weights = _normalise(root.visits, legal)
    most_visited = best_legal(root, root.visits + 0.25 * jnp.nan_to_num(root.values))
    tau = jnp.broadcast_to(temperature, most_visited.shape)[:, None]
    share = root.visits / jnp.maximum(jnp.max(root.visits, -1, keepdims=True), 1)
    probs = jnp.where(
        tau > 0,
        _normalise(share ** (1 / jnp.clip(tau, 1e-6, 1e6)), legal),
        jax.nn.one_hot(most_visited, weights.shape[-1]),
    )
    if noise_fraction and noise_in_move:
        probs = noise.mix_in(noise_key, probs, legal, noise_fraction, noise_alpha)
    action = best_legal(root, jnp.log(probs) + jax.random.gumbel(move_key, probs.shape))
    value = jnp.sum(weights * root.values, -1)
    return SearchOutput(action, weights, tree, value, root.visits, root.values, *counts[1:])


def gumbel_policy(
    key: Array,
    game: Rules,
    states: Any,
    evaluate: Evaluate,
    *,
    simulations: int | None = None,
    calls: int | None = None,
    expand_threshold: int = 0,
    considered: int = 16,
    gumbel_scale: Array | float = 1.0,
    value_scale: float = 0.1,
    tree: Tree | None = None,
    active: Array | None = None,
) -> SearchOutput:
    """Gumbel search: sequential halving over `considered` root moves, in the budget's unit.

    `gumbel_scale`, for all lanes or for each, is 0 for the best move and 1 to explore. The other
    arguments are those of `puct_policy`.
    """
    root_key, noise_key, search_key = jax.random.split(key, 3)
    budget = make_budget(simulations, calls, expand_threshold)
    if tree is None:
        tree = trees.empty_tree(game, states, tree_nodes(budget, expand_threshold), False)
    tree, has_q = _plant(root_key, game, states, evaluate, expand_threshold, tree)
    legal = tree.prior[:, 0] != ILLEGAL
    gumbel = jnp.asarray(gumbel_scale)[..., None] * jax.random.gumbel(noise_key, legal.shape)
    candidates = jnp.minimum(jnp.sum(legal, -1), considered)
    schedule = jnp.asarray(selection.halving_schedule(considered, budget.amount))

    def best_with(edges: Edges, spent: Array, due: Array) -> Array:
        scores = gumbel + selection.improved_logits(edges, has_q, value_scale)
        return best_legal(edges, jnp.where(spent == due[:, None], scores, -jnp.inf))

    def select_root(edges: Edges, spent: Array) -> Array:
        step = jnp.minimum(jnp.sum(spent, -1), budget.amount - 1)
        return best_with(edges, spent, schedule[candidates, step])

    rule = functools.partial(selection.gumbel_interior, has_q=has_q, value_scale=value_scale)
    tree, counts = _grow(
        search_key,
        game,
        states,
        evaluate,
        tree,
        budget,
        expand_threshold,
        select_root,
        rule,
        active,
    )

    root = edges_of(tree)
    action = best_with(root, counts.spent, jnp.max(counts.spent, -1))
    weights = _normalise(jax.nn.softmax(selection.improved_logits(root, has_q, value_scale)), legal)
    visited = _normalise(weights * (root.visits > 0), legal)
    value = jnp.sum(visited * root.values, -1)
    return SearchOutput(action, weights, tree, value, root.visits, root.values, *counts[1:])
