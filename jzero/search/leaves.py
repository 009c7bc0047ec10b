"""Leaf values: each function makes an `Evaluate`, or wraps one."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jzero.search.rows import best, read
from jzero.search.tree import Evaluate, Evaluation, Rules


def uniform(rules: Rules) -> Evaluate:
    """No knowledge: a value of zero, and priors equal but for a trace of noise that breaks ties."""

    def evaluate(key: Array, states: Any) -> Evaluation:
        shape = jax.eval_shape(jax.vmap(rules.legal_actions), states).shape
        return Evaluation(1e-3 * jax.random.uniform(key, shape), jnp.zeros(shape[0]))

    return evaluate


def with_rollouts(rules: Rules, inner: Evaluate, weight: Array | float = 1.0) -> Evaluate:
    """`(1 - weight) * value + weight * a random rollout`. A weight may be given for each lane.

    When every weight is zero, no rollout runs.
    """

    def evaluate(key: Array, states: Any) -> Evaluation:
        key, rollout_key = jax.random.split(key)
        verdict = inner(key, states)
        lanes, actions = verdict.prior_logits.shape
        weights = jnp.repeat(jnp.ravel(weight), lanes // jnp.size(weight))  # a lane's leaves

        def roll() -> tuple[Array, Array]:
            rewards, played = jax.vmap(rules.playout)(jax.random.split(rollout_key, lanes), states)
            return read(rewards, jax.vmap(rules.to_play)(states)).astype(jnp.float32), played

        def skip() -> tuple[Array, Array]:
            return jnp.zeros(lanes), jnp.zeros((lanes, 2, actions), bool)

        result, played = jax.lax.cond(jnp.any(weights > 0), roll, skip)
        value = (1 - weights) * verdict.value + weights * result
        return verdict._replace(value=value, played=played & (weights > 0)[:, None, None])

    return evaluate


def with_q(rules: Rules, inner: Evaluate, weight: float, by_prior: bool = False) -> Evaluate:
    """`(1 - weight) * v + weight * x`, where x is -min q, or -q of the highest-prior move."""

    def evaluate(key: Array, states: Any) -> Evaluation:
        verdict = inner(key, states)
        if verdict.q is None:
            raise ValueError("combining v and q needs an evaluation with q")
        preference = verdict.prior_logits if by_prior else -verdict.q
        move = best(jnp.where(jax.vmap(rules.legal_actions)(states), preference, -jnp.inf))
        value = (1 - weight) * verdict.value - weight * read(verdict.q, move)
        return verdict._replace(value=value)

    return evaluate
