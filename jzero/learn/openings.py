"""The random openings that self-play's games start from."""

import jax
import jax.numpy as jnp
from jax import Array

from jzero.agent.table import Openings, random_openings
from jzero.config import SelfPlayConfig
from jzero.games.base import Game
from jzero.search.tree import Evaluate


def _draws(
    game: Game, settings: SelfPlayConfig, key: Array, first: Array, count: int
) -> tuple[Array, Array]:
    """For `count` openings: a uniform draw for each ply that one could have, and their lengths.

    They are usually short. A run's `first` games start at every depth, so results come at once.
    """
    deepest = settings.random_plies * (1 if settings.fixed_plan else 2)
    draws = jax.random.uniform(key, (deepest + 1, count))
    plies = draws[-1] ** 2 * (settings.random_plies + 1)
    if settings.one_ply:
        cut = jax.random.bernoulli(jax.random.fold_in(key, 1), settings.one_ply, (count,))
        plies = jnp.where(cut, min(settings.random_plies, 1), plies)
    if not settings.games:
        plies = jnp.where(first, draws[-1] * deepest, plies)
    return draws, jnp.minimum(plies.astype(jnp.int32), game.max_moves - 1)


def _played(
    game: Game, settings: SelfPlayConfig, key: Array, draws: Array, plies: Array
) -> Openings:
    most = settings.random_plies if settings.fixed_plan else None
    return random_openings(game, key, draws, plies, most)


def drawn(game: Game, settings: SelfPlayConfig, key: Array, first: Array, fresh: Array) -> Openings:
    """An opening for each lane that is `fresh`."""
    draws, plies = _draws(game, settings, key, first, len(fresh))
    return _played(game, settings, key, draws, plies * fresh)


def valued_per_lane(settings: SelfPlayConfig) -> int:
    """The openings that the network values each iteration."""
    return settings.openings if settings.random_plies and settings.openings > 1 else 0


def most_even(
    game: Game, settings: SelfPlayConfig, key: Array, first: Array, lanes: int, evaluate: Evaluate
) -> Openings:
    """For each lane, the one of `settings.openings` whose value is nearest to zero.

    A lane's candidates have one length, or the shortest would nearly always be chosen.
    """
    draws, plies = _draws(game, settings, key, first, settings.openings * lanes)
    candidates = _played(game, settings, key, draws, jnp.tile(plies[:lanes], settings.openings))
    lead = jnp.abs(evaluate(key, candidates.states).value).reshape(-1, lanes)
    best = jnp.argmin(lead, 0) * lanes + jnp.arange(lanes)
    return jax.tree.map(lambda x: x[best], candidates)


def dealt(stock: Openings, fresh: Array, ended: Array) -> Openings:
    """The next of `stock` for each lane that is `fresh`, once `ended` games have ended.

    Games that start before any has ended take theirs from the back, and the others from the front.
    """
    index = (ended.astype(jnp.int32) - jnp.cumsum(fresh)) % len(fresh)
    return jax.tree.map(lambda x: x[index], stock)
