"""The model that comes with jzero."""

import io
import json

import jzero
from jzero.formats.checkpoints import BUNDLED
from tests.support import DATA, needs_data


def test_it_is_small_and_holds_only_weights():
    folder = BUNDLED / "hex9"
    assert {p.name for p in folder.iterdir()} == {"config.toml", "manifest.json", "weights"}
    assert sum(p.stat().st_size for p in folder.rglob("*")) < 5_000_000
    assert '"/' not in (folder / "config.toml").read_text()


def test_it_knows_the_theory_of_the_first_move():
    """Black wins Hex, the centre is a winning first move on 9x9, and an acute corner loses."""
    model = jzero.load("hex9")
    empty, centre, corner = (model.analyze(moves, 0).value for moves in ("", "e5", "a1"))
    assert empty > 0 and centre < 0 < corner


@needs_data
def test_it_names_the_winner_of_solved_positions(cli):
    found = json.loads(cli("eval", "hex9", "--positions", DATA / "hex-solved/hex9.tsv", "--json"))
    assert found["positions"] == 2000 and found["value_sign"] >= 0.88


def test_it_plays_from_any_folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO("e5\n"))
    assert "White plays" in cli("play", "Hex9", "--sims", 0)
    assert "a bundled model (hex9)" in cli("play", "hex10", fails=True)
