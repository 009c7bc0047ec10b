"""The lean tree that jzero's own policies grow, and how a simulation changes it."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from flax import struct
from jax import Array

from jzero.search.loop import NO_NODE, Edge, add, read, write

ILLEGAL = -1.0  # the prior of an illegal move


class Rules(Protocol):
    """The callbacks through which search sees a game. Each takes one position."""

    def step(self, state: Any, action: Array) -> Any: ...
    def legal_actions(self, state: Any) -> Array: ...
    def is_terminal(self, state: Any) -> Array: ...
    def rewards(self, state: Any) -> Array: ...
    def to_play(self, state: Any) -> Array: ...
    def playout(self, key: Array, state: Any) -> tuple[Array, Array]: ...


class Evaluation(NamedTuple):
    """The verdict on a batch of positions."""

    prior_logits: Array  # [B, A]; the search masks illegal moves
    value: Array  # [B], for the player to move
    q: Array | None = None  # [B, A]: the value after each move, for the opponent
    played: Array | None = None  # bool[B, 2, A]: each player's moves in a rollout, for RAVE


Evaluate = Callable[[Array, Any], Evaluation]  # (key, states)


class Tree(struct.PyTreeNode):
    """B lanes of N nodes with A edges each. Node 0 is the root, and a finished game gets no node.

    Values belong to the player to move at the node.
    """

    size: Array  # [B]: nodes in use
    states: Any  # [B, N, ...]
    sign: Array  # [B, N]: 1 where Black is to move, -1 where White is
    parents: Array  # [B, N]
    action_from_parent: Array  # [B, N]
    raw_values: Array  # [B, N]: the evaluation of the node itself
    totals: Array  # [B, N]: the sum of the node's visits
    children_index: Array  # [B, N, A]
    prior: Array  # [B, N, A]: probabilities, or ILLEGAL
    visits: Array  # [B, N, A]
    values: Array  # [B, N, A]: the mean backed up; before any visit -q, or 0 with two heads
    rave_visits: Array | None  # [B, N, A]: the same two over all moves as first
    rave_values: Array | None  # [B, N, A]


class Signal(NamedTuple):
    """What a simulation carries up the tree."""

    value: Array  # [B], for Black
    played: Array | None  # bool[B, 2, A]: each player's moves from here on


def _sign(rules: Rules, states: Any) -> Array:
    return 1.0 - 2.0 * jax.vmap(rules.to_play)(states).astype(jnp.float32)


def legal_prior(logits: Array, legal: Array) -> Array:
    """The softmax over the legal moves, finite whatever the logits are."""
    logits = logits.astype(jnp.float32)
    logits = jnp.where(legal, jnp.where(logits > -1e30, jnp.minimum(logits, 1e30), -1e30), -1e38)
    weights = jnp.exp(logits - jnp.max(logits, -1, keepdims=True))
    return jnp.where(legal, weights * (1 / jnp.sum(weights, -1, keepdims=True)), ILLEGAL)


def empty_tree(rules: Rules, states: Any, nodes: int, rave: bool) -> Tree:
    lanes, actions = jax.eval_shape(jax.vmap(rules.legal_actions), states).shape
    edges = jnp.zeros((lanes, nodes, actions), jnp.float32)
    no_node = jnp.full((lanes, nodes), NO_NODE, jnp.int32)
    return Tree(
        size=jnp.zeros(lanes, jnp.int32),
        states=jax.tree.map(lambda x: jnp.zeros((lanes, nodes, *x.shape[1:]), x.dtype), states),
        sign=jnp.zeros((lanes, nodes), jnp.float32),
        parents=no_node,
        action_from_parent=no_node,
        raw_values=jnp.zeros((lanes, nodes), jnp.float32),
        totals=jnp.zeros((lanes, nodes), jnp.float32),
        children_index=jnp.full(edges.shape, NO_NODE, jnp.int32),
        prior=edges,
        visits=edges,
        values=edges,
        rave_visits=edges if rave else None,
        rave_values=edges if rave else None,
    )


def store(tree: Tree, node: Array, states: Any) -> Tree:
    return tree.replace(states=jax.tree.map(lambda x, y: write(x, y, node), tree.states, states))


def add_node(rules: Rules, tree: Tree, lanes: Array, states: Any, verdict: Evaluation) -> Tree:
    """Takes the next free node of `lanes` into use. `store` gives it its state."""
    node = jnp.where(lanes, tree.size, NO_NODE)
    prior = legal_prior(verdict.prior_logits, jax.vmap(rules.legal_actions)(states))
    tree = tree.replace(
        size=tree.size + lanes,
        sign=write(tree.sign, _sign(rules, states), node),
        raw_values=write(tree.raw_values, verdict.value, node),
        prior=write(tree.prior, prior, node),
    )
    if verdict.q is not None:
        tree = tree.replace(values=write(tree.values, -verdict.q, node))
        if tree.rave_values is not None:
            tree = tree.replace(rave_values=write(tree.rave_values, -verdict.q, node))
    return tree


def probe(rules: Rules, threshold: int, tree: Tree, edge: Edge) -> tuple[Any, Signal, Array]:
    """Plays the edge's move. A finished game, or an edge under the threshold, needs no network."""
    parents = jax.tree.map(lambda x: read(x, edge.node), tree.states)
    states = jax.vmap(rules.step)(parents, edge.action)
    finished = jax.vmap(rules.is_terminal)(states)
    value = jax.vmap(rules.rewards)(states)[:, 0].astype(jnp.float32)
    needs_network = ~finished
    if threshold:
        # Every visit so far backed up -q, so the edge's mean is still -q.
        value = jnp.where(finished, value, read(tree.values, *edge) * read(tree.sign, edge.node))
        needs_network &= read(tree.visits, *edge) >= threshold
    played = None
    if tree.rave_visits is not None:
        played = jnp.zeros((len(value), 2, tree.prior.shape[-1]), bool)
    return states, Signal(value, played), needs_network


def expand(
    rules: Rules, evaluate: Evaluate, key: Array, tree: Tree, edge: Edge, states: Any, known: Signal
) -> tuple[Tree, Signal]:
    lanes = edge.node != NO_NODE
    node = jnp.where(lanes, tree.size, NO_NODE)
    tree = store(tree, node, states)
    # Unless they are read back, XLA plays the moves again in every kernel that uses the states.
    states = jax.tree.map(lambda x: read(x, node), tree.states)
    verdict = evaluate(key, states)
    tree = add_node(rules, tree, lanes, states, verdict).replace(
        parents=write(tree.parents, edge.node, node),
        action_from_parent=write(tree.action_from_parent, edge.action, node),
        children_index=write(tree.children_index, node, *edge),
    )
    played = known.played
    if played is not None and verdict.played is not None:
        played = verdict.played & lanes[:, None, None]
    value = verdict.value.astype(jnp.float32) * _sign(rules, states)
    return tree, Signal(jnp.where(lanes, value, known.value), played)


def update(tree: Tree, edge: Edge, signal: Signal) -> tuple[Tree, Signal]:
    sign = read(tree.sign, edge.node)
    value = signal.value * sign
    visits, count = add(tree.visits, 1, *edge)
    mean = _running_mean(read(tree.values, *edge), value, count)
    totals, _ = add(tree.totals, 1, edge.node)
    tree = tree.replace(totals=totals, visits=visits, values=write(tree.values, mean, *edge))
    if tree.rave_visits is None or tree.rave_values is None or signal.played is None:
        return tree, signal

    mover = jnp.stack([sign > 0, sign < 0], axis=1)[:, :, None]
    move = jnp.arange(tree.prior.shape[-1]) == edge.action[:, None, None]
    played = signal.played | mover & move
    credited = jnp.any(played & mover, axis=1) & (read(tree.prior, edge.node) != ILLEGAL)
    visits, count = add(tree.rave_visits, credited.astype(jnp.float32), edge.node)
    mean = read(tree.rave_values, edge.node)
    mean = jnp.where(credited, _running_mean(mean, value[:, None], count), mean)
    tree = tree.replace(rave_visits=visits, rave_values=write(tree.rave_values, mean, edge.node))
    return tree, Signal(signal.value, played)


def _running_mean(mean: Array, value: Array, count: Array) -> Array:
    return jnp.where(count <= 1, value, mean + (value - mean) / count)
