"""Random games, which must agree in every bit."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero.checkup.trial import Finding, Trial, for_cpu
from jzero.games import make
from jzero.games.base import Game, State, choose, initial_states

BUILT_IN = ("hex9", "othello8", "connect4", "gomoku9")
LANES = 32
_MOST_PLIES = 100


class Ply(NamedTuple):
    states: State
    legal: Array
    observation: Array
    rewards: Array


def _ply(game: Game, states: State, draws: Array) -> tuple[State, Ply]:
    """The draws are whole numbers, so no rounding can choose another move."""
    legal = jax.vmap(game.legal_actions)(states)
    after = jax.vmap(game.step)(states, jnp.argmax(legal * draws, -1))
    seen = Ply(states, legal, jax.vmap(game.observe)(states), jax.vmap(game.rewards)(after))
    return choose(jax.vmap(game.is_terminal)(after), initial_states(game, LANES), after), seen


def _play(game: Game, draws: Array) -> Ply:
    return jax.lax.scan(functools.partial(_ply, game), initial_states(game, LANES), draws)[1]


def _draws(game: Game) -> np.ndarray:
    shape = (min(game.max_moves, _MOST_PLIES), LANES, game.num_actions)
    return np.random.default_rng(0).integers(1, 2**30, shape, np.int32)


@functools.cache
def positions(game: Game) -> State:
    """Unfinished positions from early to late, played on the CPU."""
    draws = _draws(game)
    states = for_cpu(functools.partial(_play, game), draws)().states
    lanes = np.arange(LANES)
    return jax.tree.map(lambda x: x[lanes * len(draws) // LANES, lanes], states)


def _judge(found: Any, expected: Any) -> Finding:
    same = jax.tree.map(lambda a, b: (a == b).reshape(*a.shape[:2], -1).all(-1), found, expected)
    agreed = np.all(jax.tree.leaves(same), axis=0)
    return Finding(agreed.all(), f"{agreed.sum():,} of {agreed.size:,} positions are the same")


def trial(name: str) -> Trial:
    game = make(name)
    return Trial(functools.partial(_play, game), _draws(game), _judge)
