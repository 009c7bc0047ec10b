"""The tutorial's own game and commands. Other tests train, share and compare."""

import random
import re
import subprocess
import sys
import tomllib

import jax
import numpy as np
import pytest

from jzero.games import make
from tests import support

PAGE = (support.ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def saved_game(tmp_path, monkeypatch):
    (code,) = re.findall(r"```python\n(.*?)```", PAGE, re.S)
    (tmp_path / "domineering.py").write_text(code)
    monkeypatch.chdir(tmp_path)


def test_the_game_is_domineering():
    game, rng = make("domineering:Domineering"), random.Random(0)
    step, legal, rewards = map(jax.jit, (game.step, game.legal_actions, game.rewards))
    for _ in range(10):
        state, player, free = game.init(), 0, {(r, c) for r in range(7) for c in range(7)}
        while moves := sorted((r, c) for r, c in free if (r + 1 - player, c + player) in free):
            assert [divmod(x, 7) for x in np.flatnonzero(legal(state))] == moves
            row, column = rng.choice(moves)
            free -= {(row, column), (row + 1 - player, column + player)}
            state, player = step(state, 7 * row + column), 1 - player
        assert rewards(state).tolist() == [2 * player - 1, 1 - 2 * player]


@pytest.mark.skipif(sys.platform == "win32", reason="bash expands its loops and braces")
def test_every_command_is_understood_and_uses_what_an_earlier_one_made(cli):
    script = "\n".join(['jzero() { echo "$@"; }', *re.findall(r"```sh\n(.*?)```", PAGE, re.S)])
    done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, check=True)
    made, settings = set(), set()
    for words in map(str.split, done.stdout.splitlines()):
        if words[0] in ("train", "share"):
            made.add(words[-1])
        assert {x.split(",")[0] for x in words if re.match("runs/|first.zip", x)} <= made
        if words[0] == "train":
            config = tomllib.loads(cli(*words, "--dry-run"))
            settings.add((config["net"]["heads"], config["seed"]))
        else:
            assert words[1] in cli(*words, fails=True)  # only the model is missing
    assert settings == {(heads, seed) for heads in (2, 3) for seed in range(3)}
