"""The one search loop: descend to a leaf, expand it, back its value up.

Every array has an explicit batch axis of lanes, and a lane that has nothing to do scatters out of
range, where the write is dropped. Nothing here touches a whole tree, so the cost of a simulation
depends only on its depth.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

NO_NODE = -1  # mctx's UNVISITED and NO_PARENT
AnyTree = Any  # with children_index [B, N, A], parents [B, N] and action_from_parent [B, N]
_IN_PLACE: dict[str, Any] = {
    "mode": "drop",
    "wrap_negative_indices": False,
    "unique_indices": True,
    "indices_are_sorted": True,
}


class Edge(NamedTuple):
    node: Array  # [B], NO_NODE in a lane that is idle
    action: Array  # [B]


class Method(NamedTuple):
    """The parts that make one kind of search. `leaf` and `signal` are the method's own pytrees."""

    # (tree, spent [B, A]) -> action [B]. `spent` is the budget used so far under each root move.
    select_root: Callable[[AnyTree, Array], Array]
    # (tree, node [B], depth) -> action [B]
    select: Callable[[AnyTree, Array, Array], Array]
    # (tree, edge) -> (leaf, signal, needs_network [B]). The signal holds where none is needed.
    probe: Callable[[AnyTree, Edge], tuple[Any, Any, Array]]
    # (key, tree, edge, leaf, signal) -> (tree, signal), with the network's verdict where not idle
    expand: Callable[[Array, AnyTree, Edge, Any, Any], tuple[AnyTree, Any]]
    # (tree, edge, signal) -> (tree, the signal for the edge above)
    update: Callable[[AnyTree, Edge, Any], tuple[AnyTree, Any]]


class Budget(NamedTuple):
    amount: int
    in_calls: bool = False  # counted in network calls rather than simulations
    per_call: int = 1  # the most simulations that a lane runs for one network call


class Counts(NamedTuple):
    spent: Array  # [B, A]
    simulations: Array  # [B]
    evaluations: Array  # [B]: the network calls in which the lane had a position to evaluate


class _Descent(NamedTuple):
    first: Array  # [B]: the root move
    edge: Edge
    leaf: Any
    signal: Any
    needs_network: Array  # [B]


def read(array: Array, *index: Array) -> Array:
    """`array[lane, *index]` for every lane. An idle lane reads node 0."""
    where = (jnp.arange(len(array)), *(jnp.maximum(i, 0) for i in index))
    return array.at[where].get(mode="promise_in_bounds", wrap_negative_indices=False)


def write(array: Array, value: Array, *index: Array) -> Array:
    """Sets `array[lane, *index]` in place, in every lane that is not idle."""
    return array.at[(jnp.arange(len(array)), *index)].set(value.astype(array.dtype), **_IN_PLACE)


def add(array: Array, value: Array | int, *index: Array) -> tuple[Array, Array]:
    """Adds in place. Returns the array and the new entries.

    Use those entries instead of reading the old ones: XLA copies a whole array if it cannot tell
    that every read comes before the write.
    """
    array = array.at[(jnp.arange(len(array)), *index)].add(value, **_IN_PLACE)
    return array, read(array, *index)


def best(scores: Array) -> Array:
    """The first index of the highest score. Several times faster than `argmax` on a CPU."""
    count = scores.shape[-1]
    lower = scores < jnp.max(scores, axis=-1, keepdims=True)
    return jnp.min(jnp.where(lower, count - 1, jnp.arange(count, dtype=jnp.int32)), axis=-1)


def only(edge: Edge, lanes: Array) -> Edge:
    return Edge(jnp.where(lanes, edge.node, NO_NODE), edge.action)


def search(
    key: Array,
    tree: AnyTree,
    method: Method,
    budget: Budget,
    active: Array,
    max_depth: int | None = None,
    loop_fn: Callable[..., Any] | None = None,
) -> tuple[AnyTree, Counts]:
    """Grows the trees of the `active` lanes until each has spent its budget.

    Each round makes one network call. Before it, a lane runs simulations that need no network
    until one stops at a leaf that does, or until it has run `budget.per_call`.
    """
    moves = jnp.arange(tree.children_index.shape[-1])

    def unspent(counts: Counts, reserve: int = 0) -> Array:
        return active & (budget.in_calls | (counts.simulations + reserve < budget.amount))

    def descend(tree: AnyTree, counts: Counts, lanes: Array) -> _Descent:
        first = method.select_root(tree, counts.spent)
        edge = _descend(tree, method, only(Edge(jnp.zeros_like(first), first), lanes), max_depth)
        return _Descent(first, edge, *method.probe(tree, edge))

    def count(counts: Counts, found: _Descent, lanes: Array, charged: bool) -> Counts:
        spent = counts.spent
        if charged:
            spent += lanes[:, None] & (moves == found.first[:, None])
        evaluated = lanes & found.needs_network
        return Counts(spent, counts.simulations + lanes, counts.evaluations + evaluated)

    def free_lanes(counts: Counts, found: _Descent) -> Array:
        return unspent(counts, reserve=1) & ~found.needs_network

    def any_free(carry: tuple[Any, ...]) -> Array:
        done, _, counts, found = carry
        return (done < budget.per_call) & jnp.any(free_lanes(counts, found))

    def free_simulation(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        done, tree, counts, found = carry
        lanes = free_lanes(counts, found)
        tree = _back_up(tree, method, only(found.edge, lanes), found.signal)
        counts = count(counts, found, lanes, charged=not budget.in_calls)
        # A waiting lane's tree has not changed, so it finds the same leaf again.
        return done + 1, tree, counts, descend(tree, counts, unspent(counts))

    def one_round(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        rounds, key, tree, counts = carry
        key, _, expand_key = jax.random.split(key, 3)  # the keys that mctx gives recurrent_fn
        lanes = unspent(counts)
        found = descend(tree, counts, lanes)
        if budget.per_call > 1:
            start = (1, tree, counts, found)
            _, tree, counts, found = jax.lax.while_loop(any_free, free_simulation, start)
        waiting = only(found.edge, found.needs_network)
        tree, signal = method.expand(expand_key, tree, waiting, found.leaf, found.signal)
        tree = _back_up(tree, method, found.edge, signal)
        return rounds + 1, key, tree, count(counts, found, lanes, charged=True)

    def any_unspent(carry: tuple[Any, ...]) -> Array:
        rounds, _, _, counts = carry
        return (rounds < budget.amount) & jnp.any(unspent(counts))

    zeros = jnp.zeros(len(active), jnp.int32)
    counts = Counts(jnp.zeros((len(active), len(moves)), jnp.int32), zeros, zeros)
    carry = (jnp.int32(0), key, tree, counts)
    if loop_fn is None:
        _, _, tree, counts = jax.lax.while_loop(any_unspent, one_round, carry)
    else:
        _, _, tree, counts = loop_fn(0, budget.amount, lambda _, c: one_round(c), carry)
    return tree, counts


def _descend(tree: AnyTree, method: Method, edge: Edge, max_depth: int | None) -> Edge:
    """Follows `edge` down until it leads to no node."""

    def child_of(edge: Edge, depth: Array) -> Array:
        going = edge.node != NO_NODE
        if max_depth is not None:
            going &= depth < max_depth
        return jnp.where(going, read(tree.children_index, *edge), NO_NODE)

    def down(carry: tuple[Edge, Array, Array]) -> tuple[Edge, Array, Array]:
        edge, child, depth = carry
        going = child != NO_NODE
        below = Edge(child, method.select(tree, child, depth))
        edge = Edge(*(jnp.where(going, new, old) for new, old in zip(below, edge, strict=True)))
        return edge, child_of(below, depth + 1), depth + 1

    depth = jnp.int32(1)
    start = (edge, child_of(edge, depth), depth)
    return jax.lax.while_loop(lambda carry: jnp.max(carry[1]) != NO_NODE, down, start)[0]


def _back_up(tree: AnyTree, method: Method, edge: Edge, signal: Any) -> AnyTree:
    """Updates `edge` and every edge between it and the root."""

    def up(carry: tuple[AnyTree, Edge, Any]) -> tuple[AnyTree, Edge, Any]:
        tree, edge, signal = carry
        tree, signal = method.update(tree, edge, signal)
        # The root has no parent, and an idle lane reads the root, so both are idle next.
        above = Edge(read(tree.parents, edge.node), read(tree.action_from_parent, edge.node))
        return tree, above, signal

    start = (tree, edge, signal)
    return jax.lax.while_loop(lambda carry: jnp.max(carry[1].node) != NO_NODE, up, start)[0]
