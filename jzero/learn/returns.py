"""Value targets that need no finished game: the rewards so far, and the search's value of the rest.

Arrays are [rows, lanes], the newest row first, and values are Black's.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array


class Plies(NamedTuple):
    used: Array
    ends: Array
    reward: Array  # that the move paid
    value: Array  # the search's, before the move

    @property
    def goes_on(self) -> Array:
        """Whether the game's next ply is stored."""
        is_newest = jnp.arange(len(self.used))[:, None] == 0
        return self.used & ~self.ends & ~is_newest & jnp.roll(self.used, 1, 0)

    @property
    def next_value(self) -> Array:
        return jnp.where(self.goes_on, jnp.roll(self.value, 1, 0), 0)


def lambda_returns(plies: Plies, td_lambda: float) -> Array:
    """G = reward + (1 - lambda) * the next value + lambda * the next G.

    The last ply of a game in progress has only its own value to go by.
    """
    own = plies.reward + (1 - td_lambda) * plies.next_value
    own = jnp.where(plies.goes_on | plies.ends, own, plies.value)

    def doubled(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        """From sums over 2**i plies, and the weight of what follows them, to twice as many."""
        sums, weights = carry
        later_sums, later_weights = (jnp.roll(x, 1 << i, 0) for x in carry)
        return sums + weights * later_sums, weights * later_weights

    start = own, td_lambda * plies.goes_on.astype(jnp.float32)
    return jax.lax.fori_loop(0, len(own).bit_length(), doubled, start)[0]


def surprises(plies: Plies) -> Array:
    """How much better each move turned out than the search expected, or 0 if that is not known."""
    return (plies.goes_on | plies.ends) * (plies.reward + plies.next_value - plies.value)
