"""The random openings that self-play's games start from."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jzero.agent.table import random_openings
from jzero.config import SelfPlayConfig
from jzero.games.base import Game, State
from jzero.search.tree import Evaluate


class Openings(NamedTuple):
    """One a lane."""

    states: State
    plies: Array


def _lengths(game: Game, settings: SelfPlayConfig, draw: Array, first: Array) -> Array:
    """Usually short. A run's `first` games start at every depth, so that results come at once."""
    plies = draw**2 * (settings.random_plies + 1)
    if not settings.games:
        plies = jnp.where(first, draw * 2 * settings.random_plies, plies)
    return jnp.minimum(plies.astype(jnp.int32), game.max_moves - 1)


def drawn(game: Game, settings: SelfPlayConfig, key: Array, first: Array, fresh: Array) -> Openings:
    """An opening for each lane that is `fresh`."""
    draws = jax.random.uniform(key, (2 * settings.random_plies + 1, len(fresh)))
    plies = _lengths(game, settings, draws[-1], first) * fresh
    return Openings(*random_openings(game, draws, plies))


def most_even(
    game: Game, settings: SelfPlayConfig, key: Array, first: Array, lanes: int, evaluate: Evaluate
) -> Openings:
    """For each lane, the one of `settings.openings` whose value is nearest to zero.

    A lane's candidates have one length, or the shortest would nearly always be chosen.
    """
    draws = jax.random.uniform(key, (2 * settings.random_plies + 1, settings.openings * lanes))
    plies = jnp.tile(_lengths(game, settings, draws[-1, :lanes], first), settings.openings)
    candidates = Openings(*random_openings(game, draws, plies))
    lead = jnp.abs(evaluate(key, candidates.states).value).reshape(-1, lanes)
    best = jnp.argmin(lead, 0) * lanes + jnp.arange(lanes)
    return jax.tree.map(lambda x: x[best], candidates)


def dealt(stock: Openings, fresh: Array, ended: Array) -> Openings:
    """The next of `stock` for each lane that is `fresh`, once `ended` games have ended.

    Games that start before any has ended take theirs from the back, and the others from the front.
    """
    index = (ended.astype(jnp.int32) - jnp.cumsum(fresh)) % len(fresh)
    return jax.tree.map(lambda x: x[index], stock)
