"""What a game tells the board to show."""

import numpy as np
import pytest

from jzero import make


def marked(name, *rows):
    """The rows again, with only the stones that won."""
    board = np.array([[{"X": 1, "O": -1, ".": 0}[x] for x in row] for row in rows])
    kept = board * make(name).winning_stones(board)
    return tuple("".join(".XO"[x] for x in row) for row in kept)


def test_hex_marks_a_chain_without_its_side_branches():
    assert marked("hex4", "X.XO", "OXXO", "OXOO", "XO..") == ("..X.", ".X..", ".X..", "X...")
    assert marked("hex4", "X.XO", "XXO.", "OO.X", "O...") == ("...O", "..O.", "OO..", "....")
    assert marked("hex3", "X..", ".X.", "..X") == ("...",) * 3  # those do not touch


def test_rows_are_marked_whole_and_do_not_wrap():
    won = marked("gobang5", "XXXXX", "OOOX.", "O.XOO", "OX...", ".....")
    assert won == ("XXXXX", "...X.", "..X..", ".X...", ".....")
    assert marked("connect4-5x4", "...O.", "..OX.", ".OXX.", "OXXXO") == (
        "...O.",
        "..O..",
        ".O...",
        "O....",
    )


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("hex9", "two edges"),
        ("hex9-swap", "swapping"),
        ("othello6", "most stones"),
        ("connect4", "4 in a row"),
        ("gobang6", "4 of your stones"),
        ("gomoku15", "5 of your stones"),
    ],
)
def test_each_built_in_game_states_its_goal(name, words):
    assert words in make(name).goal
