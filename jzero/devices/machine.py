"""What there is to run on: cores, memory and devices."""

import contextlib
import math
import os
from pathlib import Path
from typing import Any

import jax
import psutil

from jzero.devices.hosts import several_hosts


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


def device_memory() -> float:
    """What JAX may take of one accelerator. It has no limit if it allocates as it goes."""
    return (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit") or math.inf


def host_memory() -> int:
    """What this process may still take: what is free, within a container's limit and `ulimit`."""
    process = psutil.Process()
    held = process.memory_info()
    limits = _cgroup("memory.max") + _cgroup("memory/memory.limit_in_bytes")
    left = [psutil.virtual_memory().available, *(limit - held.rss for limit in limits)]
    if psutil.LINUX:
        for kind, used in ((psutil.RLIMIT_AS, held.vms), (psutil.RLIMIT_DATA, held.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                left.append(limit - used)
    return max(min(left), 0)


def on_cpu() -> contextlib.AbstractContextManager[Any]:
    """Within it, JAX computes in the host's memory, unless it was started without its CPU."""
    try:
        return jax.default_device(jax.local_devices(backend="cpu")[0])
    except RuntimeError:
        return contextlib.nullcontext()


def accelerated() -> bool:
    return jax.default_backend() != "cpu"


def count() -> int:
    return jax.device_count()


def describe() -> str:
    hosts = f" on {jax.process_count()} hosts" if several_hosts() else ""
    return f"{count()} {jax.default_backend()} device{'s' * (count() > 1)}{hosts}"


def quick_compile() -> dict[str, Any]:
    """Compiler options for a program that runs only once."""
    return {} if accelerated() else {"xla_backend_optimization_level": 0}
