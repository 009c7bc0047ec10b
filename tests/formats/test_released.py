"""Runs written by released versions. They are fixtures: never regenerate them."""

import re
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest

import jzero
from jzero.formats import checkpoints, configs
from jzero.learn import settings, state, transfer
from tests import support

FORMAT_1 = Path(__file__).parent / "format-1"


def test_a_format_1_run_plays_and_resumes(tmp_path):
    run = shutil.copytree(FORMAT_1, tmp_path / "run")
    found = jzero.load(run).analyze("b2", simulations=0)
    assert (found.moves[0].move, found.value) == ("d1", pytest.approx(-0.00884, abs=1e-4))
    before = support.log(run)
    after = support.log(support.resume(run, iterations=len(before) + 1))
    assert after[:-1] == before and after[-1]["buffer"] > 4 * after[-1]["positions"]


def test_a_format_1_config_keeps_its_meaning_though_the_defaults_have_changed(tmp_path):
    file = FORMAT_1 / "config.toml"
    saved = configs.read(file)
    assert (saved.net.pointwise, saved.net.owner_head) == (False, False)
    assert (saved.search.value_scale, saved.selfplay.full_every) == (0.1, 1)
    assert settings.resolve(None, file, {}) == saved
    (tmp_path / "short.toml").write_text(f'game = "{saved.game}"')
    assert settings.resumed(saved, None, tmp_path / "short.toml", {}) == saved


def test_a_format_1_model_starts_a_default_run_on_another_board():
    config = settings.resolve(None, None, {"game": "hex7", "train": {"init": str(FORMAT_1)}})
    like = jax.tree.map(lambda x: np.zeros(x.shape), state.shapes(config).shared.learner.weights)
    start = transfer.starting_weights(config.train.init, like)["params"]["tower"]["stem_kernel"]
    old = checkpoints.read_model(FORMAT_1)[1]["params"]["tower"]["stem_kernel"]
    assert start.shape[-1] > old.shape[-1] and (start[..., : old.shape[-1]] == old).all()


@pytest.mark.parametrize(("version", "turned"), [(1, False), (2, True)])
def test_a_pgx_run_that_began_without_symmetries_goes_on_without(tmp_path, version, turned):
    text = (FORMAT_1 / "config.toml").read_text().replace("format = 1", f"format = {version}")
    file = tmp_path / "config.toml"
    file.write_text(re.sub('game = ".*"', 'game = "pgx:tic_tac_toe"', text))
    assert configs.read(FORMAT_1 / "config.toml").train.symmetry
    assert settings.resumed(configs.read(file), None, None, {}).train.symmetry == turned
