"""Programs on all devices, and their arrays.

On the devices every array has a leading axis with one entry a device. Lanes are dealt out like
cards: lane i lives on device i % count, and idle lanes fill the last round.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero.devices.hosts import from_every_host
from jzero.devices.machine import count

AXIS = "devices"

# Inside a parallel program


def parallel(function: Callable[..., Any], donate: bool = False) -> Any:
    """`function` as one program on all devices. It may overwrite its first argument if `donate`."""
    return jax.pmap(function, AXIS, donate_argnums=(0,) if donate else ())


def total(tree: Any) -> Any:
    """The sum over all devices."""
    return jax.lax.psum(tree, AXIS)


def largest(value: Array) -> Array:
    return jax.lax.pmax(value, AXIS)


def own_keys(key: Array, number: int) -> Array:
    return jax.random.split(key, (count(), number))[jax.lax.axis_index(AXIS)]


def per_device(lanes: int) -> int:
    return -(-lanes // count())


def lane_numbers(lanes: int) -> Array:
    """This device's lanes. One numbered `lanes` or higher is idle."""
    return jnp.arange(per_device(lanes)) * count() + jax.lax.axis_index(AXIS)


# Between the host and the devices


def _place(tree: Any) -> Any:
    mesh = jax.sharding.Mesh(np.array(jax.local_devices()), (AXIS,))
    return jax.device_put(tree, jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec(AXIS)))


def _stack(tree: Any) -> Any:
    local = jax.local_device_count()
    return jax.tree.map(lambda x: np.repeat(np.asarray(x)[None], local, axis=0), tree)


def replicate(tree: Any) -> Any:
    return _place(_stack(tree))


def first(tree: Any) -> Any:
    """A host copy of a replicated tree."""
    return jax.tree.map(lambda x: np.array(x)[0], tree)


def _cards(x: Any, devices: int, fill: str) -> np.ndarray:
    x = np.asarray(x)
    x = np.pad(x, [(0, -len(x) % devices)] + [(0, 0)] * (x.ndim - 1), fill)  # type: ignore[call-overload]
    return x.reshape(-1, devices, *x.shape[1:]).swapaxes(0, 1)


def deal(tree: Any) -> Any:
    """Spreads arrays of [lanes, ...] over the devices. Idle lanes hold zeros."""
    local = jax.local_device_count()
    start = jax.process_index() * local
    return _place(
        jax.tree.map(lambda x: _cards(x, count(), "constant")[start : start + local], tree)
    )


def _in_order(x: np.ndarray, lanes: int) -> np.ndarray:
    return x.swapaxes(0, 1).reshape(-1, *x.shape[2:])[:lanes]


def collect(tree: Any, lanes: int) -> Any:
    """The inverse of `deal`. Every host must call it."""
    return jax.tree.map(
        lambda x: _in_order(np.concatenate(from_every_host(np.array(x))), lanes), tree
    )


def batched(function: Callable[[Any, Array, Any], Any]) -> Callable[[Any, int, Any], Any]:
    """Runs `function(shared, key, batch)` on NumPy arrays, with the batch split over this host."""

    def seeded(shared: Any, seed: Array, batch: Any) -> Any:
        return function(shared, jax.random.key(seed), batch)

    program = jax.pmap(seeded, in_axes=(None, 0, 0))

    def run(shared: Any, seed: int, batch: Any) -> Any:
        lanes = len(jax.tree.leaves(batch)[0])
        used = min(jax.local_device_count(), lanes)
        seeds = np.random.SeedSequence(seed).generate_state(used)
        out = program(shared, seeds, jax.tree.map(lambda x: _cards(x, used, "edge"), batch))
        return jax.tree.map(lambda x: _in_order(np.asarray(x), lanes), out)

    return run
