"""How the page draws a game."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jzero.errors import JzeroError
from jzero.games import host, names
from jzero.games.base import Game, State
from jzero.games.hex import Hex
from jzero.games.in_a_row import ConnectFour, FreePlacement
from jzero.games.othello import Othello
from jzero.games.pgx_games import PgxGame

_SHAPES = {Hex: "hex", ConnectFour: "drop", FreePlacement: "lines"}
_PGX_SHAPES = {
    "pgx:hex": "hex",
    "pgx:connect_four": "drop",
    "pgx:go_9x9": "lines",
    "pgx:go_19x19": "lines",
}
_PGX_NAMES = {("pgx:hex", 121): "swap", ("pgx:othello", 64): "pass"}  # for their buttons
_CHESS_NOTE = "jzero calls the first player Black, who has the white pieces here"


class Layout:
    """Stones are on a grid of "hex", "lines", "squares" or "drop" cells, which may be empty."""

    def __init__(self, game: Game) -> None:
        self.game = game
        self.shape = _SHAPES.get(type(game)) or _PGX_SHAPES.get(game.name, "squares")
        self.clickable = self.shape == "drop" or game.action_grid is not None
        self.pictured = isinstance(game, PgxGame) and not self.clickable
        self.note = _CHESS_NOTE if game.name.endswith("chess") else ""
        self.height = self.width = 0
        if game.action_grid:
            self.height, self.width = game.action_grid
        elif not self.pictured:
            drawn = jax.eval_shape(lambda: game.board(game.init())).shape
            if min(drawn) > 1 or type(game).board is not Game.board:  # one row is just features
                self.height, self.width = drawn

    def stones(self, states: State) -> str:
        """X for Black, O for White and a dot for an empty cell, row by row."""
        if not self.width:
            return ""
        board = np.sign(host.boards(self.game, states)[0]).astype(int)
        return "".join(".XO"[stone] for stone in self._on_grid(board).flat)

    def winning_cells(self, states: State) -> list[int]:
        if not self.width:
            return []
        marked = self.game.winning_stones(host.boards(self.game, states)[0])
        return np.flatnonzero(self._on_grid(np.asarray(marked))).tolist()

    def _on_grid(self, board: np.ndarray) -> np.ndarray:
        if board.shape[0] < self.height or board.shape[1] < self.width:  # a flat observation
            fits = board.size == self.height * self.width
            board = np.resize(board if fits else 0, (self.height, self.width))
        top, left = (board.shape[0] - self.height) // 2, (board.shape[1] - self.width) // 2
        return board[top : top + self.height, left : left + self.width]  # inside any border

    def move_name(self, states: State, action: int) -> str:
        return _PGX_NAMES.get((self.game.name, action)) or names.name(self.game, states, action)

    def picture(self, states: State) -> str:
        """Pgx's own SVG of a position."""
        if not self.pictured:
            raise JzeroError(f"{self.game.name} has no pictures")
        return jax.tree.map(lambda x: jnp.asarray(x[0]), states.inner).to_svg()

    def _labels(self) -> tuple[list[str], list[str]]:
        """Rows and columns are named if moves are named by them, as in "e5"."""
        rows, columns, name = [""] * self.height, [""] * self.width, self.game.action_name
        if self.shape == "drop":
            return rows, [name(column) for column in range(self.width)]
        if self.clickable:
            cells = [name(cell) for cell in range(self.height * self.width)]
            numbers, letters = (
                [x[1:] for x in cells[:: self.width]],
                [x[:1] for x in cells[: self.width]],
            )
            if cells == [letter + number for number in numbers for letter in letters]:
                return numbers, letters
        return rows, columns

    def describe(self) -> dict[str, Any]:
        rows, columns = self._labels()
        return {
            "game": self.game.name,
            "goal": self.game.goal,
            "shape": self.shape,
            "height": self.height,
            "width": self.width,
            "rows": rows,
            "columns": columns,
            "clickable": self.clickable,
            "pictured": self.pictured,
            "black_across": self.game.name == "pgx:hex",  # Black joins left and right
            "scored": isinstance(self.game, Othello) or self.game.name == "pgx:othello",
        }


def cell_played(before: str, after: str) -> int:
    """The one cell that a move filled, or -1."""
    filled = [cell for cell, stone in enumerate(after) if before[cell] == "." != stone]
    return filled[0] if len(filled) == 1 else -1
