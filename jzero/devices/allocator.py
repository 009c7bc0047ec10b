"""Keeps a long run from growing under glibc's malloc. Elsewhere these do nothing.

Steps and checkpoints free large buffers on many threads, and glibc holds on to them.
"""

import ctypes
import os
import platform

_M_ARENA_MAX = -8
_GLIBC = platform.libc_ver()[0] == "glibc"


def share_one_heap() -> None:
    """By default each thread gets a heap, whose last 64 MiB even `trim` cannot hand back."""
    chosen = "MALLOC_ARENA_MAX" in os.environ or "arena_max" in os.environ.get("GLIBC_TUNABLES", "")
    if _GLIBC and not chosen:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def trim() -> None:
    """Hands freed memory back to the system."""
    if _GLIBC:
        ctypes.CDLL(None).malloc_trim(0)
