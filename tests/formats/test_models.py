"""jzero info and jzero share."""

import json
import shutil
import zipfile

import jax
import numpy as np
import pytest

import jzero
from jzero.config import Config, override
from jzero.formats import archives, checkpoints
from jzero.formats.runs import RunFolder
from tests.support import ITERATIONS, ROOT

WEIGHTS = {"params": {"x": np.ones((20, 100))}, "statistics": {"y": np.ones(5)}}


def test_info_of_a_run_and_of_an_earlier_checkpoint(trained, cli):
    log = RunFolder(trained).history()
    found = json.loads(cli("info", trained, "--json"))
    assert found["game"] == "hex4" and found["modules"] == {} and found["options"]["net.width"] == 8
    assert (found["versions"]["jzero"], found["versions"]["jax"]) == (
        jzero.__version__,
        jax.__version__,
    )
    said = cli("info", trained / "checkpoints/000005")
    assert f"5 iterations, {log[4]['total_games']} games" in said
    assert f"{log[3]['score']:.0%} against random" in said and "2 blocks, width 8" in said


def test_info_of_a_released_run(cli):
    said = cli("info", ROOT / "tests/formats/format-1")
    assert "12 iterations, " in said and " games" in said and "jzero 0.1" in said


def test_a_model_is_described_and_shared_without_its_modules(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my_nets.py").write_text("raise SystemExit")
    options = {"game": "my_games.go:Go", "net": {"module": "my_nets:Net"}}
    options["train"] = {"init": "/home/me/first", "records": "C:\\Users\\me\\\x1b[2J.sgf"}
    checkpoints.write(tmp_path / "model", override(Config(), options), 7, weights=WEIGHTS)
    cli("share", "model", "copy.zip")
    said = cli("info", "copy.zip")
    assert "my_games.go, which is not found here (game); the module my_nets (net.module)" in said
    assert "2,000 parameters" in said and "records in ?[2J.sgf, from the weights of first" in said


@pytest.mark.parametrize("name", ["[1] copy.ZIP", "new/folder"])
def test_a_shared_copy_is_small_and_the_same_model(name, trained, tmp_path, cli):
    cli("share", trained, copy := tmp_path / name)
    assert list(copy.parent.iterdir()) == [copy]
    np.testing.assert_equal(checkpoints.read_trained(copy), checkpoints.read_trained(trained))
    assert cli("info", copy) == cli("info", trained) and jzero.load(copy).game.name == "hex4"
    held = {path.name for path in checkpoints.locate(copy).iterdir()}
    assert held == {"config.toml", "manifest.json", "weights"}
    assert "already exists" in cli("share", trained, copy, fails=True)
    assert checkpoints.read_trained(copy)[2] == ITERATIONS


def test_a_zip_file_that_is_cut_foreign_or_huge_is_refused(trained, tmp_path, cli, monkeypatch):
    cli("share", trained, good := tmp_path / "good.zip")
    (tmp_path / "cut.zip").write_bytes(good.read_bytes()[:-99])
    with zipfile.ZipFile(tmp_path / "other.zip", "w") as other:
        other.writestr("run/config.toml", "")
    assert "cut.zip is damaged" in cli("info", tmp_path / "cut.zip", fails=True)
    assert "unzip it" in cli("info", tmp_path / "other.zip", fails=True)
    monkeypatch.setattr(archives, "_MOST_BYTES", 1000)
    assert "past the limit" in cli("info", shutil.copy(good, tmp_path / "big.zip"), fails=True)
