"""The loss terms of each example, and how their batch means are joined."""

import jax
import jax.numpy as jnp
from jax import Array

from jzero.config import LossConfig
from jzero.learn.replay import Example
from jzero.nets import Prediction


def log_policy(logits: Array, legal: Array) -> Array:
    """Over the legal moves, and zero elsewhere."""
    return jnp.where(legal, jax.nn.log_softmax(jnp.where(legal, logits, -1e9)), 0)


def _mean_over(x: Array, moves: Array) -> Array:
    return jnp.sum(x, -1, where=moves) / jnp.maximum(jnp.sum(moves, -1), 1)


def names(config: LossConfig, heads: int) -> list[str]:
    """The policy and value terms in use."""
    q_terms = ("r1", "r2", "r3", "search_q") if heads == 3 else ()
    return ["policy", "value", *(name for name in q_terms if getattr(config, name))]


def terms(config: LossConfig, out: Prediction, batch: Example, z: Array) -> dict[str, Array]:
    """Each term before its weight, as [B]. One whose weight is zero is left out."""
    share = config.search_value * jnp.any(batch.searched, -1)
    target = (1 - share) * z + share * batch.value
    found = {
        "policy": -jnp.sum(batch.policy * log_policy(out.logits, batch.legal), -1),
        "value": batch.scored * (target - out.value) ** 2,
    }
    if out.owner is not None and batch.owner is not None:
        found["owner"] = _mean_over((batch.owner - out.owner) ** 2, batch.legal)
    if out.future is not None and batch.future is not None:
        found["future"] = jnp.mean((batch.future - out.future) ** 2, (1, 2, 3))
    if out.q is None:
        return found

    against_result = batch.scored[:, None] * (z[:, None] + out.q) ** 2
    if config.r1:
        found["r1"] = 0.5 * _mean_over(against_result, batch.played)
    if config.r2:
        applies = ~batch.sampled if config.r2_after_sampling else 1
        found["r2"] = applies * jnp.maximum(-z, 0) * _mean_over(against_result, batch.legal)
    if config.r3:
        found["r3"] = (jnp.min(jnp.where(batch.legal, out.q, 1), -1) + out.value) ** 2
    if config.search_q:
        # A recorded game has no search, so its result stands for the value of the move played.
        found["search_q"] = jnp.where(
            jnp.any(batch.searched, -1),
            _mean_over((batch.action_values + out.q) ** 2, batch.searched),
            0.5 * _mean_over(against_result, batch.played),
        )
    return found


def join(config: LossConfig, heads: int, means: dict[str, Array]) -> Array:
    """The loss, from the batch means of the terms."""
    policy, value = means["policy"], means["value"]
    if heads == 3:
        q_terms = names(config, heads)[2:]
        value = 0.5 * value + sum(getattr(config, name) * means[name] for name in q_terms)
    loss = {
        "sum": policy + config.value_weight * value,
        "policy": policy,
        "value": value,
        "weighted": config.policy_share * policy + (1 - config.policy_share) * value,
        "product": policy * value,
    }[config.kind]
    extras = (name for name in ("owner", "future", "l2") if name in means)
    return loss + sum(getattr(config, name) * means[name] for name in extras)
