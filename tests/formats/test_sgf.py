import contextlib
import random
import re

import numpy as np
import pytest

import jzero
from jzero.arena import match, specs
from jzero.formats import sgf
from jzero.games import host
from jzero.learn import supervised
from tests.support import DATA, needs_data

SAMPLE = "(;GM[11]SZ[5]C[a \\] (;B[a1\\])]AB[a1:b1]AW[e5]\n;W[c3](;B[d2];W[b4]C[é])(;B[a5]))"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "game.sgf").write_bytes(text.encode(encoding))
        return sgf.read(tmp_path / "game.sgf")

    return read


def position(record):
    return record.hex.stones(0), record.hex.stones(1), record.hex.now.to_play


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "change", [str, str.upper, str.lower, lambda s: s.replace("\n", "\r\n\r\n")]
)
def test_the_main_line_however_it_is_saved(read, encoding, change):
    first, second = read(change(f"From: someone\n{SAMPLE}\n(;SZ[3]AB[a1]PL[W])"), encoding)
    assert position(first) == (["a1", "b1", "d2"], ["c3", "b4", "e5"], 0)
    assert position(second) == (["a1"], [], 1)


@pytest.mark.parametrize(
    ("moves", "expected"),
    [
        (";W[swap-pieces];W[e5]", (["c2"], ["e5"], 0)),
        (";W[SWAP];W[b3]", (["c2"], ["b3"], 0)),
        (";W[swap-pieces];B[c2]", (["c2"], ["b3"], 1)),
        (";W[swap-pieces]", ([], ["b3"], 0)),
        (";W[swap-sides]", (["c2"], [], 1)),
    ],
)
def test_both_meanings_of_swap(read, moves, expected):
    assert position(read(f"(;B[c2]{moves})")[0]) == expected


def test_results_belong_to_the_stones_after_players_trade_colours(read, tmp_path):
    assert read("(;SZ[3];B[a1];W[resign])")[0].result == 1
    assert read("(;SZ[3]RE[B+];B[a1];W[swap-pieces];W[b2])")[0].result == -1
    moves = supervised.read(tmp_path / "game.sgf", jzero.make("hex3-swap"))
    assert (moves.actions.tolist(), moves.results.tolist()) == ([0, 9, 4], [1, 1, -1])
    moves = supervised.read(tmp_path / "game.sgf", jzero.make("hex3"))
    assert (moves.actions.tolist(), moves.results.tolist()) == ([0, 4], [-1, -1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: no SGF game"),
        ("(;SZ[5]\n;B[a1]\n;W[a1])", "line 3: 'a1' is already occupied"),
        ("(;SZ[5]\n;B[f1])", "line 2: 'f1' is not a move in hex5"),
        ("(;GM[1];B[cc])", r"line 1: GM is '1'"),
        ("(;SZ[40])", "line 1: .*from 3 to 19"),
        ("(;SZ[5:6])", "line 1: .*square"),
        ("(;B[a1]\n;W[a2", "line 2: a '.' is never closed"),
        ("(;B[a1]\n", "line 1: the file ends inside a game"),
        ("(;B[a1];W[a2];B[swap])", "line 1: swap is legal only"),
        ("(;" * 5000, "line 1: variations are nested more than 1000"),
    ],
    ids=lambda x: x[:20],
)
def test_an_error_names_the_file_the_place_and_the_cause(read, text, message):
    with pytest.raises(jzero.JzeroError, match=f"game.sgf, {message}"):
        read(text)


@pytest.mark.parametrize("name", ["hex3-swap", "othello4"])
def test_written_games_are_read_back_whole_with_any_names(name, tmp_path):
    with specs.contestants(["random", "random"], name, {}, 1) as (game, players):
        games = [o.game for o in match.play(game, *players, [[]] * 16)]
    assert any(game.num_actions - 1 in played.actions for played in games)
    sgf.write(tmp_path / "games.sgf", game, [g._replace(black="a];B[a1\\") for g in games])
    assert [r.result for r in sgf.read(tmp_path / "games.sgf")] == [g.result for g in games]
    moves = supervised.read(tmp_path / "games.sgf", game)
    expected = sorted((a, g.result) for g in games for a in g.actions)
    assert sorted(zip(moves.actions, moves.results, strict=True)) == expected
    assert host.facts(game, moves.states).legal[np.arange(len(expected)), moves.actions].all()


def test_mangled_files_are_read_or_refused_but_never_crash(read):
    rng, read_whole = random.Random(0), 0
    pieces = [
        *"()[];\\:\n\0",
        "swap",
        "W[swap]",
        "PL[",
        "AE[a1]",
        "JS[a1]",
        "JZ[x]",
        "RE[",
        "SZ[3]",
    ]
    for _ in range(1500):
        text = SAMPLE
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randrange(4) :]
        with contextlib.suppress(jzero.JzeroError):
            read_whole += bool(read(text))
    assert 100 < read_whole < 1400


@needs_data
def test_every_real_file_has_the_stones_that_it_names():
    paths = sorted(DATA.glob("hex-sgf/*/*.sgf"))
    assert len(paths) == 45
    for path in paths:
        (record,), text = sgf.read(path), path.read_text().lower()
        for colour, letter in enumerate("bw"):
            values = re.findall(rf"(?<![a-z])a?{letter}((?:\s*\[[a-z]\d+\])+)", text)
            assert sorted(record.hex.stones(colour)) == sorted(
                re.findall(r"\w+", "".join(values))
            ), path
