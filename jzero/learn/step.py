"""The fused step: play, store, sample, update and gate, as one program on all devices."""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jzero import devices
from jzero.arena.agent import Agent, Weights
from jzero.arena.players import PURE_MCTS, RAVE_MCTS, Style
from jzero.arena.table import Mover, Tally, contest
from jzero.config import Config
from jzero.games import make
from jzero.games.base import choose
from jzero.learn import replay as buffer
from jzero.learn import selfplay, updates
from jzero.learn.replay import Replay
from jzero.learn.selfplay import Games
from jzero.learn.updates import Learner, Metrics


class Shared(NamedTuple):
    """The part of a run that is the same on every device."""

    learner: Learner
    seed: Array  # every random key comes from this and the iteration
    iteration: Array  # the number finished
    warm: Array  # bool: whether an adaptive warm start has yet to switch


class Lanes(NamedTuple):
    """The part that is dealt out over the devices."""

    games: Games
    replay: Replay


class RunState(NamedTuple):
    shared: Shared
    lanes: Lanes


def _keys(shared: Shared) -> Array:
    """This device's keys for self-play, training, the gate and the score."""
    key = jax.random.fold_in(jax.random.key(shared.seed), shared.iteration)
    return devices.own_keys(key, 4)


def step(config: Config, state: RunState) -> tuple[RunState, Metrics]:
    (learner, _, iteration, warm), (games, replay) = state
    agent = Agent(make(config.game), config.net)
    play_key, train_key, gate_key, _ = _keys(state.shared)
    metrics: Metrics = {}

    if config.train.records:
        pool = buffer.pool(replay, jnp.int32(0))
    else:
        games, replay, played = selfplay.play(
            config, agent, learner.player, play_key, iteration, warm, games, replay
        )
        metrics |= played._asdict()
        if config.warm_start.schedule == "adaptive":
            metrics["warm"] = warm
            warm &= played.default_lead <= 0
        else:
            del metrics["default_lead"]
        rows = selfplay.rows_per_iteration(config, agent.game)
        next_row = (iteration + 1) % config.train.window * rows
        pool = buffer.pool(replay, next_row, config.train.max_positions)

    trained, losses = updates.train(config, agent, train_key, iteration, learner, replay, pool)
    finite = jnp.isfinite(jnp.concatenate([x.ravel() for x in jax.tree.leaves(trained.weights)]))
    metrics |= {**losses, "finite": jnp.all(finite) & jnp.isfinite(losses["loss"])}

    if config.gate.games:
        style = Style(
            agent.game, config.net, dataclasses.replace(config.search, enhancement="none")
        )
        movers = _mover(style, trained.player), _mover(style, learner.player)
        tally = contest(agent.game, gate_key, config.gate.games, *movers)
        accepted = passes(tally, config.gate.threshold)
        trained = choose(accepted, trained, learner)
        metrics |= {f"gate_{name}": x for name, x in tally._asdict().items()}
        metrics["accepted"] = accepted

    shared = Shared(trained, state.shared.seed, iteration + 1, warm)
    return RunState(shared, Lanes(games, replay)), metrics


def passes(tally: Tally, threshold: float) -> Array:
    decided = tally.wins + tally.losses
    return (decided > 0) & (tally.wins >= threshold * decided - 1e-3)  # 0.55 * 400 is not quite 220


def _mover(style: Style, weights: Weights) -> Mover:
    return lambda key, states, active: style.judge(weights, key, states, active).action


def score(config: Config, shared: Shared) -> Tally:
    """The player's match against the fixed opponent."""
    game, settings = make(config.game), config.eval
    search = {"rave": RAVE_MCTS, "mcts": PURE_MCTS, "random": None}[settings.opponent]
    opponent = Style(
        game, None, search and dataclasses.replace(search, simulations=settings.simulations)
    )
    own = Style(game, config.net, config.search if settings.search else None)
    movers = _mover(own, shared.learner.player), _mover(opponent, None)
    return contest(game, _keys(shared)[3], settings.games, *movers)


def programs(config: Config) -> tuple[Any, Any]:
    """`step` and `score` on all devices. Runs that differ only in seed or length share them."""
    return _programs(dataclasses.replace(config, seed=0, iterations=0))


@functools.lru_cache(maxsize=4)
def _programs(config: Config) -> tuple[Any, Any]:
    return (
        devices.parallel(functools.partial(step, config), donate=True),
        devices.parallel(functools.partial(score, config)),
    )
