"""The fused step: play, store, sample, update and gate, as one program on all devices."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero.config import Config, schedule
from jzero.config.checks import waits_for_results
from jzero.games.base import choose
from jzero.learn import matches, regimes
from jzero.learn import replay as buffer
from jzero.learn.replay import Pool, Replay
from jzero.learn.selfplay import SelfPlay
from jzero.learn.state import Lanes, RunState
from jzero.learn.update import Metrics, Trainer, all_finite

_LONG_GAME = 256  # plies. The window would be slow to grow back as far as such a game's opening


def step(config: Config, state: RunState) -> tuple[RunState, Metrics]:
    """One iteration."""
    (learner, _, iteration, warm, _), (games, replay) = state
    keys = state.shared.keys()
    metrics: Metrics = {"miscounted": jnp.float32(0), "illegal": jnp.float32(0)}

    if config.train.records:
        pool = buffer.pool(replay, jnp.int32(0))
    else:
        selfplay = SelfPlay.of(config)
        games, replay, played = selfplay.play(
            keys.play, learner.player, iteration, games, replay, warm
        )
        metrics |= played._asdict()
        if config.warm_start.schedule == "adaptive":
            metrics["warm"] = warm
            warm &= played.default_lead <= 0
        else:
            del metrics["default_lead"]
        pool = _recent(config, selfplay, iteration, replay)
        if pool.returns is not None:
            del metrics["black_wins"], metrics["draws"]
            metrics |= {f"return_{name}": x for name, x in pool.returns._asdict().items()}

    rate = learning_rate(config, iteration)
    trained, losses = regimes.train(Trainer.of(config), keys.train, rate, learner, replay, pool)
    metrics |= {**losses, "finite": all_finite((trained.weights, losses["loss"]))}
    metrics["visits_add_up"] = metrics.pop("miscounted") == 0
    metrics["moves_legal"] = metrics.pop("illegal") == 0

    if config.gate.games:
        tally = matches.gate(config, keys.gate, trained.player, learner.player)
        accepted = matches.passes(tally, config.gate.threshold)
        trained = choose(accepted, trained, learner)
        metrics |= {f"gate_{name}": x for name, x in tally._asdict().items()}
        metrics["accepted"] = accepted

    shared = state.shared._replace(learner=trained, iteration=iteration + 1, warm=warm)
    return RunState(shared, Lanes(games, replay)), metrics


def _recent(config: Config, selfplay: SelfPlay, iteration: Array, replay: Replay) -> Pool:
    """Early games soon become useless, so the window starts small and grows with the run."""
    rows = jnp.ceil(config.train.recent * (config.schedule.start + iteration) + 1) * selfplay.rows
    whole_games = waits_for_results(config, selfplay.agent.game.num_players)
    if whole_games and not config.selfplay.games:  # the newest rows hold games in progress
        longest = selfplay.agent.game.max_moves
        rows += longest if longest > _LONG_GAME else longest // 2
    return selfplay.pool(iteration, replay, rows, config.train.max_positions, config.loss.td_lambda)


def learning_rate(config: Config, iteration: Array) -> Array:
    """Between two points of its schedule it changes by one factor each iteration."""
    rate: Any = config.train.learning_rate
    if points := schedule.points(config, "learning_rate"):
        since, rates = np.array(points, np.float32).T
        rate = jnp.exp(jnp.interp(config.schedule.start + iteration, since, np.log(rates)))
    return rate * config.train.decay ** iteration.astype(jnp.float32)
