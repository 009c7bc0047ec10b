"""A Hex game as files and GTP tell it: setup stones, moves in any order of colours, and swaps.

`swap-pieces` has two meanings in practice, told apart by who moves next. If Black does, the stone
was mirrored and became White's. If White does, the stone stayed and the players traded colours.
"""

import functools
from typing import NamedTuple

import jax
import numpy as np

from jzero.errors import JzeroError, quote
from jzero.games.base import State
from jzero.games.hex import Hex

SWAPS = ("swap", "swap-pieces", "swap-sides")


class Position(NamedTuple):
    board: np.ndarray  # int8[size, size]
    to_play: int
    last: int  # the cell just played; -1 if none, which also rules out a swap


@functools.partial(jax.jit, static_argnums=0)
def _states(game: Hex, *fields: jax.Array) -> State:
    return jax.vmap(game.from_board)(*fields)


def states_of(game: Hex, positions: list[Position]) -> State:
    return jax.device_get(_states(game, *map(np.array, zip(*positions, strict=True))))


class HexLine:
    def __init__(self, size: int) -> None:
        self.cells = Hex(size)
        self.now = Position(np.zeros((size, size), np.int8), 0, -1)
        self.turns: list[tuple[Position, int]] = []  # the position before each move, and the action
        self.swap_action = size * size
        self.traded = False  # whether the players have traded colours
        self.resigned: int | None = None
        self._swap_undecided = False

    def set_up(self, name: str, stone: int) -> None:
        board = self.now.board.copy()
        board.flat[self.cells.parse_action(name)] = stone
        self.now = Position(board, self.now.to_play, -1)

    def turn_to(self, colour: int) -> None:
        if self._swap_undecided and colour == 1:
            self.now, self.traded = Position(self.turns[-1][0].board, 1, -1), True
        self._swap_undecided = False
        self.now = self.now._replace(to_play=colour)

    def play(self, colour: int, move: str) -> None:
        move = move.strip().lower()
        self.turn_to(colour)
        board = self.now.board.copy()
        if move in ("resign", "forfeit"):
            self.resigned = colour
        elif move in SWAPS:
            swapped = any(action == self.swap_action for _, action in self.turns)
            if colour != 1 or swapped or board[board != 0].tolist() != [1]:
                raise JzeroError(f"{move} is legal only as White's answer to the first stone")
            self.turns.append((self.now, self.swap_action))
            self.now, self._swap_undecided = Position(-board.T, 0, -1), True
            if move == "swap-sides":
                self.turn_to(1)
        else:
            cell = self.cells.parse_action(move)
            if board.flat[cell]:
                raise JzeroError(f"{quote(move)} is already occupied")
            board.flat[cell] = 1 - 2 * colour
            self.turns.append((self.now, cell))
            self.now = Position(board, 1 - colour, cell)

    def stones(self, colour: int) -> list[str]:
        return [
            self.cells.cell_name(int(c)) for c in np.flatnonzero(self.now.board == 1 - 2 * colour)
        ]
