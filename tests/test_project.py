import re
import subprocess
import sys

import pytest

from jzero.config import Config, flatten
from tests.support import ROOT


def test_importing_starts_no_backend_and_changes_no_setting():
    script = """
import os, jax
from jax._src import xla_bridge
before = dict(jax.config.values), os.environ.get("XLA_FLAGS")
from jzero import *
make("hex9"), make("othello8")
assert not xla_bridge.backends_are_initialized()
assert before == (jax.config.values, os.environ.get("XLA_FLAGS"))
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("package", ["games", "nets", "search"])
def test_the_core_packages_stand_alone(package):
    source = "".join(path.read_text() for path in (ROOT / "jzero" / package).glob("*.py"))
    allowed = {package, "config", "errors", "plugins"}
    assert set(re.findall(r"(?:from|import) jzero\.(\w+)", source)) <= allowed


def test_every_option_is_documented():
    page = (ROOT / "docs/options.md").read_text()
    assert [name for name in flatten(Config()) if f"`{name}`" not in page] == []
