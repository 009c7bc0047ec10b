"""The one search loop: descend to a leaf, expand it, back its value up.

Every array has an explicit batch axis of lanes. Nothing here touches a whole tree, so the cost of
a simulation depends only on its depth.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jzero.search.rows import NO_NODE, lane_of, read

AnyTree = Any  # with children_index [B, N, A], parents [B, N] and action_from_parent [B, N]
_SHORT = 64  # rounds. A search this short is not worth a test, in every round, of whether to stop


class Edge(NamedTuple):
    node: Array  # [W], NO_NODE for a walker that is idle
    action: Array  # [W]


class Method(NamedTuple):
    """The parts that make one kind of search. `leaf` and `signal` are the method's own pytrees."""

    # (tree, spent [B, A]) -> action [B]. `spent` is the budget used so far under each root move.
    select_root: Callable[[AnyTree, Array], Array]
    # (tree, node [W], depth) -> action [W]
    select: Callable[[AnyTree, Array, Array], Array]
    # (tree, edge) -> (leaf, signal, needs_network [W]). The signal holds where none is needed.
    probe: Callable[[AnyTree, Edge], tuple[Any, Any, Array]]
    # (key, tree, edge, leaf, signal) -> (tree, signal), with the network's verdict where not idle
    expand: Callable[[Array, AnyTree, Edge, Any, Any], tuple[AnyTree, Any]]
    # (tree, edge, signal) -> (tree, the signal for the edge above)
    update: Callable[[AnyTree, Edge, Any], tuple[AnyTree, Any]]
    # tree -> [B]: the most walkers that each lane should send next. At 0 its search is over.
    demand: Callable[[AnyTree], Array] | None = None
    # (tree, edge) -> tree, in which a lane's later walkers see that the edge was taken
    reserve: Callable[[AnyTree, Edge], AnyTree] | None = None


class Budget(NamedTuple):
    amount: int | Array  # as an array, for all lanes or for each, it is not compiled in
    in_calls: bool = False  # counted in network calls rather than simulations
    per_call: int = 1  # the most simulations that a walker runs for one network call
    walkers: int = 1  # the leaves of one lane in each network call


class Counts(NamedTuple):
    spent: Array  # [B, A]
    simulations: Array  # [B]
    evaluations: Array  # [B]: the leaves that the network evaluated


class _Descent(NamedTuple):
    first: Array  # [W]: the root move
    edge: Edge
    depth: Array | None  # [W]: the edge's, if a lane has several walkers
    leaf: Any
    signal: Any
    needs_network: Array  # [W]


def only(edge: Edge, walkers: Array) -> Edge:
    return Edge(jnp.where(walkers, edge.node, NO_NODE), edge.action)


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

    def due(tree: AnyTree, counts: Counts, held_back: int = 0) -> Array:
        """[B]: the walkers that each lane sends next."""
        left = 1 if budget.in_calls else budget.amount - counts.simulations - held_back
        wanted = budget.walkers if method.demand is None else method.demand(tree)
        return active * jnp.clip(left, 0, wanted)

    def descend(tree: AnyTree, counts: Counts) -> tuple[AnyTree, _Descent]:
        if budget.walkers > 1:
            tree, first, edge, depth = _descend_in_file(tree, method, due(tree, counts), budget)
        else:
            first, depth = method.select_root(tree, counts.spent), None
            edge = only(Edge(jnp.zeros_like(first), first), due(tree, counts) > 0)
            edge = _descend(tree, method, edge, max_depth)
        return tree, _Descent(first, edge, depth, *method.probe(tree, edge))

    def free(tree: AnyTree, counts: Counts, found: _Descent) -> Array:
        return (due(tree, counts, held_back=1) > 0) & ~found.needs_network

    def any_free(carry: tuple[Any, ...]) -> Array:
        return (carry[0] < budget.per_call) & jnp.any(free(*carry[1:]))

    def free_simulation(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        done, tree, counts, found = carry
        found = found._replace(edge=only(found.edge, free(tree, counts, found)))
        tree = _back_up(tree, method, found.edge, None, found.signal)
        counts = _count(counts, found, charged=not budget.in_calls)
        # A waiting lane's tree has not changed, so it finds the same leaf again.
        tree, found = descend(tree, counts)
        return done + 1, tree, counts, found

    def one_round(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        rounds, key, tree, counts = carry
        key, _, expand_key = jax.random.split(key, 3)  # the keys that mctx gives recurrent_fn
        tree, found = descend(tree, counts)
        if budget.per_call > 1:
            start = (1, tree, counts, found)
            _, tree, counts, found = jax.lax.while_loop(any_free, free_simulation, start)
        waiting = only(found.edge, found.needs_network)
        tree, signal = method.expand(expand_key, tree, waiting, found.leaf, found.signal)
        tree = _back_up(tree, method, found.edge, found.depth, signal)
        return rounds + 1, key, tree, _count(counts, found, charged=True)

    def any_due(carry: tuple[Any, ...]) -> Array:
        return jnp.any((carry[0] < budget.amount) & (due(*carry[2:]) > 0))

    zeros = jnp.zeros(len(active), jnp.int32)
    counts = Counts(
        jnp.zeros((len(active), tree.children_index.shape[-1]), jnp.int32), *[zeros] * 2
    )
    carry = (jnp.int32(0), key, tree, counts)
    if loop_fn is None and not _length_is_known(method, budget):
        return jax.lax.while_loop(any_due, one_round, carry)[2:]
    return (loop_fn or jax.lax.fori_loop)(0, budget.amount, lambda _, c: one_round(c), carry)[2:]


def _length_is_known(method: Method, budget: Budget) -> bool:
    """If so, an accelerator need not wait for the host after each round."""
    if not isinstance(budget.amount, int) or budget.walkers > 1:
        return False
    one_a_round = budget.in_calls or budget.per_call == 1
    return one_a_round and (method.demand is None or budget.amount <= _SHORT)


def _count(counts: Counts, found: _Descent, charged: bool) -> Counts:
    lanes, actions = counts.spent.shape

    def by_lane(x: Array) -> Array:
        return x if len(x) == lanes else jnp.sum(x.reshape(lanes, -1, *x.shape[1:]), axis=1)

    ran, spent = found.edge.node != NO_NODE, counts.spent
    if charged:
        spent += by_lane(ran[:, None] & (jnp.arange(actions) == found.first[:, None]))
    evaluated = by_lane(ran & found.needs_network)
    return Counts(spent, counts.simulations + by_lane(ran), counts.evaluations + evaluated)


def _child(tree: AnyTree, edge: Edge) -> Array:
    return jnp.where(edge.node != NO_NODE, read(tree.children_index, *edge), NO_NODE)


def _latest(below: Edge, edge: Edge) -> Edge:
    going = below.node != NO_NODE
    return Edge(*(jnp.where(going, new, old) for new, old in zip(below, edge, strict=True)))


def _descend(tree: AnyTree, method: Method, edge: Edge, max_depth: int | None) -> Edge:
    """Follows `edge` down until it leads to no node."""

    def child_of(edge: Edge, depth: Array) -> Array:
        return _child(tree, edge if max_depth is None else only(edge, depth < max_depth))

    def down(carry: tuple[Edge, Array, Array]) -> tuple[Edge, Array, Array]:
        edge, child, depth = carry
        below = Edge(child, method.select(tree, child, depth))
        return _latest(below, edge), child_of(below, depth + 1), depth + 1

    depth = jnp.int32(1)
    start = (edge, child_of(edge, depth), depth)
    return jax.lax.while_loop(lambda carry: jnp.max(carry[1]) != NO_NODE, down, start)[0]


def _descend_in_file(
    tree: AnyTree, method: Method, due: Array, budget: Budget
) -> tuple[AnyTree, Array, Edge, Array]:
    """Sends `due[lane]` walkers down, each one step behind the one before.

    No two are ever on one node, and each sees what those ahead of it have reserved. That equals
    one descent after another, in walkers + depth steps rather than walkers * depth.
    """
    lanes, reserve = len(due), method.reserve
    assert reserve is not None
    place = jnp.tile(jnp.arange(budget.walkers), lanes)
    sent = place < due[lane_of(len(place), lanes)]

    def down(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        step, node, tree, first, edge, depth = carry
        below = Edge(node, method.select(tree, node, step - place))
        first, depth = jnp.where(node == 0, below.action, first), depth + (node > 0)
        node = jnp.where(sent & (place == step + 1), 0, _child(tree, below))
        return step + 1, node, reserve(tree, below), first, _latest(below, edge), depth

    zeros = jnp.zeros_like(place)
    start = (0, jnp.where(sent & (place == 0), 0, NO_NODE), tree, zeros)
    _, _, tree, first, edge, depth = jax.lax.while_loop(
        lambda carry: jnp.max(carry[1]) != NO_NODE, down, (*start, Edge(zeros - 1, zeros), zeros)
    )
    # Of walkers that end on one edge, the first does the work.
    ends = (edge.node * tree.children_index.shape[-1] + edge.action).reshape(lanes, -1)
    repeats = jnp.any(jnp.tril(ends[:, :, None] == ends[:, None], -1), axis=2).ravel()
    return tree, first, only(edge, ~repeats), depth


def _back_up(
    tree: AnyTree, method: Method, edge: Edge, depth: Array | None, signal: Any
) -> AnyTree:
    """Updates `edge` and every edge between it and the root.

    Given each `depth`, the walkers climb level by level, so those that share a node meet on it.
    """

    def up(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        edge, level, tree, signal = carry
        moving = edge if depth is None else only(edge, depth >= level)
        tree, passed_on = method.update(tree, moving, signal)
        # The root has no parent, and an idle walker reads the root, so both are idle next.
        above = Edge(read(tree.parents, edge.node), read(tree.action_from_parent, edge.node))
        if depth is not None:
            above, passed_on = jax.tree.map(
                lambda new, old: jnp.where(depth >= level, new, old),
                (above, passed_on),
                (edge, signal),
            )
        return above, level - 1, tree, passed_on

    start = (edge, 0 if depth is None else jnp.max(depth), tree, signal)
    return jax.lax.while_loop(lambda carry: jnp.max(carry[0].node) != NO_NODE, up, start)[2]
