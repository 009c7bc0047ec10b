"""One iteration's updates: a number of steps, whole epochs, or steps under KL control."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jzero import devices, schedule
from jzero.agent.view import Agent, Weights
from jzero.config import Config
from jzero.learn import losses, optimizers
from jzero.learn import replay as buffer
from jzero.learn.replay import Example, Pool, Replay
from jzero.nets import precision

Metrics = dict[str, Array]
_LOSS_SCALES = (2.0**12, 2.0**8, 2.0**4, 1.0)
_SAME_LOGITS = 1e-4


class Learner(NamedTuple):
    """The same on every device."""

    weights: Weights  # what the optimiser moves
    player: Weights  # what plays and is saved as the model: `weights` or their moving average
    optimizer: optax.OptState
    updates: Array
    multiplier: Array  # of the learning rate, under KL control


class Batch(NamedTuple):
    examples: Example
    z: Array  # [B]
    weight: Array  # [B]: zero for a slot that only pads the batch


def new_learner(config: Config, weights: Weights) -> Learner:
    optimizer = optimizers.build(config.train).init(weights["params"])
    return Learner(weights, weights, optimizer, jnp.int32(0), jnp.float32(1))


def update(
    config: Config, agent: Agent, rate: Array, key: Array, learner: Learner, batch: Batch
) -> tuple[Learner, Metrics]:
    """One step on the batch means over all devices."""

    def local_sums(params: Any) -> tuple[Metrics, Any]:
        out, statistics = agent.network.apply(
            {**learner.weights, "params": params},
            batch.examples.observation,
            training=True,
            mutable=["batch_stats"],
            rngs={"dropout": key},
        )
        found = losses.terms(config.loss, out, batch.examples, batch.z)
        if config.loss.l2:
            found["l2"] = optax.tree.norm(params, squared=True)
        sums = {name: jnp.sum(x * batch.weight) for name, x in found.items()}
        return sums, (statistics, _blindness(batch.examples.observation, out.logits))

    # The product loss needs the means over all devices before anything is differentiated, so the
    # chain rule is applied in two halves.
    params = learner.weights["params"]
    sums, pull_back, extras = jax.vjp(local_sums, params, has_aux=True)
    mass = jnp.sum(batch.weight)
    extras = jax.tree.map(lambda x: x * mass, extras)
    sums, extras, mass = devices.total((sums, extras, mass))
    means, (statistics, blind) = jax.tree.map(lambda x: x / mass, (sums, extras))
    loss, slopes = jax.value_and_grad(losses.join, 2)(config.loss, config.net.heads, means)

    def scaled_gradients(scale: Array | float) -> Any:
        (found,) = devices.total(pull_back(jax.tree.map(lambda x: x * scale / mass, slopes)))
        return jax.tree.map(lambda x: x / scale, found)

    narrow = precision.dtype(config.net.precision) == jnp.float16
    gradients = _within_float16(scaled_gradients, params) if narrow else scaled_gradients(1.0)

    steps, optimizer = optimizers.build(config.train).update(gradients, learner.optimizer, params)
    rate *= learner.multiplier * jnp.minimum((learner.updates + 1) / (config.train.warmup + 1), 1)
    params = jax.tree.map(lambda p, s: p + rate * s, params, steps)
    player = weights = {**learner.weights, **statistics, "params": params}
    if config.train.average:  # short at first, so that the random start is soon forgotten
        decay = jnp.minimum(config.train.average, learner.updates / (learner.updates + 10))
        player = optax.incremental_update(weights, learner.player, 1 - decay)
    metrics = {"loss": loss, **{f"{name}_loss": x for name, x in means.items() if name != "l2"}}
    metrics["blind"] = blind
    return Learner(weights, player, optimizer, learner.updates + 1, learner.multiplier), metrics


def _blindness(observations: Array, logits: Array) -> Array:
    """1 if different positions all get one policy, as they do once a head's ReLUs have died."""
    policies = logits - logits[:, :1]
    differ = jnp.any(observations != observations[0])
    return 1.0 * (differ & jnp.all(jnp.abs(policies - policies[0]) < _SAME_LOGITS))


def all_finite(tree: Any) -> Array:
    return jnp.all(jnp.isfinite(jnp.concatenate([x.ravel() for x in jax.tree.leaves(tree)])))


def _within_float16(scaled_gradients: Callable[[Array], Any], params: Any) -> Any:
    """The gradients under the largest loss scale at which none overflows.

    Unscaled, one example's share of them is too small for float16. Each update starts from the
    largest scale, so nothing is saved, and a run can move to another kind of device.
    """

    def overflowed(carry: tuple[Array, Any]) -> Array:
        tries, gradients = carry
        return (tries == 0) | (tries < len(_LOSS_SCALES)) & ~all_finite(gradients)

    def attempt(carry: tuple[Array, Any]) -> tuple[Array, Any]:
        return carry[0] + 1, scaled_gradients(jnp.array(_LOSS_SCALES)[carry[0]])

    return jax.lax.while_loop(overflowed, attempt, (jnp.int32(0), params))[1]


def learning_rate(config: Config, iteration: Array) -> Array:
    """Between two points of its schedule it changes by one factor each iteration."""
    rate: Any = config.train.learning_rate
    if points := schedule.points(config, "learning_rate"):
        since, rates = np.array(points, np.float32).T
        rate = jnp.exp(jnp.interp(config.schedule.start + iteration, since, np.log(rates)))
    return rate * config.train.decay ** iteration.astype(jnp.float32)


def train(
    config: Config,
    agent: Agent,
    key: Array,
    iteration: Array,
    learner: Learner,
    replay: Replay,
    pool: Pool,
) -> tuple[Learner, Metrics]:
    """Returns the mean of each loss over the updates, and their number."""
    settings = config.train
    rate = learning_rate(config, iteration)
    slots = devices.per_device(settings.batch)
    size, everyone = jnp.maximum(pool.size, 1), devices.total(pool.size)
    in_order, future = buffer.in_order(pool), config.net.future_head

    def batch_at(draws: Array, index: Array, weight: Array) -> Batch:
        examples, z = buffer.gather(replay, pool, index, agent.game.max_moves, future)
        if settings.symmetry:
            examples = buffer.augment(draws, examples, agent.game.symmetries())
        return Batch(examples, z, weight.astype(jnp.float32))

    def sample(key: Array) -> Batch:
        """Weighted by this device's share of the buffer, so every position counts the same."""
        which, turns = jax.random.bits(key, (2, slots))
        index = in_order[which % size.astype(jnp.uint32)]
        return batch_at(turns, index, jnp.full(slots, pool.size / jnp.maximum(everyone, 1)))

    def step(key: Array, carry: tuple[Learner, Metrics], batch: Batch) -> tuple[Learner, Metrics]:
        learner, metrics = update(
            config, agent, rate, jax.random.fold_in(key, 2**31), carry[0], batch
        )
        return learner, {name: carry[1][name] + x for name, x in metrics.items()}

    def sampled_step(i: Array, carry: tuple[Learner, Metrics]) -> tuple[Learner, Metrics]:
        step_key = jax.random.fold_in(key, i)
        return step(step_key, carry, sample(step_key))

    def epoch(i: Array, carry: tuple[Learner, Metrics]) -> tuple[Learner, Metrics]:
        order_key, epoch_key = jax.random.split(jax.random.fold_in(key, i))
        order = jnp.argsort(
            jnp.where(pool.ready, jax.random.uniform(order_key, pool.ready.shape), 2)
        )

        def next_batch(j: Array, carry: tuple[Learner, Metrics]) -> tuple[Learner, Metrics]:
            place, step_key = j * slots + jnp.arange(slots), jax.random.fold_in(epoch_key, j)
            turns = jax.random.bits(step_key, (slots,))
            return step(step_key, carry, batch_at(turns, order[place % size], place < pool.size))

        return jax.lax.fori_loop(0, -(-devices.largest(pool.size) // slots), next_batch, carry)

    names = ["loss", "blind"]
    names += [f"{name}_loss" for name in losses.names(config.loss, config.net.heads)]
    names += ["owner_loss"] * (replay.moves is not None) + ["future_loss"] * future
    carry = learner, dict.fromkeys(names, jnp.float32(0))
    extra: Metrics = {}
    if settings.kl_target:
        steps = jnp.where(everyone > 0, settings.steps, 0)
        carry, extra = _under_kl_control(config, agent, key, step, carry, sample(key), steps)
    elif settings.epochs:
        carry = jax.lax.fori_loop(0, settings.epochs, epoch, carry)
    else:
        # The test stands outside, because a GPU waits on each round of a loop of unknown length.
        all_steps = functools.partial(jax.lax.fori_loop, 0, settings.steps, sampled_step)
        carry = jax.lax.cond(everyone > 0, all_steps, lambda same: same, carry)
    updates = carry[0].updates - learner.updates
    means = {name: x / jnp.maximum(updates, 1) for name, x in carry[1].items()}
    return carry[0], {
        **means,
        **extra,
        "updates": updates,
        "buffer": everyone,
        "learning_rate": rate,
    }


def next_multiplier(multiplier: Array, kl: Array, target: float) -> Array:
    slower, faster = (kl > 2 * target) & (multiplier > 0.1), (kl < target / 2) & (multiplier < 10)
    return jnp.where(slower, multiplier / 1.5, jnp.where(faster, multiplier * 1.5, multiplier))


def _under_kl_control(
    config: Config,
    agent: Agent,
    key: Array,
    step: Callable[..., tuple[Learner, Metrics]],
    carry: tuple[Learner, Metrics],
    batch: Batch,
    steps: Array,
) -> tuple[tuple[Learner, Metrics], Metrics]:
    """Steps on one batch until the policy has moved too far, then adapts the learning rate."""
    target = config.train.kl_target

    def log_policy(learner: Learner) -> Array:
        out: Any = agent.network.apply(learner.weights, batch.examples.observation)
        return losses.log_policy(out.logits, batch.examples.legal)

    old = log_policy(carry[0])

    def one_step(loop: tuple[Array, Array, Any]) -> tuple[Array, Array, Any]:
        i, _, carry = loop
        carry = step(jax.random.fold_in(key, 2**30 + i), carry, batch)
        kl = jnp.sum(jnp.exp(old) * (old - log_policy(carry[0])), -1)
        return i + 1, devices.total(jnp.mean(kl * batch.weight)), carry

    _, kl, (learner, sums) = jax.lax.while_loop(
        lambda loop: (loop[0] < steps) & (loop[1] <= 4 * target),
        one_step,
        (jnp.int32(0), jnp.float32(0), carry),
    )
    multiplier = next_multiplier(learner.multiplier, kl, target)
    learner = learner._replace(multiplier=jnp.where(steps > 0, multiplier, learner.multiplier))
    return (learner, sums), {"kl": kl, "lr_multiplier": learner.multiplier}
