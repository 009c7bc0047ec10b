"""Reads and writes one row of each lane's tree, in place and always in range.

An index has one entry a walker. A lane has one walker, or several that stand next to each other.
An idle walker has the node NO_NODE: it reads the root, and writes to a spare last row that no node
uses. It is not sent out of range to be dropped, which has been seen to overwrite row 0 on a TPU.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

NO_NODE = -1  # mctx's UNVISITED and NO_PARENT
_IN_RANGE: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


def lane_of(walkers: int, lanes: int) -> Array:
    return jnp.arange(walkers) // (walkers // lanes)


def read(array: Array, node: Array, *rest: Array) -> Array:
    """`array[lane, node, *rest]` for every walker."""
    return array.at[(lane_of(len(node), len(array)), jnp.maximum(node, 0), *rest)].get(**_IN_RANGE)


def _target(array: Array, node: Array, *rest: Array) -> tuple[Any, dict[str, Any]]:
    row, alone = jnp.where(node == NO_NODE, array.shape[1] - 1, node), len(node) == len(array)
    promises = {"unique_indices": alone, "indices_are_sorted": alone}
    return array.at[(lane_of(len(node), len(array)), row, *rest)], _IN_RANGE | promises


def write(array: Array, value: Array, *index: Array) -> Array:
    """Sets `array[lane, *index]`. Walkers that share a place must write the same value."""
    target, options = _target(array, *index)
    return target.set(value.astype(array.dtype), **options)


def add(array: Array, value: Array | int, *index: Array) -> tuple[Array, Array]:
    """Adds in place. Returns the array and the new entries.

    Use those entries instead of reading the old ones: XLA copies a whole array if it cannot tell
    that every read comes before the write.
    """
    target, options = _target(array, *index)
    array = target.add(value, **options)
    return array, read(array, *index)


def best(scores: Array) -> Array:
    """The first index of the highest score. Several times faster than `argmax` on a CPU."""
    count = scores.shape[-1]
    lower = scores < jnp.max(scores, axis=-1, keepdims=True)
    return jnp.min(jnp.where(lower, count - 1, jnp.arange(count, dtype=jnp.int32)), axis=-1)
