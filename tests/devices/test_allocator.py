import ctypes
import platform
import subprocess
import sys

import numpy as np
import psutil
import pytest

from jzero.config import Config
from jzero.formats import checkpoints

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="they ask glibc")


def test_saving_leaves_no_freed_memory_in_the_process(tmp_path):
    rng = np.random.default_rng(0)
    state = {str(i): rng.random(2**19) for i in range(16)}  # 64 MiB
    for i in range(2):
        checkpoints.write(tmp_path / str(i), Config("hex4"), i, state=state)
    held = psutil.Process().memory_info().rss
    ctypes.CDLL(None).malloc_trim(0)
    assert held - psutil.Process().memory_info().rss < 16 * 2**20


HEAPS = """
import ctypes, jax, jzero
setup = jzero.setup
ctypes.CDLL(None).malloc_stats()
setup()
jax.pmap(jax.numpy.sin)(jax.numpy.ones(jax.device_count())).block_until_ready()
ctypes.CDLL(None).malloc_stats()
"""


@pytest.mark.parametrize("chosen", [False, True])
def test_jax_adds_no_heaps_unless_the_user_asks(chosen, monkeypatch):
    monkeypatch.setenv("MALLOC_ARENA_MAX", "64")
    if not chosen:
        monkeypatch.delenv("MALLOC_ARENA_MAX")
    stats = subprocess.run([sys.executable, "-c", HEAPS], capture_output=True, text=True).stderr
    before, after, _ = (part.count("Arena") for part in stats.split("Total"))
    assert (after > before) == chosen


FAST_BINS = """
import ctypes, jzero
jzero.setup()
libc = ctypes.CDLL(None)
libc.malloc.restype, libc.free.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
class Info(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int) for name in ["arena", "ordblks", "smblks", *"abcdefg"]]
libc.mallinfo.restype = Info
for block in [libc.malloc(40) for _ in range(100)]:
    libc.free(block)
print(libc.mallinfo().smblks)
"""


@pytest.mark.parametrize("tunables", ["", "glibc.malloc.mxfast=128"])
def test_freed_blocks_stay_out_of_the_fast_bins_unless_the_user_asks(tunables, monkeypatch):
    monkeypatch.setenv("GLIBC_TUNABLES", tunables)
    held = int(subprocess.check_output([sys.executable, "-c", FAST_BINS]))
    assert (held > 0) == bool(tunables)
