"""Boards and analyses as plain text."""

import jax
import numpy as np

from jzero.arena.analysis import Analysis
from jzero.games import host
from jzero.games.base import Game, State, board_shape, moves_pieces
from jzero.games.board import BoardGame
from jzero.games.hex import Hex
from jzero.games.in_a_row import ConnectFour

COLOURS = ("Black", "White")


def names_cells(game: Game) -> bool:
    return moves_pieces(game) or type(game).cell_name is not Game.cell_name


def labels(game: Game, height: int, width: int) -> tuple[list[str], list[str]]:
    """The names of the rows and of the columns, if cells are named by them, as in "e5"."""
    if isinstance(game, ConnectFour):
        return [""] * height, [str(c + 1) for c in range(width)]
    if names_cells(game):
        cells = [game.cell_name(cell) for cell in range(height * width)]
        rows, columns = [x[1:] for x in cells[::width]], [x[:1] for x in cells[:width]]
        if cells == [column + row for row in rows for column in columns]:
            return rows, columns
    return [""] * height, [""] * width


def has_board(game: Game) -> bool:
    """One row of features is no board, if the game has a caption to show instead."""
    drawn = type(game).board is not Game.board or min(board_shape(game)) > 1
    return drawn or type(game).caption is Game.caption


def symbol(game: Game, piece: int) -> str:
    """For a value of `Game.board`."""
    if piece and game.piece_symbols:
        return game.piece_symbols[int(piece < 0)][abs(int(piece)) - 1]
    return ".XO"[int(np.sign(piece))]


def cell_labels(game: Game, state: State) -> list[str]:
    """The game's text for each cell, or an empty list."""
    return [str(label) for row in game.cell_labels(jax.device_get(state)) or () for label in row]


def board(game: Game, state: State) -> str:
    """With the game's caption. X is Black and O is White, and brackets mark the last move."""
    state = jax.device_get(state)
    parts = _grid(game, state) if has_board(game) else "", game.caption(state)
    return "\n".join(filter(None, parts))


def _grid(game: Game, state: State) -> str:
    stones = host.boards(game, host.pick(state, None))[0]
    height, width = stones.shape
    rows, columns = labels(game, height, width)
    last = int(state.last) if isinstance(game, BoardGame) else -1
    slanted, own_names = isinstance(game, Hex), not any(columns)
    marks = [symbol(game, stone) for stone in stones.flat]
    for index, label in enumerate(cell_labels(game, state)):
        marks[index] = marks[index].removeprefix("." if label else "") + label
    room = max(4 if slanted or own_names else 3, max(map(len, marks)) + 1)

    def cell(index: int) -> str:
        mark = marks[index]
        if mark == "." and own_names and game.action_grid == stones.shape:
            mark = game.action_name(index)[:3]
        return (f"[{mark}]" if index == last else mark).center(room)

    lines = ["   " + "".join(name.center(room) for name in columns)]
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
