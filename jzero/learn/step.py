"""The fused step: play, store, sample, update and gate, as one program on all devices."""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jzero import devices
from jzero.agent.style import PURE_MCTS, RAVE_MCTS, Style
from jzero.agent.table import Tally, contest
from jzero.agent.view import Agent, Weights
from jzero.config import Config, EvalConfig, ScheduleConfig
from jzero.games import make
from jzero.games.base import choose
from jzero.learn import replay as buffer
from jzero.learn import selfplay, updates
from jzero.learn.replay import Replay
from jzero.learn.selfplay import Games
from jzero.learn.updates import Learner, Metrics

_DUEL_OPENING = 6  # random plies: enough that even Othello seldom repeats a game


class Rival(NamedTuple):
    """An earlier network, against which the run is rated."""

    weights: Weights
    iteration: Any  # that it is from
    last_match: Any  # the iteration at which it was last played
    rating: Any
    variance: Any


class Shared(NamedTuple):
    """The part of a run that is the same on every device."""

    learner: Learner
    seed: Array  # every random key comes from this and the iteration
    iteration: Array  # the number finished
    warm: Array  # bool: whether an adaptive warm start has yet to switch
    rival: Rival | None = None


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
    (learner, _, iteration, warm, _), (games, replay) = state
    agent = Agent(make(config.game), config.net)
    play_key, train_key, gate_key, _ = _keys(state.shared)
    metrics: Metrics = {"miscounted": jnp.float32(0), "illegal": jnp.float32(0)}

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
        # Early games soon become useless, so the window starts small and grows with the run.
        recent = jnp.ceil(config.train.recent * (config.schedule.start + iteration) + 1) * rows
        recent += 0 if config.selfplay.games else agent.game.max_moves // 2  # games in progress
        pool = buffer.pool(replay, next_row, recent, config.train.max_positions)

    trained, losses = updates.train(config, agent, train_key, iteration, learner, replay, pool)
    metrics |= {**losses, "finite": updates.all_finite((trained.weights, losses["loss"]))}
    metrics["visits_add_up"] = metrics.pop("miscounted") == 0
    metrics["moves_legal"] = metrics.pop("illegal") == 0

    if config.gate.games:
        tally = _gate(config, gate_key, trained.player, learner.player)
        accepted = passes(tally, config.gate.threshold)
        trained = choose(accepted, trained, learner)
        metrics |= {f"gate_{name}": x for name, x in tally._asdict().items()}
        metrics["accepted"] = accepted

    shared = state.shared._replace(learner=trained, iteration=iteration + 1, warm=warm)
    return RunState(shared, Lanes(games, replay)), metrics


def passes(tally: Tally, threshold: float) -> Array:
    decided = tally.wins + tally.losses
    return (decided > 0) & (tally.wins >= threshold * decided - 1e-3)  # 0.55 * 400 is not quite 220


def _gate(config: Config, key: Array, candidate: Weights, current: Weights) -> Tally:
    search = dataclasses.replace(config.search, enhancement="none")
    style = Style(make(config.game), config.net, search)

    def mover(seat: Array, *turn: Any) -> Array:
        return style.judge(choose(seat == 0, candidate, current), *turn).action

    return contest(style.game, key, config.gate.games, mover)


def score(config: Config, shared: Shared) -> Tally:
    """The player's match against the fixed opponent."""
    game, settings = make(config.game), config.eval
    search = {"rave": RAVE_MCTS, "mcts": PURE_MCTS, "random": None}[settings.opponent]
    opponent = Style(
        game, None, search and dataclasses.replace(search, simulations=settings.simulations)
    )
    own = Style(game, config.net, config.search if settings.search else None)

    def mover(seat: Array, *turn: Any) -> Array:
        return jax.lax.cond(
            seat == 0,
            lambda: own.judge(shared.learner.player, *turn).action,
            lambda: opponent.judge(None, *turn).action,
        )

    return contest(game, _keys(shared)[3], settings.games, mover)


def duel(config: Config, shared: Shared, number: Array) -> Tally:
    """One round of the bare player's match against the rival."""
    style, rival = Style(make(config.game), config.net), shared.rival
    assert rival is not None

    def mover(seat: Array, *turn: Any) -> Array:
        return style.judge(choose(seat == 0, shared.learner.player, rival.weights), *turn).action

    key = jax.random.fold_in(_keys(shared)[3], number)
    return contest(style.game, key, config.eval.games, mover, _DUEL_OPENING)


def programs(config: Config) -> tuple[Any, Any, Any]:
    """`step`, `score` and `duel` on all devices. Runs and stages share whichever they can."""
    read = ScheduleConfig(start=config.schedule.start, learning_rate=config.schedule.learning_rate)
    stepped = dataclasses.replace(config, seed=0, iterations=0, schedule=read, eval=EvalConfig())
    played = Config(game=config.game, net=config.net, eval=config.eval)
    if config.eval.search:
        played = dataclasses.replace(played, search=config.search)
    return _program(step, stepped), _program(score, played), _program(duel, played)


@functools.lru_cache(maxsize=12)
def _program(function: Any, config: Config) -> Any:
    return devices.parallel(functools.partial(function, config), donate=function is step)
