"""Pgx's games with chance: 2048 and backgammon."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero.games.base import Symmetries
from jzero.games.board import square_symmetries
from jzero.games.pgx_games import PgxGame, PgxState

_POWERS = 16  # an empty cell, and the tiles from 2 to 32,768
_POINTS, _BAR, _OFF, _DICE = slice(24), slice(24, 26), slice(26, 28), slice(28, 34)


class Tiles2048(PgxGame):
    stochastic = True
    num_players = 1
    goal = "Slide the tiles. Two that are equal merge, and score their sum."

    def rewards(self, state: PgxState) -> Array:
        return state.inner.rewards

    def observe(self, state: PgxState) -> Array:
        return state.inner.observation[..., :_POWERS]

    def symmetries(self) -> Symmetries:
        cells = square_symmetries(4, 16).cells
        edges = [(0, 4, 8, 12), (0, 1, 2, 3), (3, 7, 11, 15), (12, 13, 14, 15)]  # as the actions
        actions = [[edges.index(tuple(sorted(row[list(e)]))) for e in edges] for row in cells]
        return Symmetries(cells, np.array(actions))

    def board(self, state: PgxState) -> Array:
        return jnp.zeros((4, 4), jnp.int8)

    def cell_labels(self, state: PgxState) -> list[list[str]]:
        powers = np.argmax(state.inner.observation, -1).tolist()
        return [[str(2**power) if power else "" for power in row] for row in powers]

    def action_name(self, action: int) -> str:
        return ("left", "up", "right", "down")[action]


class Backgammon(PgxGame):
    """One game with no cube, in which a gammon is a win like any other.

    A move takes one checker by one die. `13:5` is from the mover's 13 point with a 5.
    """

    stochastic = True
    goal = "Bring your fifteen checkers home, and be first to bear them off."

    def rewards(self, state: PgxState) -> Array:
        return jnp.sign(super().rewards(state))

    def board(self, state: PgxState) -> Array:
        return jnp.sign(self._points(state)).astype(jnp.int8)

    def cell_labels(self, state: PgxState) -> list[list[str]]:
        return [[str(abs(n) or "") for n in row] for row in np.asarray(self._points(state))]

    def _points(self, state: PgxState) -> Array:
        """Black's checkers less White's, on Black's points 13 to 24 above its 12 to 1."""
        own = state.inner.observation[_POINTS]
        points = jnp.where(self.to_play(state) == 0, own, -own[::-1])
        return jnp.stack([points[11::-1], points[12:]])

    def point_numbers(self, state: PgxState) -> np.ndarray:
        """Those of the cells of `board`, as the player to move counts them."""
        numbers = np.stack([np.arange(13, 25), np.arange(12, 0, -1)])
        return numbers[::-1] if self.to_play(state) else numbers

    def caption(self, state: PgxState) -> str:
        seen = np.abs(state.inner.observation)
        colours = slice(None, None, -1 if self.to_play(state) else 1)
        dice = " ".join(map(str, np.repeat(np.arange(1, 7), seen[_DICE])))
        counts = [
            "{}: Black {}, White {}.".format(place, *seen[part][colours])
            for place, part in (("Bar", _BAR), ("Off", _OFF))
        ]
        return " ".join(counts if self.is_terminal(state) else [f"Dice: {dice}.", *counts])

    def action_name(self, action: int) -> str:
        source, die = divmod(int(action), 6)
        if source == 0:
            return "pass" if die == 0 else f"pass{die}"
        return f"{'bar' if source == 1 else 26 - source}:{die + 1}"

    def legal_actions(self, state: PgxState) -> Array:
        """Pgx has six ways to pass, and one will do."""
        actions = np.arange(self.num_actions)
        return super().legal_actions(state) & ((actions == 0) | (actions >= 6))
