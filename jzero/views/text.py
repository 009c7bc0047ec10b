"""Boards and analyses as plain text."""

import string

import numpy as np

from jzero.arena.analysis import Analysis
from jzero.games.base import Game, State
from jzero.games.board import BoardGame
from jzero.games.hex import Hex
from jzero.games.in_a_row import ConnectFour

COLOURS = ("Black", "White")


def labels(game: Game, height: int, width: int) -> tuple[list[str], list[str]]:
    """The names of the rows and of the columns. A game with its own move names has none."""
    if isinstance(game, ConnectFour):
        return [""] * height, [str(c + 1) for c in range(width)]
    if isinstance(game, BoardGame):
        return [str(r + 1) for r in range(height)], list(string.ascii_lowercase[:width])
    return [""] * height, [""] * width


def board(game: Game, state: State) -> str:
    """X is Black and O is White. Brackets mark the last move."""
    stones = np.asarray(game.board(state))
    height, width = stones.shape
    rows, columns = labels(game, height, width)
    last = int(state.last) if isinstance(game, BoardGame) else -1
    slanted, own_names = isinstance(game, Hex), not isinstance(game, BoardGame)

    def cell(index: int) -> str:
        mark = ".XO"[stones.flat[index]]
        if mark == "." and own_names and game.action_grid == stones.shape:
            mark = game.action_name(index)[:3]
        return (f"[{mark}]" if index == last else mark).center(4 if slanted or own_names else 3)

    lines = ["   " + "".join(name.center(4 if slanted else 3) for name in columns)]
    for r, name in enumerate(rows):
        cells = "".join(cell(r * width + c) for c in range(width))
        lines.append("  " * r * slanted + f"{name:>2} {cells}")
    if slanted:
        lines.append("X (Black) joins top and bottom, O (White) left and right")
    return "\n".join(line.rstrip() for line in lines if line.strip())


def analysis(found: Analysis, most: int = 10) -> str:
    colour = COLOURS[found.to_play]
    if not found.moves:
        return f"The game is over: {result(found.value * (1 - 2 * found.to_play))}."
    verdict = f"{found.proof} for" if found.proof else f"value {found.value:+.3f} for"
    lines = [f"{colour} to play, {verdict} {colour}"]
    lines.append(f"{'move':<6}{'prior':>7}{'q':>8}{'visits':>8}")
    for move in found.moves[:most]:
        q, proof = "-" if move.q is None else f"{move.q:+.3f}", move.proof or ""
        lines.append(f"{move.move:<6}{move.prior:>7.3f}{q:>8}{move.visits:>8}  {proof}".rstrip())
    lines.append("q is the value after the move for the opponent: lower is better")
    if len(found.line) > 1:
        lines.append(f"Expected line: {' '.join(found.line)}")
    return "\n".join(lines)


def result(for_black: float) -> str:
    return "a draw" if for_black == 0 else f"{COLOURS[int(for_black < 0)]} wins"
