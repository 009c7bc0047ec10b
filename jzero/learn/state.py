"""A run's state on the host: its shapes, its start, and its memory need."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jzero import devices
from jzero.agent.think import new_tree
from jzero.agent.view import Agent, Weights
from jzero.config import Config, NetConfig, uses_rave
from jzero.errors import JzeroError
from jzero.games import make
from jzero.games.base import initial_states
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
    lanes = devices.collect(state.lanes, selfplay.lane_count(config))
    return RunState(devices.first(state.shared), lanes)


def _bytes(tree: Any) -> int:
    return sum(math.prod(x.shape) * x.dtype.itemsize for x in jax.tree.leaves(tree))


def memory_need(config: Config, like: RunState) -> dict[str, int]:
    """A generous estimate of the bytes on one device, by the settings that cause them."""
    game, net, search = make(config.game), config.net, config.search
    lanes = devices.per_device(max(selfplay.lane_count(config), config.gate.games))
    tree = jax.eval_shape(
        lambda: new_tree(
            game, initial_states(game, 1), search, uses_rave(config), config.selfplay.reuse_tree
        )
    )
    layer = 4 * math.prod(like.lanes.replay.examples.observation.shape[2:4]) * net.width
    layers = 2 * net.blocks + 2 if net.family in ("pooled", "residual") else 8
    images = len(game.symmetries().cells) if search.symmetry else 1
    opponent_nodes = devices.per_device(config.eval.games) * config.eval.simulations
    return {
        # Saving a checkpoint makes two more copies.
        "the replay buffer (train.window, selfplay.lanes)": 3
        * _bytes(like.lanes)
        // devices.count(),
        "the search trees (search.simulations, selfplay.lanes)": 2 * lanes * _bytes(tree),
        "the opponent's trees (eval.simulations, eval.games)": 48
        * game.num_actions
        * opponent_nodes,
        "the network (net.width, net.blocks, train.batch)": 3 * _bytes(like.shared)
        + layer * (4 * layers * devices.per_device(config.train.batch) + 12 * lanes * images),
    }


def check_memory(config: Config, like: RunState) -> None:
    need, have = memory_need(config, like), devices.memory_per_device()
    if sum(need.values()) > have:
        cause = max(need, key=need.__getitem__)
        raise JzeroError(
            f"this run needs about {sum(need.values()) / 2**30:,.1f} GiB of memory on each device, "
            f"and {have / 2**30:.1f} GiB is free; the largest part is {cause}"
        )
