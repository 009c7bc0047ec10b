"""A run's state on the host: its shapes, its start, and its way to and from the devices."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jzero import devices
from jzero.agent.view import Agent, Weights
from jzero.config import Config, NetConfig
from jzero.games import make
from jzero.learn import selfplay, updates
from jzero.learn.replay import Replay
from jzero.learn.step import Lanes, RunState, Shared


@functools.lru_cache(maxsize=8)
def _initialiser(game: str, net: NetConfig) -> Any:
    # It runs once, so optimising it would cost more than it saves.
    agent = Agent(make(game), net)
    return jax.jit(
        lambda seed: agent.init(jax.random.key(seed)), compiler_options=devices.quick_compile()
    )


def random_weights(config: Config) -> Weights:
    return _initialiser(config.game, config.net)(~np.uint32(config.seed))


def shapes(config: Config) -> RunState:
    """The state with lanes not yet dealt out. Records make a buffer of their own length."""
    agent, lanes = Agent(make(config.game), config.net), selfplay.lane_count(config)

    def start() -> tuple[Shared, selfplay.Games]:
        learner = updates.new_learner(config, agent.init(jax.random.key(0)))
        shared = Shared(learner, jnp.uint32(0), jnp.int32(0), jnp.bool(True))
        return shared, selfplay.new_games(config, agent.game, lanes)

    shared, games = jax.eval_shape(start)
    rows = config.train.window * selfplay.rows_per_iteration(config, agent.game)
    return RunState(shared, Lanes(games, selfplay.empty_replay(agent, lanes, rows)))


def initial(config: Config, like: RunState, weights: Weights, replay: Replay | None) -> RunState:
    game, lanes = make(config.game), selfplay.lane_count(config)
    learner, games = jax.jit(
        lambda w: (updates.new_learner(config, w), selfplay.new_games(config, game, lanes)),
        compiler_options=devices.quick_compile(),
    )(weights)
    if replay is None:
        replay = jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), like.lanes.replay)
    shared = Shared(learner, jnp.uint32(config.seed), jnp.int32(0), jnp.bool(True))
    return RunState(shared, Lanes(games, replay))


def to_devices(state: RunState) -> RunState:
    return RunState(devices.replicate(state.shared), devices.deal(state.lanes))


def to_host(config: Config, state: RunState) -> RunState:
    """Every host must call it, and only the writer gets the lanes."""
    lanes = devices.collect(state.lanes, selfplay.lane_count(config))
    return RunState(devices.first(state.shared), lanes)
