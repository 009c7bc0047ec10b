"""Tree search against mctx, and its memory, on hex9 with a trivial network.

jzero's cost a simulation does not depend on the tree's size. What limits it is the number of small
kernels in a round, each of which XLA's CPU runtime launches by itself. None of these remedies
gains more than about 12%, and each has a drawback:

- XLA drops optimisation barriers.
- 512-bit vectors, fast math, and the descent as one kernel need flags that change every program.
- An argmax in one pass loses precision and the order of ties.
- Keeping freed trees mapped avoids page faults, but holds the process at its peak memory.
"""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import mctx
import numpy as np
from jax import Array

import jzero
from benchmarks.timing import Row, Sample, compiled, keys, openings, rates
from jzero import devices, search

LANES = 128
GAME: Any = jzero.make("hex9")
_WEIGHTS = np.random.default_rng(0).normal(0, 0.2, (2, 81)).astype(np.float32)


def evaluate(key: Array | None, states: Any) -> search.Evaluation:
    """The value is a weighted sum of the stones, and it scales one fixed vector of logits."""
    value = jnp.tanh(jnp.sum(jax.vmap(GAME.board)(states).reshape(-1, 81) * _WEIGHTS[0], axis=1))
    return search.Evaluation(5 * value[:, None] * _WEIGHTS[1], value)


def _recurrent(params: None, key: Array, action: Array, before: Any) -> tuple[Any, Any]:
    states = jax.vmap(GAME.step)(before, action)
    return _arrival(states, states.done & ~before.done), states


def _arrival(states: Any, won: Array) -> mctx.RecurrentFnOutput:
    logits, value = evaluate(None, states)[:2]
    return mctx.RecurrentFnOutput(
        reward=won.astype(jnp.float32),
        discount=jnp.where(states.done, 0.0, -1.0),
        prior_logits=jnp.where(jax.vmap(GAME.legal_actions)(states), logits, -1e9),
        value=jnp.where(states.done, 0.0, value),
    )


def _like_mctx(policy: Callable[..., Any], simulations: int, **options: Any) -> Any:
    def run(key: Array, states: Any) -> tuple[int, Array]:
        logits, value = evaluate(key, states)[:2]
        root = mctx.RootFnOutput(prior_logits=logits, value=value, embedding=states)
        invalid = ~jax.vmap(GAME.legal_actions)(states)
        out = policy(None, key, root, _recurrent, simulations, invalid, **options)
        return simulations * len(value), out.action_weights

    return run


def _muzero(policy: Callable[..., Any], simulations: int) -> Any:
    """With plain Q values, so that the rule and the trees' depth are those of jzero's PUCT.

    mctx's default transform digs deeper trees, on which mctx is slower still.
    """
    return _like_mctx(policy, simulations, qtransform=lambda t, i: t.qvalues(i), pb_c_init=1.5)


def _puct(simulations: int) -> Any:
    def run(key: Array, states: Any) -> tuple[Array, Array]:
        out = search.puct_policy(
            key, GAME, states, evaluate, simulations=simulations, noise_fraction=0.25
        )
        return out.simulations, out.action_weights

    return run


def against_mctx(simulations: int, lanes: int = LANES) -> list[Sample]:
    """Simulations a second of jzero's PUCT, jzero's muzero_policy and mctx's."""
    runs = _puct(simulations), *(_muzero(m.muzero_policy, simulations) for m in (search, mctx))
    return rates(*(compiled(run, keys(), openings(GAME, lanes)) for run in runs))


def _stochastic(inputs: tuple[Any, Any]) -> Row:
    """Chance picks one of two outcomes after each move, and neither changes the position."""

    def decide(*args: Any) -> tuple[Any, Any]:
        step, states = _recurrent(*args)
        odds = jnp.zeros((len(step.value), 2))
        return mctx.DecisionRecurrentFnOutput(
            chance_logits=odds, afterstate_value=-step.value
        ), states

    def draw(params: None, key: Array, outcome: Array, states: Any) -> tuple[Any, Any]:
        step = _arrival(states, states.done)
        numbers = {"value": step.value, "reward": step.reward, "discount": step.discount}
        return mctx.ChanceRecurrentFnOutput(action_logits=step.prior_logits, **numbers), states

    def with_chance(policy: Callable[..., Any]) -> Callable[..., Any]:
        return lambda params, key, root, _, *rest, **options: policy(
            params, key, root, decide, draw, *rest, **options
        )

    runs = (_muzero(with_chance(m.stochastic_muzero_policy), 800) for m in (search, mctx))
    measure = "`stochastic_muzero_policy` against mctx's, 800 simulations"
    return Row(measure, *rates(*(compiled(run, *inputs) for run in runs)))


def rows() -> Iterator[Row]:
    puct, ours, theirs = against_mctx(800)
    yield Row("PUCT against `mctx.muzero_policy`, 800 simulations", puct, theirs)
    yield Row("`muzero_policy` against mctx's, 800 simulations", ours, theirs)

    inputs = keys(), openings(GAME, LANES)
    gumbels = (_like_mctx(m.gumbel_muzero_policy, 800) for m in (search, mctx))
    ours, theirs = rates(*(compiled(run, *inputs) for run in gumbels))
    yield Row("`gumbel_muzero_policy` against mctx's, 800 simulations", ours, theirs)
    yield _stochastic(inputs)

    def kibibytes(simulations: int) -> Sample:
        use = devices.parallel(_puct(simulations)).lower(*inputs).compile().memory_analysis()
        return Sample([(use.temp_size_in_bytes + use.output_size_in_bytes) / 1024])

    measure = "Search memory in KiB a device, 8,000 simulations against 800"
    yield Row(measure, kibibytes(8000), kibibytes(800))
