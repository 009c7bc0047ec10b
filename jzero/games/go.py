"""Pgx's Go, with what real games need besides: GTP's names, any komi, and play after the end."""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import ndimage

from jzero.games.base import Game
from jzero.games.names import GTP_COLUMNS
from jzero.games.pgx_games import PgxGame, PgxState

KOMI = 7.5  # Pgx's, which every network learns with


class Go(PgxGame):
    """Pgx counts by area, with every stone alive. A move that repeats a position loses."""

    def __init__(self, name: str, komi: float = KOMI) -> None:
        super().__init__(name)
        from pgx import go

        assert self.action_grid is not None
        self.size, self.komi = self.action_grid[0], komi
        self._env = go.Go(size=self.size, komi=komi)
        # Pgx gives a tie to White. Counted with half a point less and more, it comes to a draw.
        self._counters = [go.Go(size=self.size, komi=komi + half)._game for half in (-0.5, 0.5)]

    def rewards(self, state: PgxState) -> Array:
        if self.komi % 1:
            return super().rewards(state)
        less, more = (counter.rewards(state.inner._x) for counter in self._counters)
        return (less + more) / 2

    def observe_hints(self, state: PgxState) -> Array:
        """Pgx's seven earlier boards give way to what a shallow network cannot count.

        The planes are own and opposing stones; those of each with one, two and three liberties;
        the last stone played; whether the last move was a pass; and whether White is to move.
        """
        game, seen = state.inner._x, self.observe(state)
        stones = seen[..., :2]
        count = liberties(game.board.reshape(self.size, self.size))
        few = [stones & (count == n)[..., None] for n in (1, 2, 3)]
        last = seen[..., 1] & ~seen[..., 3]
        passed = jnp.full(last.shape, game.consecutive_pass_count > 0)
        return jnp.dstack([stones, *few, last, passed, seen[..., -1]])

    def resumed(self, state: PgxState, player: Array) -> PgxState:
        """The same stones with `player` to move, in a game that goes on even if it had ended.

        Pgx has no public way to say so. It also ends a game after `max_moves`, so a long one
        forgets its earliest positions.
        """
        game = state.inner._x
        turned = player != self.to_play(state)
        is_long = game.step_count > self.max_moves * 3 // 4
        forgotten = is_long * (self.max_moves // 4 * 2)  # an even number, which keeps the turn
        rows = jnp.arange(self.max_moves) + forgotten
        game = game._replace(
            step_count=game.step_count - forgotten + turned,
            hash_history=game.hash_history.at[rows].get(mode="fill", fill_value=0),
            consecutive_pass_count=jnp.where(turned, 0, game.consecutive_pass_count.clip(max=1)),
            ko=jnp.where(turned, -1, game.ko),
            is_psk=jnp.bool(False),
        )
        inner = state.inner.replace(
            _x=game,
            current_player=jnp.where(player == 0, state.black, 1 - state.black),
            legal_action_mask=self._env._game.legal_action_mask(game),
            rewards=jnp.zeros_like(state.inner.rewards),
            terminated=jnp.bool(False),
        )
        return state._replace(inner=inner.replace(observation=self._env.observe(inner)))

    def action_name(self, action: int) -> str:
        """As in GTP: there is no column i, and row 1 is at the bottom."""
        row, column = divmod(int(action), self.size)
        return "pass" if row == self.size else f"{GTP_COLUMNS[column]}{self.size - row}"


def liberties(chains: Array) -> Array:
    """Of each stone's chain. `chains` has a label for each chain, and 0 for an empty point."""
    chains = chains.astype(jnp.int16)
    framed = jnp.pad(chains, 1)
    sides = framed[:-2, 1:-1], framed[2:, 1:-1], framed[1:-1, :-2], framed[1:-1, 2:]
    touches = functools.reduce(jnp.logical_or, (x.reshape(-1, 1) == chains.ravel() for x in sides))
    free = chains.reshape(-1, 1) == 0
    return jnp.sum(touches & free, 0, dtype=jnp.int16).reshape(chains.shape)


def go_size(game: Game) -> int:
    """The width of the board if the game is Go, or else 0."""
    return game.size if isinstance(game, Go) else 0


@functools.lru_cache(maxsize=16)
def with_komi(game: Go, komi: float) -> Go:
    return game if komi == game.komi else Go(game.name.removeprefix("pgx:"), komi)


def area(board: np.ndarray, stone: int) -> int:
    """The points that no stone of the other colour reaches."""
    return int(np.sum(~ndimage.binary_propagation(board == -stone, mask=board != stone)))
