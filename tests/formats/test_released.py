"""Runs written by released versions. They are fixtures: never regenerate them."""

import shutil
from pathlib import Path

import pytest

import jzero
from tests import support


def test_a_format_1_run_plays_and_resumes(tmp_path):
    run = shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "run")
    found = jzero.load(run).analyze("b2", simulations=0)
    assert (found.moves[0].move, found.value) == ("d1", pytest.approx(-0.00884, abs=1e-4))
    before = support.log(run)
    after = support.log(support.resume(run, iterations=len(before) + 1))
    assert after[:-1] == before and after[-1]["buffer"] > 4 * after[-1]["positions"]
