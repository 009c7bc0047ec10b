"""A batch of games between two players, inside a compiled program."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jzero import devices
from jzero.games.base import Game, State, choose, initial_states, pick_uniformly
from jzero.search.rows import read

# (seat, key, states, active) -> actions. Seat 0 is the first player and seat 1 the second.
Mover = Callable[[Array, Array, State, Array], Array]


class Tally(NamedTuple):
    """For the first player, over all devices."""

    wins: Array
    draws: Array
    losses: Array


def random_openings(
    game: Game, draws: Array, plies: Array, most: int | None = None
) -> tuple[State, Array]:
    """Positions after `plies[lane]` random moves, stopping short of the game's end.

    `draws` is uniform, [the most plies, lanes]. Returns them with the number of moves made.
    With `most`, which no entry of `plies` passes, the compiler knows the loop's length.
    """

    def move(i: Array, carry: tuple[State, Array]) -> tuple[State, Array]:
        states, made = carry
        actions = jax.vmap(pick_uniformly)(jax.vmap(game.legal_actions)(states), draws[i])
        after = jax.vmap(game.step)(states, actions)
        goes_on = (i < plies) & (made == i) & ~jax.vmap(game.is_terminal)(after)
        return choose(goes_on, after, states), made + goes_on

    start = (initial_states(game, len(plies)), jnp.zeros_like(plies))
    return jax.lax.fori_loop(0, jnp.max(plies) if most is None else most, move, start)


def contest(game: Game, key: Array, games: int, mover: Mover, opening: int = 2) -> Tally:
    """Plays `games` games over all devices, with the first player Black in every other one.

    `key` is this device's own. `opening` random plies start each game, or deterministic players
    would play only two games.
    """
    opening_key, key = jax.random.split(key)
    lanes = devices.lane_numbers(games)
    real, colour = lanes < games, lanes % 2
    states, plies = random_openings(
        game, jax.random.uniform(opening_key, (opening, len(lanes))), jnp.full(len(lanes), opening)
    )

    def going(states: State, plies: Array) -> Array:
        """A game that reaches the move limit is over, and its rewards are still zero."""
        return real & ~jax.vmap(game.is_terminal)(states) & (plies < game.max_moves)

    def move(carry: tuple[Array, State, Array]) -> tuple[Array, State, Array]:
        # After the first turn the two seatings are in step, so each search has a full batch.
        turn, states, plies = carry
        moving = going(states, plies) & (jax.vmap(game.to_play)(states) == colour ^ turn % 2)
        actions = mover(turn % 2, jax.random.fold_in(key, turn), states, moving)
        after = choose(moving, jax.vmap(game.step)(states, actions), states)
        return turn + 1, after, plies + moving

    start = (jnp.int32(0), states, plies)
    _, states, _ = jax.lax.while_loop(lambda carry: jnp.any(going(*carry[1:])), move, start)
    result = read(jax.vmap(game.rewards)(states), colour)
    return devices.total(Tally(*(jnp.sum(real & x) for x in (result > 0, result == 0, result < 0))))
