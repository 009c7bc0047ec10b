import io

import numpy as np
import pytest

from jzero import JzeroError
from jzero.agent.style import Verdict
from jzero.arena import levels, match, specs
from jzero.arena.analysis import Analyst
from jzero.games import host

LANES = 4000


def choices(level, legal, plies=0, values=0.0):
    """How often each action is played by a player that likes the lower actions better."""
    legal = np.tile(legal, (LANES, 1))
    none = np.zeros(legal.shape, int)
    prior = legal / (1.0 + np.arange(legal.shape[1]))
    verdict = Verdict(*[None] * len(Verdict._fields))._replace(
        action=legal.argmax(1),
        prior=prior,
        visits=none,
        action_values=none + np.asarray(values),
        action_plies=none + np.asarray(plies),
        line=legal.argmax(1)[:, None],
    )
    played = levels.weakened(verdict, legal, level, seed=0)
    assert (played.line[:, 0] == played.action).all()
    return np.bincount(played.action, minlength=legal.shape[1]) / LANES


def test_a_mistake_is_the_next_best_move_that_was_noticed():
    shares = choices(levels.Level(0, oversight=0.5, care=0), [False, True, True, False, True])
    assert shares == pytest.approx([0, 4 / 7, 2 / 7, 0, 1 / 7], abs=0.03)


def test_no_level_plays_a_move_that_is_far_down_its_list():
    shares = choices(levels.level(1), [True] * 81)
    assert shares[:16].all() and not shares[16:].any()


@pytest.mark.parametrize("number", range(1, levels.FULL))
def test_every_level_takes_a_win_and_blocks_one_as_often_as_it_takes_care(number):
    level = levels.level(number)
    assert choices(level, [True] * 3, plies=[0, 3, 1], values=[0, 1, 1])[2] == 1
    blocks = choices(level, [True] * 2, plies=[0, 2], values=[0, -1])[0]
    by_luck = (1 - level.care) / (1 + level.oversight)
    assert blocks == pytest.approx(level.care + by_luck, abs=0.03)


def test_a_level_keeps_its_own_budget_and_repeats_by_its_seed(trained):
    player = specs.player(f"{trained},level=5,search=training", seconds=60)
    start, analyst = host.start(player.style.game, 1), Analyst(player)
    found = [analyst.analyze(start, seed % 20, seconds=60) for seed in range(40)]
    assert {x.simulations for x in found} == {player.level.simulations}
    moves = [x.moves[0].move for x in found]
    assert moves[:20] == moves[20:] and len(set(moves)) > 1


def test_the_top_level_is_the_player_as_it_is_and_beats_the_lowest(trained):
    low, top = (specs.player(str(trained), sims=50, level=n) for n in (1, levels.FULL))
    assert top.level is None and top.style == specs.player(str(trained), sims=50).style
    game = top.style.game
    games = [next(match.play(game, top, low, [[]], seed, games=1)) for seed in range(10)]
    assert match.summarise(games).wins >= 9


@pytest.mark.parametrize("level", ["0", "8", "1.5", "true", "easy"])
def test_a_level_that_there_is_not(trained, level):
    with pytest.raises(JzeroError, match="level must be a whole number from 1 to 7"):
        specs.player(f"{trained},level={level}")


def test_levels_in_the_terminal_and_through_gtp(trained, cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("hint\n"))
    hint = cli("play", trained, "--level", 1, "--sims", 60)
    assert len(hint.partition("Expected line:")[2].splitlines()[0].split()) > 1  # so it searched
    commands = b"reg_genmove b\n" * 12
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(commands)))
    assert len(set(cli("gtp", trained, "--level", 1).split())) > 4
    assert "has no levels" in cli("play", "mcts", "--game", "hex4", "--level", 1, fails=True)
