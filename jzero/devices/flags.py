"""XLA flags. One that jaxlib or a plugin doesn't know aborts the process, so a child tries them."""

import contextlib
import importlib.metadata
import importlib.util
import json
import os
import pkgutil
import subprocess
import sys
import zlib
from pathlib import Path

import jax


def cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jzero"


def started() -> bool:
    """Whether JAX has started a backend, after which it reads no flags."""
    chosen = jax.config.values["jax_num_cpu_devices"]
    try:
        jax.config.update("jax_num_cpu_devices", abs(chosen) + 1)
    except RuntimeError:
        return True
    jax.config.update("jax_num_cpu_devices", chosen)
    return False


def _platforms() -> str:
    return jax.config.values["jax_platforms"] or ""


def on_tpu() -> bool:
    """JAX asks for the TPU by name on a machine that has one, and then never falls back."""
    return _platforms().startswith("tpu")


def plugins() -> list[str]:
    """The accelerator plugins that JAX will try. Each has an XLA of its own."""
    if _platforms() == "cpu":
        return []
    folder = importlib.util.find_spec("jax_plugins")
    found = pkgutil.iter_modules(folder.submodule_search_locations or []) if folder else []
    return [module.name for module in found] + ["libtpu"] * bool(importlib.util.find_spec("libtpu"))


def is_set(flag: str) -> bool:
    return flag.split("=")[0] in os.environ.get("XLA_FLAGS", "")


def add(*flags: str) -> None:
    """Adds those that are known here and that the user has not set.

    A TPU gets none: it has no use for them, and only one process may open it.
    """
    wanted = [flag for flag in flags if not is_set(flag)]
    if wanted and not on_tpu() and not started():
        given = os.environ.get("XLA_FLAGS", "")
        os.environ["XLA_FLAGS"] = " ".join([given, *_known(wanted)]).strip()


def _known(flags: list[str]) -> list[str]:
    """The answer is kept for each version of jaxlib and set of plugins."""
    version = importlib.metadata.version("jaxlib")
    digest = zlib.crc32(" ".join(flags + plugins()).encode())
    note = cache() / f"flags-{version}-{digest:08x}.json"
    with contextlib.suppress(OSError, ValueError, TypeError):
        return [flag for flag in flags if flag in json.loads(note.read_text())]
    while flags and (trial := start_child(*flags)).returncode:
        unnamed = [flag for flag in flags if flag.split("=")[0].lstrip("-") not in trial.stderr]
        if unnamed == flags:  # no flag is to blame, so the next command asks again
            return []
        flags = unnamed
    with contextlib.suppress(OSError):
        note.write_text(json.dumps(flags))
    return flags


def start_child(*flags: str) -> subprocess.CompletedProcess[str]:
    """Starts JAX in another process as it would start in this one, and prints its backend."""
    settings = {
        "XLA_FLAGS": " ".join(flags),
        "JAX_PLATFORMS": _platforms() if plugins() else "cpu",
        "XLA_PYTHON_CLIENT_PREALLOCATE": "false",
    }
    return subprocess.run(
        [sys.executable, "-c", "import jax; print(jax.default_backend())"],
        env=os.environ | settings,
        capture_output=True,
        text=True,
        errors="replace",
        start_new_session=True,  # so that Ctrl-C is not mistaken for a refusal
    )
