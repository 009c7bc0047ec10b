"""Pgx's games with chance: 2048 and backgammon."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero.games.base import Symmetries
from jzero.games.board import square_symmetries
from jzero.games.pgx_games import PgxGame, PgxState

_POWERS = 16  # an empty cell, and the tiles from 2 to 32,768
_POINTS, _BAR, _OFF, _DICE = slice(24), slice(24, 26), slice(26, 28), slice(28, 34)
_HOME = 18  # the first of the mover's last six points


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

    def init(self, key: Array | None = None) -> PgxState:
        return _with_mask(super().init(key), 1)

    def step(self, state: PgxState, action: Array, key: Array | None = None) -> PgxState:
        """Pgx's mask takes nearly all of its step's time. Left unread, it is never worked out."""
        return _with_mask(super().step(_with_mask(state, self.num_actions), action, key), 1)

    def legal_actions(self, state: PgxState) -> Array:
        """As Pgx's mask, which has six ways to pass where one will do."""
        seen = state.inner.observation
        points, barred = seen[_POINTS], seen[_BAR][0] > 0
        own, is_open = points > 0, points >= -1
        source, target = np.arange(24)[:, None], np.arange(24)[:, None] + np.arange(1, 7)
        all_home = ~jnp.any(own[:_HOME])
        bears_off = all_home & ((target == 24) | (source == jnp.argmax(own)))
        moves = jnp.where(target < 24, is_open[np.minimum(target, 23)], bears_off)
        moves = jnp.vstack([barred & is_open[:6], ~barred & own[:, None] & moves])
        moves = (moves & (seen[_DICE] > 0)).ravel()
        passes = (np.arange(6) == 0) & ~jnp.any(moves)
        return jnp.concatenate([passes, moves]) & ~self.is_terminal(state)

    def rewards(self, state: PgxState) -> Array:
        return jnp.sign(super().rewards(state))

    def observe(self, state: PgxState) -> Array:
        """Pgx's counts, each as whether it reaches 1, 2 and 3, and by how much it passes that."""
        seen = state.inner.observation
        places = [jnp.maximum(seen[_POINTS], 0), jnp.maximum(-seen[_POINTS], 0), seen[24:]]
        counts = jnp.abs(jnp.concatenate(places))[:, None]
        levels = [counts >= np.arange(1, 4), jnp.maximum(counts - 3, 0) / 4]
        return jnp.hstack([x.astype(jnp.float16) for x in levels]).ravel()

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


def _with_mask(state: PgxState, size: int) -> PgxState:
    return state._replace(inner=state.inner.replace(legal_action_mask=jnp.ones(size, bool)))
