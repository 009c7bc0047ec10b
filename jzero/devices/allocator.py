"""Keeps a long run from growing or slowing under glibc's malloc. Elsewhere these do nothing.

Steps and checkpoints free large buffers on many threads, and glibc holds on to them.
"""

import ctypes
import os
import platform

_M_ARENA_MAX, _M_MXFAST = -8, 1
_GLIBC = platform.libc_ver()[0] == "glibc"


def share_one_heap() -> None:
    """By default each thread gets a heap, whose last 64 MiB even `trim` cannot hand back."""
    chosen = "MALLOC_ARENA_MAX" in os.environ or "arena_max" in os.environ.get("GLIBC_TUNABLES", "")
    if _GLIBC and not chosen:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def merge_freed_blocks() -> None:
    """Turns off the fast bins, whose blocks do not merge with their free neighbours.

    XLA's CPU kernels ask for aligned memory on every call, and each request leaves small offcuts.
    """
    if _GLIBC and "mxfast" not in os.environ.get("GLIBC_TUNABLES", ""):
        ctypes.CDLL(None).mallopt(_M_MXFAST, 0)


def trim() -> None:
    """Hands freed memory back to the system."""
    if _GLIBC:
        ctypes.CDLL(None).malloc_trim(0)
