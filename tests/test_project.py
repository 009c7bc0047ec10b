import importlib.metadata
import re
import subprocess
import sys
import tomllib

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


def test_every_package_that_jzero_imports_is_a_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [x for k, v in project["optional-dependencies"].items() if k != "test" for x in v]
    listed = {re.split("[>=]", x)[0].lower() for x in project["dependencies"] + extras}
    source = "".join(path.read_text() for path in (ROOT / "jzero").rglob("*.py"))
    found = re.findall(r"^ *(?:from (\w+)[\w.]* import |import (\w+))", source, re.MULTILINE)
    imported = {a or b for a, b in found} - sys.stdlib_module_names - {"jzero"}
    owners = importlib.metadata.packages_distributions()
    assert {owners[x][0].lower().replace("_", "-") for x in imported} | {"jaxlib"} <= listed


def test_every_option_is_documented():
    page = (ROOT / "docs/options.md").read_text()
    assert [name for name in flatten(Config()) if f"`{name}`" not in page] == []
