import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from jzero.config import Config
from jzero.formats import arrays, checkpoints

RELEASED = Path(__file__).parent / "format-1/checkpoints/000012"
WEIGHTS = {"a": np.array([0, np.nan, 2], np.float16), "b": np.True_, "c": np.arange(999.0)}


@pytest.mark.parametrize(
    "folder", ["My Drive", "100% #1?", "é|{x}", "[2026] thesis/lr[0.01]", "a\\b", "*"]
)
def test_any_folder_name_will_do(folder, tmp_path):
    checkpoints.write(tmp_path / folder / "model", Config(), 0, weights=WEIGHTS)
    np.testing.assert_equal(checkpoints.read(tmp_path / folder / "model", "weights"), WEIGHTS)
    assert len(list(tmp_path.iterdir())) == 1
    moved = (tmp_path / folder / "model").rename(tmp_path / "moved")
    np.testing.assert_equal(arrays._checkpointer().restore(moved / "weights"), WEIGHTS)


@pytest.mark.parametrize("folder", ["lr[0.01]", "a\\b"])
def test_what_was_saved_under_a_path_that_orbax_misread_opens(folder, tmp_path, monkeypatch):
    with monkeypatch.context() as released:
        released.setattr(arrays, "_misread", lambda path: False)
        released.setattr(arrays, "_holds", lambda path, given: True)
        checkpoints.write(path := tmp_path / folder / "000003", Config(), 3, weights=WEIGHTS)
    np.testing.assert_equal(checkpoints.read(path, "weights"), WEIGHTS)


@pytest.mark.parametrize("misread", [{}, WEIGHTS | {"b": np.False_}])
def test_a_save_that_does_not_read_back_does_not_count(misread, tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "_restore", lambda path: misread)
    with pytest.raises(OSError, match="does not read back"):
        checkpoints.write(tmp_path / "model", Config(), 0, weights=WEIGHTS)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("source", ["new", RELEASED, checkpoints.BUNDLED / "hex9"])
def test_a_config_cut_at_any_line_is_damage(source, tmp_path):
    path = tmp_path / "model"
    if source == "new":
        checkpoints.write(path, Config(), 0, weights=WEIGHTS)
    else:
        shutil.copytree(source, path)
    checkpoints.read_config(path)
    lines = (path / "config.toml").read_text().strip().splitlines(keepends=True)
    for kept in range(len(lines)):
        (path / "config.toml").write_text("".join(lines[:kept]))
        with pytest.raises(checkpoints.Damaged):
            checkpoints.read_config(path)


@pytest.mark.parametrize("change", [{"checksums": []}, {"iteration": "3"}, {"versions": 1}])
def test_a_manifest_of_the_wrong_shape_is_damage(change, tmp_path):
    manifest = json.loads((RELEASED / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | change))
    with pytest.raises(checkpoints.Damaged, match="its manifest cannot be read"):
        checkpoints.read_model(tmp_path)
