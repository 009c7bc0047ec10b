"""A run's state on the host: its shapes, its start, and its way to and from the devices."""

import functools
from typing import Any

import jax
import numpy as np

from jzero import devices
from jzero.agent.view import Agent, Weights
from jzero.config import Config, NetConfig
from jzero.games import make
from jzero.learn import selfplay, updates
from jzero.learn.replay import Replay
from jzero.learn.step import Lanes, Rival, RunState, Shared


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
        return _first_shared(config, learner), selfplay.new_games(config, agent.game, lanes)

    shared, games = jax.eval_shape(start)
    rows = config.train.window * selfplay.rows_per_iteration(config, agent.game)
    return RunState(shared, Lanes(games, selfplay.empty_replay(agent, lanes, rows)))


def _first_shared(config: Config, learner: updates.Learner) -> Shared:
    rival = Rival(learner.player, *np.zeros(2, np.int32), *np.zeros(2, np.float32))
    counts: Any = np.uint32(config.seed), np.int32(0), np.bool_(True)
    return Shared(learner, *counts, rival if config.eval.rating else None)  # type: ignore[call-arg]


def first_learner(config: Config, weights: Weights) -> updates.Learner:
    start = functools.partial(updates.new_learner, config)
    return jax.jit(start, compiler_options=devices.quick_compile())(weights)


def first_games(config: Config) -> selfplay.Games:
    lanes = selfplay.lane_count(config)
    start = functools.partial(selfplay.new_games, config, make(config.game), lanes)
    return jax.jit(start, compiler_options=devices.quick_compile())()


def initial(config: Config, like: RunState, weights: Weights, replay: Replay | None) -> RunState:
    if replay is None:
        replay = jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), like.lanes.replay)
    shared = _first_shared(config, first_learner(config, weights))
    return RunState(shared, Lanes(first_games(config), replay))


def placed(like: RunState) -> RunState:
    """The shapes that `to_devices` gives."""
    lanes = jax.tree.map(
        lambda x: devices.one_each((devices.per_device(x.shape[0]), *x.shape[1:]), x.dtype),
        like.lanes,
    )
    return RunState(jax.tree.map(lambda x: devices.one_each(x.shape, x.dtype), like.shared), lanes)


def to_devices(state: RunState) -> RunState:
    return RunState(devices.replicate(state.shared), devices.deal(state.lanes))


def to_host(config: Config, state: RunState) -> RunState:
    """Every host must call it, and only the writer gets the lanes."""
    lanes = devices.collect(state.lanes, selfplay.lane_count(config))
    return RunState(devices.first(state.shared), lanes)
