"""Tests run on two CPU devices, and favour quick compilation over quick programs."""

import gc
import os
import tempfile
from pathlib import Path

import pytest

gc.set_threshold(50_000)
os.environ["JAX_PLATFORMS"] = "cpu"
# Giving each operation its Python stack is about a tenth of the cost of a tiny run.
os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")
# Workers and child processes inherit the folder, and with it each other's compilations.
if "JZERO_TEST_CACHE" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="jzero-tests-")
    os.environ["JZERO_TEST_CACHE"] = _cache.name
os.environ["XDG_CACHE_HOME"] = os.environ["JZERO_TEST_CACHE"]

from jzero import devices  # noqa: E402
from tests import support  # noqa: E402

devices.setup(2)
devices.favour_compile_time(0)


@pytest.fixture(scope="session")
def trained():
    """A finished tiny run. All workers share it, so copy it before changing it."""
    import filelock

    path = Path(os.environ["JZERO_TEST_CACHE"], "trained")
    with filelock.FileLock(path.with_suffix(".lock")):
        if not path.exists():
            support.train(path.with_suffix(".new"), iterations=support.ITERATIONS).rename(path)
    return path


@pytest.fixture
def cli(capsys):
    """Runs a command in this process. Returns its output, or its error if `fails`."""
    from jzero.cli import main

    def run(*args, fails=False):
        status = main([str(arg) for arg in args])
        out, err = capsys.readouterr()
        assert status == int(fails), err
        return err if fails else out

    return run
