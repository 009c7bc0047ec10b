"""Keeps a long run on a CPU from growing or slowing under glibc's malloc.

Steps and checkpoints free large buffers on many threads, and glibc holds on to them. Each thread
must still keep a heap of its own: once a process has compiled, one shared heap halves its speed.
"""

import ctypes
import os
import platform

_GLIBC = platform.libc_ver()[0] == "glibc"
# Each of glibc's tunables, with mallopt's number for it and our value
_SETTINGS = {
    # Left alone, these two rise with each large block that is freed, until every thread's heap
    # keeps up to 64 MiB at its end, which even `trim` cannot hand back.
    "mmap_threshold": (-3, 4 * 2**20),
    "trim_threshold": (-1, 8 * 2**20),
    # XLA's kernels ask for aligned memory on every call, and each request leaves small offcuts.
    # In the fast bins they would not merge with their free neighbours.
    "mxfast": (1, 0),
}


def tune() -> None:
    """Sets what the user has not."""
    tunables = os.environ.get("GLIBC_TUNABLES", "")
    for name, (number, value) in _SETTINGS.items():
        if _GLIBC and name not in tunables and f"MALLOC_{name.upper()}_" not in os.environ:
            ctypes.CDLL(None).mallopt(number, value)


def trim() -> None:
    """Hands freed memory back to the system."""
    if _GLIBC:
        ctypes.CDLL(None).malloc_trim(0)
