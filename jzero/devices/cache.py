"""The cache of compiled programs, which mends itself.

JAX neither writes an entry in one step nor replaces one that it cannot read, and an entry without
its time stamp stops every later write. Its only report of any of these is a warning.
"""

import contextlib
import os
import re
import warnings
from pathlib import Path
from typing import Any

import jax

from jzero.devices import flags

_FAULT = r"Error (reading|writing) persistent compilation cache entry for '([^']*)'"


def start() -> None:
    """A cache that the user has chosen is left alone, and a read-only home has none."""
    with contextlib.suppress(OSError):
        folder = flags.cache()
        folder.mkdir(parents=True, exist_ok=True)
        if jax.config.values["jax_compilation_cache_dir"] is None and os.access(folder, os.W_OK):
            jax.config.update("jax_compilation_cache_dir", str(folder / "compiled"))
            jax.config.update("jax_compilation_cache_max_size", 2**31)
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
            _mend_in_place_of_warning(folder / "compiled")
            _drop_unstamped(folder / "compiled")


def _mend_in_place_of_warning(folder: Path) -> None:
    show = warnings.showwarning

    def mend_or_show(message: Warning | str, *where: Any, **more: Any) -> None:
        fault = re.match(_FAULT, str(message))
        if not fault:
            show(message, *where, **more)
            return
        with contextlib.suppress(OSError):
            if fault[1] == "reading":
                _drop_last_read(folder, program=fault[2])  # JAX now compiles it, and saves it
            else:
                _drop_unstamped(folder)

    warnings.filterwarnings("always", _FAULT)
    warnings.showwarning = mend_or_show


def _drop_last_read(folder: Path, program: str) -> None:
    """Many programs share a name, and JAX stamps an entry as it reads it."""
    stamps = [path for path in folder.glob("*-atime") if path.name.startswith(f"{program}-")]
    if stamps:
        max(stamps, key=lambda path: int.from_bytes(path.read_bytes(), "little")).unlink()
        _drop_unstamped(folder)


def _drop_unstamped(folder: Path) -> None:
    for entry in folder.glob("*-cache"):
        if not entry.with_name(entry.name.removesuffix("cache") + "atime").exists():
            entry.unlink(missing_ok=True)
