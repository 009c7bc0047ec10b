"""The commands that only Go has: handicaps, and the status of stones."""

import re

import numpy as np
from scipy import ndimage

from jzero.errors import JzeroError
from jzero.games import names
from jzero.games.go import Go
from jzero.gtp import dead_stones
from jzero.gtp.history import History
from jzero.records.transcript import Setup

_MOST_FIXED = 9


def fixed_handicap(history: History, count: str, at_most: bool = False) -> str:
    """With `at_most`, as for a free placement, a large handicap gets only the nine star points."""
    game = _go(history)
    if not re.fullmatch("[0-9]{1,9}", count):
        raise JzeroError("syntax error: not a number")
    if not 2 <= int(count) <= (game.size**2 - 1 if at_most else _MOST_FIXED):
        raise JzeroError("invalid number of stones")
    points = [game.action_name(point) for point in _stars(game.size, min(int(count), _MOST_FIXED))]
    set_free_handicap(history, *points)
    return " ".join(points)


def _stars(size: int, count: int) -> list[int]:
    """The points that GTP fixes: corners, then sides, and the centre for an odd number from 5."""
    near = 3 if size >= 13 else 2
    far, middle = size - 1 - near, size // 2
    corners = [(far, near), (near, far), (near, near), (far, far)]
    sides = [(middle, near), (middle, far), (far, middle), (near, middle)]
    centre = [(middle, middle)] if count >= 5 and count % 2 else []
    return [r * size + c for r, c in (corners + sides)[: count - len(centre)] + centre]


def set_free_handicap(history: History, *vertices: str) -> None:
    game = _go(history)
    if history.board().any():
        raise JzeroError("board not empty")
    points = {names.find(game, vertex) for vertex in vertices if not vertex.isdigit()}
    stones = {point: 1 for point in points if point is not None and point < game.size**2}
    if not 2 <= len(stones) == len(vertices) < game.size**2:
        raise JzeroError("bad vertex list")
    history.add(Setup(stones, 1))


def final_status_list(history: History, status: str) -> str:
    """A line for each chain. Stones in seki are given as alive."""
    game, board = _go(history), history.board()
    if status.lower() not in ("alive", "dead", "seki"):
        raise JzeroError("syntax error: the status must be alive, dead or seki")
    if status.lower() == "seki":
        return ""
    listed = dead_stones.find(game, history.states[-1]) == (status.lower() == "dead")
    lines = []
    for stone in (1, -1):
        chains, count = ndimage.label(listed & (board == stone))
        for chain in range(1, count + 1):
            points = np.flatnonzero(chains == chain).tolist()
            lines.append(" ".join(map(game.action_name, points)))
    return "\n".join(lines)


def _go(history: History) -> Go:
    assert isinstance(history.game, Go)
    return history.game
