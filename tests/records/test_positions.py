import contextlib
import json
import random

import numpy as np
import pytest

import jzero
from jzero.agent.style import Style, Verdict
from jzero.arena import scoring
from jzero.records import positions
from tests.support import DATA, needs_data

TABLE = "moves\tvalue\tbest\nb2 a1\t1\tb1 c1\nb2\t-1\t\n"
SEQUENCES = "B[b2] W[a1] B[c1] 1.0\nB[a1] W[b2]\n"


@pytest.fixture
def read(tmp_path):
    def read(text, game="hex3", encoding="utf-8"):
        (tmp_path / "set.txt").write_bytes(text.encode(encoding))
        return positions.read(tmp_path / "set.txt", jzero.make(game))

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.upper(),
        f"```\n{TABLE}```",
        TABLE.replace("-", "\u2212"),
        TABLE.replace("\t-1", "\t-1.00E+00"),
        "My positions\n\n" + TABLE.replace("\n", "\r\n\t\t\r\n"),
        TABLE.replace("\t", ";").replace(";1;", ";1,0;"),
        '"value","best","moves"\n1,"b1 c1","b2 a1"\n-1,,b2',
        'moves,value,best,note\nb2 a1,1,b1 c1,"two\n\n# lines"\n# it\'s a "remark\nb2,-1,,x',
        "Title,,\n#,moves,value,best\n1,b2 a1,1,b1 c1\n#2,b2,-1,",
        "# moves,value,best\nb2 a1,1,b1 c1\nb2,-1,",
        "# moves, value and more\n" + TABLE.replace("\nb2\t", "\n#3,b2\t"),
    ],
)
def test_a_table_however_it_is_saved(read, text, encoding):
    found = read(text, encoding=encoding)
    assert found.value.tolist() == [1, -1] and found.states.player.tolist() == [0, 1]
    assert np.argwhere(found.best).tolist() == [[0, 1], [0, 2]]


def test_a_short_table_in_utf8_is_not_taken_for_a_code_page(read):
    assert read('moves,value,note\nc3,1,"two\nlines"\nb2,\u22121,x\n').value.tolist() == [1, -1]


def test_sequences_and_connect_four(read):
    found = read(SEQUENCES)
    np.testing.assert_equal((found.played, found.value), ([2, 4], [1, np.nan]))
    assert read("4455 18\n445 -3\n1 0\n", "connect4").value.tolist() == [1, -1, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file holds no positions"),
        ("hello", "line 1: unknown format"),
        (TABLE + "\na1 a1\t1\t", "line 5: move 2, 'a1', is illegal"),
        (TABLE + "a9\t1\t", "line 4: 'a9' is not a move in hex3"),
        (TABLE + "a1\tyes\t", "line 4: 'yes' is not a number"),
        (TABLE + "a1\t1\ta1", "line 4: the move to find is illegal"),
        (TABLE + 'a1\t1\t"b1\na2\t1\t', "line 4: a quotation mark is never closed"),
        ("B[a1] B[a2]", "line 1: move 2 is out of turn"),
        ("4455 18", "line 1: these are Connect Four positions"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(read, text, message):
    with pytest.raises(jzero.JzeroError, match=f"set.txt, {message}"):
        read(text)


def test_mangled_files_are_read_or_refused_but_never_crash(read):
    rng, read_whole = random.Random(0), 0
    for _ in range(300):
        text = rng.choice([TABLE, SEQUENCES])
        at = rng.randrange(len(text))
        text = (
            text[:at]
            + rng.choice([*'\t\n\0",;[] -9²', "a3", "nan"])
            + text[at + rng.randrange(3) :]
        )
        with contextlib.suppress(jzero.JzeroError):
            read_whole += bool(read(text))
    assert 15 < read_whole < 250


def test_each_measure_has_its_definitions_value(read):
    class Fixed:
        style = Style(jzero.make("hex3"), jzero.config.NetConfig())

        def judge(self, states):
            order = np.tile(np.roll(np.arange(9.0), 3), (2, 1))  # c1 first
            seen = np.array([2, 2]), np.array([0.5, 0.5]), order, order, order / 10, order
            return Verdict(*seen, *[None] * 4)

    assert scoring.score(Fixed(), read(TABLE)) == pytest.approx(
        {"positions": 2, "value_mse": 1.25, "value_sign": 0.5, "q_mse": 1.64, "best_move": 1}
    )
    assert scoring.score(Fixed(), read(SEQUENCES)) == pytest.approx(
        {"positions": 2, "value_mse": 0.25, "value_sign": 1, "q_mse": 0.04, "top1": 0.5, "top9": 1}
    )


def test_the_command(trained, tmp_path, cli):
    (tmp_path / "won.tsv").write_text("moves\tvalue\tbest\na1 d1 a2 d2 a3 c2\t1\ta4\n")
    found = json.loads(cli("eval", trained, "--positions", tmp_path / "won.tsv", "--json"))
    assert list(found) == ["positions", "value_mse", "value_sign", "q_mse", "best_move"]


@needs_data
def test_the_real_files():
    for name, game, count in (
        ("hex-solved/hex5.tsv", "hex5", 500),
        ("hex-solved/hex9.tsv", "hex9", 2000),
        ("connect4-solved/Test_L3_R1", "connect4", 1000),
    ):
        assert len(positions.read(DATA / name, jzero.make(game)).value) == count
    with pytest.raises(jzero.JzeroError, match="for a board 5 wide"):
        positions.read(DATA / "hex-solved/hex5.tsv", jzero.make("hex9"))
