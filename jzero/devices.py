"""The only file that knows about pmap, hosts and XLA flags.

On the devices every array has a leading axis with one entry a device. Lanes are dealt out like
cards: lane i lives on device i % count, and idle lanes fill the last round.
"""

import contextlib
import importlib.metadata
import importlib.util
import json
import os
import subprocess
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import psutil
from jax import Array
from jax.experimental import multihost_utils

from jzero import allocator
from jzero.errors import JzeroError

AXIS = "devices"
_MOST_CPU_DEVICES = 8  # beyond this a device's batch is too small to be efficient
_CPU_FLAGS = (
    # XLA's default fusions run convolutions more slowly than its plain kernels.
    "--xla_cpu_experimental_ynn_fusion_type=",
    # Splitting each sum into several kernels slows both compilation and search.
    "--xla_disable_hlo_passes=tree_reduction_rewriter",
    # One device can finish its games long before another; by default XLA aborts after 40 s.
    "--xla_cpu_collective_call_warn_stuck_timeout_seconds=86400",
    "--xla_cpu_collective_call_terminate_timeout_seconds=86400",
)


def _cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jzero"


def setup(cpu_devices: int | None = None) -> None:
    """Prepares JAX as the commands do. Call it before anything runs on a device.

    It caches compilations, gives all threads one heap and, on a CPU, makes one device a core and
    sets faster XLA flags. Whatever you have set yourself is left alone.
    """
    allocator.share_one_heap()
    with contextlib.suppress(OSError):  # a read-only home only loses the cache
        _cache().mkdir(parents=True, exist_ok=True)
        if jax.config.values["jax_compilation_cache_dir"] is None and os.access(_cache(), os.W_OK):
            jax.config.update("jax_compilation_cache_dir", str(_cache() / "compiled"))
            jax.config.update("jax_compilation_cache_max_size", 2**31)
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)

    flags = os.environ.get("XLA_FLAGS", "")
    chosen = "device_count" in flags or jax.config.values["jax_num_cpu_devices"] > 0
    if cpu_devices or not chosen:
        with contextlib.suppress(RuntimeError):  # too late: JAX has started
            jax.config.update("jax_num_cpu_devices", cpu_devices or min(cores(), _MOST_CPU_DEVICES))
    _add_cpu_flags(*_CPU_FLAGS)


def favour_compile_time(level: int) -> None:
    """Makes a CPU compile faster and run more slowly: most at `level` 0, less at 1."""
    _add_cpu_flags(
        f"--xla_backend_optimization_level={level}", "--xla_cpu_use_fusion_emitters=false"
    )


def may_be_accelerated() -> bool:
    """Whether JAX has a plugin for an accelerator. Asking starts no backend."""
    plugins = any(importlib.util.find_spec(name) for name in ("jax_plugins", "libtpu"))
    return plugins and os.environ.get("JAX_PLATFORMS") != "cpu"


def _add_cpu_flags(*flags: str) -> None:
    given = os.environ.get("XLA_FLAGS", "")
    wanted = [flag for flag in flags if flag.split("=")[0] not in given]
    if wanted and not may_be_accelerated():  # a plugin has its own XLA, with its own flags
        os.environ["XLA_FLAGS"] = " ".join([given, *_known(wanted)]).strip()


def _known(flags: list[str]) -> list[str]:
    """An unknown flag aborts the process, so each version of jaxlib is tried in a child, once."""
    version = importlib.metadata.version("jaxlib")
    note = _cache() / f"flags-{version}-{zlib.crc32(' '.join(flags).encode()):08x}.json"
    with contextlib.suppress(OSError, ValueError):
        return [flag for flag in flags if flag in json.loads(note.read_text())]
    known = flags if _accepts(*flags) else list(filter(_accepts, flags))
    with contextlib.suppress(OSError):
        note.write_text(json.dumps(known))
    return known


def _accepts(*flags: str) -> bool:
    return not subprocess.run(
        [sys.executable, "-c", "import jax; jax.devices()"],
        env={**os.environ, "XLA_FLAGS": " ".join(flags), "JAX_PLATFORMS": "cpu"},
        capture_output=True,
        start_new_session=True,  # so that Ctrl-C is not mistaken for a refusal
    ).returncode


def _cgroup(name: str) -> list[int]:
    """A container's limit, or [] if it has none."""
    try:
        return [int(word) for word in Path("/sys/fs/cgroup", name).read_text().split()]
    except (OSError, ValueError):
        return []


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if quota := _cgroup("cpu.max"):
        count = min(count or 1, quota[0] // quota[1])
    return max(count or 1, 1)


def memory_per_device() -> int:
    if limit := (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit"):
        return limit
    available = min([psutil.virtual_memory().available, *_cgroup("memory.max")])
    return available // jax.local_device_count()


def accelerated() -> bool:
    return jax.default_backend() != "cpu"


def count() -> int:
    return jax.device_count()


def describe() -> str:
    hosts = f" on {jax.process_count()} hosts" if several_hosts() else ""
    return f"{count()} {jax.default_backend()} device{'s' * (count() > 1)}{hosts}"


# Hosts


def join(coordinator: str, hosts: int, host_id: int, timeout: int = 300) -> None:
    """Joins the other hosts of a run. Host 0 listens on `coordinator`, an address:port."""
    jax.distributed.initialize(
        coordinator,
        hosts,
        host_id,
        coordinator_bind_address=coordinator,
        cluster_detection_method="deactivate",
        initialization_timeout=timeout,
        heartbeat_timeout_seconds=60,
    )


def several_hosts() -> bool:
    return jax.process_count() > 1


def is_writer() -> bool:
    """One host writes the run folder."""
    return jax.process_index() == 0


def from_every_host(value: Any) -> np.ndarray:
    """[hosts, ...]. Every host must call it at the same point."""
    if not several_hosts():
        return np.asarray(value)[None]
    return np.asarray(multihost_utils.process_allgather(np.asarray(value)))


@contextlib.contextmanager
def explained_failures() -> Iterator[None]:
    """Turns a lost host or exhausted memory into an error that says so."""
    try:
        yield
    except JzeroError:
        raise
    except (jax.errors.JaxRuntimeError, ValueError, MemoryError) as error:
        cause = str(error).partition("\n")[0][:200]
        if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in cause:
            raise JzeroError(f"out of memory: {cause}") from error
        if several_hosts():
            raise JzeroError(
                f"lost contact with another host ({cause}); "
                "--resume goes on from the last checkpoint"
            ) from error
        raise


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


def quick_compile() -> dict[str, Any]:
    """Compiler options for a program that runs only once."""
    return {} if accelerated() else {"xla_backend_optimization_level": 0}
