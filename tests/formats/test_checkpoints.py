import subprocess
import sys
from pathlib import Path

import numpy as np
import orbax.checkpoint as ocp
import pytest

from jzero.config import Config
from jzero.formats import checkpoints

RELEASED = Path(__file__).parent / "format-1/checkpoints/000012"


def test_arrays_read_as_orbax_reads_them():
    ours, theirs = (
        checkpoints.read(RELEASED, "state"),
        ocp.PyTreeCheckpointer().restore(RELEASED / "state"),
    )
    assert {k: x.dtype for k, x in ours.items()} == {k: x.dtype for k, x in theirs.items()}
    np.testing.assert_equal(ours, theirs)


@pytest.mark.parametrize("folder", ["My Drive", "100% #1?", "é|{x}"])
def test_any_folder_name_will_do(folder, tmp_path):
    weights = {"a": np.arange(3, dtype=np.float16), "b": np.True_}
    checkpoints.write(tmp_path / "plain/model", Config(), 0, weights=weights)
    (tmp_path / "plain").rename(tmp_path / folder)
    np.testing.assert_equal(checkpoints.read(tmp_path / folder / "model", "weights"), weights)


def test_loading_a_model_does_not_import_orbax():
    script = "import sys, jzero; jzero.load('hex9'); sys.exit('orbax.checkpoint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
