import ctypes
import platform

import numpy as np
import psutil
import pytest

from jzero.config import Config
from jzero.formats import checkpoints


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it asks glibc what it holds")
def test_saving_leaves_no_freed_memory_in_the_process(tmp_path):
    rng = np.random.default_rng(0)
    state = {str(i): rng.random(2**19) for i in range(16)}  # 64 MiB
    for i in range(2):
        checkpoints.write(tmp_path / str(i), Config("hex4"), i, state=state)
    held = psutil.Process().memory_info().rss
    ctypes.CDLL(None).malloc_trim(0)
    assert held - psutil.Process().memory_info().rss < 16 * 2**20
