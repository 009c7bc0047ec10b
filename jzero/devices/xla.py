"""What is set before JAX starts: the compilation cache, CPU devices and XLA flags."""

import contextlib
import importlib.metadata
import importlib.util
import json
import os
import subprocess
import sys
import zlib
from pathlib import Path

import jax

from jzero.devices import allocator
from jzero.devices.machine import cores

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
