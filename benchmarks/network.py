"""How much of the network's speed self-play keeps, and what a threshold saves."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import jax
from jax import Array

from benchmarks.timing import Row, compiled, keys, openings, rates
from jzero import devices, make, search
from jzero.agent.view import Agent
from jzero.learn import loop, settings, state
from jzero.learn.selfplay import SelfPlay

RESIDUAL = {"family": "residual", "blocks": 10, "width": 32, "owner_head": False}
_WARM_UP = 8  # iterations, until the games are at every stage


def rows() -> Iterator[Row]:
    yield _self_play("Positions evaluated a second in default self-play, against the bare net", {})
    yield _self_play("The same with the 10x32 residual net", RESIDUAL)
    yield _threshold()


def _self_play(measure: str, net: dict[str, Any]) -> Row:
    config = settings.resolve(None, None, {"game": "hex9", "net": net})
    agent = Agent(make("hex9"), config.net)
    now = state.to_devices(loop.fresh_state(config, state.shapes(config)))
    weights = now.shared.learner.player

    def bare(batch: int) -> Callable[[], float]:
        def run(weights: Any, observations: Array) -> tuple[int, Any]:
            return len(observations), agent.network.apply(weights, observations)

        job = compiled(run, weights, jax.jit(jax.vmap(agent.observe))(openings(agent.game, batch)))
        return lambda: sum(job() for _ in range(2048 // batch))

    def play(lanes: Any, iteration: Array, key: Array, weights: Any) -> tuple[Any, Array, Array]:
        key = jax.random.fold_in(key, iteration)
        *lanes, played = SelfPlay.of(config).play(key, weights, iteration, *lanes)
        return lanes, iteration + 1, played.evaluations

    program, key = devices.parallel(play, donate=True), keys()
    lanes, iteration = list(now.lanes), now.shared.iteration

    def go_on() -> float:
        """As in training, the games carry over and the replay buffer is written in place."""
        nonlocal lanes, iteration
        lanes, iteration, evaluations = program(lanes, iteration, key, weights)
        return float(devices.first(evaluations))

    for _ in range(_WARM_UP):
        go_on()
    playing, *alone = rates(go_on, *map(bare, (32, 64, 128, 512)))
    return Row(measure, playing, max(alone, key=lambda sample: sample.median))


def _threshold() -> Row:
    config = settings.resolve(None, None, {"game": "hex9", "net": RESIDUAL})
    agent = Agent(make("hex9"), config.net)

    def think(threshold: int, weights: Any, key: Array, states: Any) -> tuple[Array, Array]:
        evaluate = agent.evaluator(weights)
        out = search.puct_policy(
            key, agent.game, states, evaluate, simulations=800, expand_threshold=threshold
        )
        return out.simulations, out.action_weights

    inputs = devices.replicate(state.random_weights(config)), keys(), openings(agent.game, 16)
    with_threshold, without = rates(
        *(compiled(functools.partial(think, t), *inputs) for t in (10, 0))
    )
    return Row("Simulations a second, threshold 10 against 0", with_threshold, without)
