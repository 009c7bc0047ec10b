"""Sequential halving: which root moves Gumbel search visits next.

It visits its candidates in passes, once each, and keeps the better half from time to time. A
move's *level* is the visits that it has had, so a pass takes the best moves of one level.
"""

import functools
import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero.search.loop import NO_MOVE
from jzero.search.rows import best
from jzero.search.selection import best_open
from jzero.search.tree import Edges


@functools.cache
def schedule(considered: int, budget: int, leaves: int = 1) -> np.ndarray:
    """[considered + 1, budget]: of m candidates, step t goes to one of level [m, t].

    Halving stops at `leaves` candidates, so that every network call can be filled.
    """
    table = np.tile(np.arange(budget, dtype=np.int32), (considered + 1, 1))
    for m in range(2, considered + 1):
        widths, left, phases = [], m, math.ceil(math.log2(m))
        steps = 0
        while steps < budget:
            passes = max(1, budget // (phases * left))
            widths += [left] * passes
            steps += left * passes
            left = max(2, min(m, leaves), left // 2)
        table[m] = np.repeat(np.arange(len(widths)), widths)[:budget]
    return table


def best_of_level(edges: Edges, scores: Array, spent: Array, level: Array, proofs: bool) -> Array:
    """[B]. When a candidate is proven, the next in line takes its place."""
    if proofs:
        level = jnp.max(spent, -1, where=edges.open & (spent <= level[:, None]), initial=0)
    return best_open(edges, jnp.where(spent == level[:, None], scores, -jnp.inf))


def several(edges: Edges, scores: Array, spent: Array, levels: Array) -> Array:
    """[B, leaves]: a different move for each of `levels`, or NO_MOVE once there is none left.

    A call may begin a pass while it ends the one before. The moves that it promotes early are
    among the best `leaves` whatever the others turn out to be worth, so halving would keep them.
    """
    free, chosen = edges.open, []
    scores = jnp.where(scores > -1e37, scores, -1e37)
    for level in levels.T:
        # First the level itself, then those under it, and last any move that is ahead of it.
        fit = jnp.where(spent <= level[:, None], 1 + spent, 0)
        fit = jnp.where(free, fit, -1)
        closest = jnp.max(fit, -1, keepdims=True)
        move = best(jnp.where(fit == closest, scores, -jnp.inf))
        chosen.append(jnp.where(closest[:, 0] >= 0, move, NO_MOVE))
        free &= jnp.arange(free.shape[1]) != move[:, None]
    return jnp.stack(chosen, axis=1)


def winner(edges: Edges, scores: Array, spent: Array, leaves: int) -> Array:
    """[B]: the best of the most visited moves.

    A move that `several` promoted early stays a visit ahead whatever it is worth, so with fewer
    than `leaves` moves at the top level, those one visit behind are still in the running.
    """
    top = jnp.max(spent, -1, where=edges.open, initial=0, keepdims=True)
    ahead = jnp.sum(edges.open & (spent == top), -1, keepdims=True)
    least = top - ((ahead < leaves) & (top > 1))
    return best_open(edges, jnp.where(spent >= least, scores, -jnp.inf))
