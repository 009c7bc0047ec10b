"""AlphaZero as it is usually put together from mctx and Pgx, to compare jzero's loop with.

Only the network is jzero's. Nothing here is slowed on purpose: games carry over between
iterations, the examples stay on the device, and an iteration is one compiled program.
"""

from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import mctx
import optax
import pgx.hex
from jax import Array
from pgx.experimental import auto_reset

from benchmarks.timing import keys
from benchmarks.workloads import Iterate
from jzero import JzeroError, devices, make
from jzero.agent.view import Agent
from jzero.config import Config
from jzero.devices import AXIS
from jzero.games.base import initial_states

_OPTIMIZER = optax.adam(1e-3)


class Hex(pgx.hex.Hex):
    """Pgx 2.6 starts every size of Hex on an 11x11 board."""

    def _init(self, key: Array) -> Any:
        state, cells = super()._init(key), self.size**2
        empty = state._x._replace(board=jnp.zeros(cells, jnp.int32))
        return state.replace(_x=empty, legal_action_mask=jnp.arange(cells + 1) < cells)


def _legal(states: Any) -> Array:
    """Without Pgx's last action, the swap."""
    return states.legal_action_mask[:, :-1]


class Progress(NamedTuple):
    key: Array
    weights: Any
    optimizer: optax.OptState
    states: Any


class Examples(NamedTuple):
    observation: Array
    policy: Array
    value: Array  # the game's result for the player to move
    finished: Array  # whether the game ended within the iteration, so that `value` is known


def value_targets(rewards: Array, ended: Array) -> tuple[Array, Array]:
    """From each ply's reward for its mover, [plies, lanes]: its `value` and `finished`."""

    def back(later: Array, ply: tuple[Array, Array]) -> tuple[Array, Array]:
        reward, ends = ply
        value = jnp.where(ends, reward, -later)
        return value, value

    _, values = jax.lax.scan(back, jnp.zeros_like(rewards[0]), (rewards, ended), reverse=True)
    return values, jax.lax.cumsum(ended.astype(jnp.int32), reverse=True) > 0


class PlainLearner(NamedTuple):
    """The sizes are those of one device. The methods run under `jax.pmap`."""

    env: Hex
    network: nn.Module
    input_shape: tuple[int, ...]  # Pgx's observation is cut and padded to it, for equal arithmetic
    lanes: int
    plies: int
    simulations: int
    considered: int
    batch: int
    steps: int

    def start(self, key: Array) -> Progress:
        states = jax.vmap(self.env.init)(jax.random.split(key, self.lanes))
        weights = self.network.init(jax.random.key(0), self._observe(states))
        return Progress(key, weights, _OPTIMIZER.init(weights["params"]), states)

    def iterate(self, now: Progress) -> tuple[Progress, dict[str, Array]]:
        key, play_key, train_key = jax.random.split(now.key, 3)
        states, examples = self._play(now.weights, play_key, now.states)
        weights, optimizer, loss = self._train(now.weights, now.optimizer, train_key, examples)
        simulations = jax.lax.psum(jnp.float32(self.lanes * self.plies * self.simulations), AXIS)
        return Progress(key, weights, optimizer, states), {"loss": loss, "simulations": simulations}

    def _observe(self, states: Any) -> Array:
        side, _, planes = self.input_shape
        margin, seen = (side - self.env.size) // 2, states.observation[..., :planes]
        return jnp.pad(seen, ((0, 0), (margin,) * 2, (margin,) * 2, (0, planes - seen.shape[-1])))

    def _evaluate(self, weights: Any, states: Any) -> tuple[Array, Array]:
        out: Any = self.network.apply(weights, self._observe(states))
        return jnp.where(_legal(states), out.logits, -1e9), out.value

    def _expand(self, weights: Any, key: Array, action: Array, before: Any) -> tuple[Any, Any]:
        after = jax.vmap(self.env.step)(before, action)
        logits, value = self._evaluate(weights, after)
        return mctx.RecurrentFnOutput(
            reward=after.rewards[jnp.arange(self.lanes), before.current_player],
            discount=jnp.where(after.terminated, 0.0, -1.0),
            prior_logits=logits,
            value=jnp.where(after.terminated, 0.0, value),
        ), after

    def _play(self, weights: Any, key: Array, states: Any) -> tuple[Any, Examples]:
        def ply(before: Any, key: Array) -> tuple[Any, Any]:
            search_key, reset_key = jax.random.split(key)
            logits, value = self._evaluate(weights, before)
            out = mctx.gumbel_muzero_policy(
                weights,
                search_key,
                mctx.RootFnOutput(prior_logits=logits, value=value, embedding=before),
                self._expand,
                self.simulations,
                invalid_actions=~_legal(before),
                max_num_considered_actions=self.considered,
            )
            move = jax.vmap(auto_reset(self.env.step, self.env.init))
            after = move(before, out.action, jax.random.split(reset_key, self.lanes))
            reward = after.rewards[jnp.arange(self.lanes), before.current_player]
            # Pgx leaves a game that has started again marked as over.
            goes_on = after.replace(terminated=jnp.zeros_like(after.terminated))
            return goes_on, (self._observe(before), out.action_weights, reward, after.terminated)

        ply_keys = jax.random.split(key, self.plies)
        states, (seen, policy, rewards, ended) = jax.lax.scan(ply, states, ply_keys)
        examples = Examples(seen, policy, *value_targets(rewards, ended))
        return states, jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:]), examples)

    def _train(
        self, weights: Any, optimizer: Any, key: Array, examples: Examples
    ) -> tuple[Any, Any, Array]:
        def loss_of(params: Any, weights: Any, key: Array, batch: Examples) -> tuple[Array, Any]:
            out, statistics = self.network.apply(
                {**weights, "params": params},
                batch.observation,
                training=True,
                mutable=["batch_stats"],
                rngs={"dropout": key},
            )
            policy_loss = optax.softmax_cross_entropy(out.logits, batch.policy)
            value_loss = batch.finished * (out.value - batch.value) ** 2
            return jnp.mean(policy_loss + value_loss), statistics

        def update(carry: tuple[Any, Any], key: Array) -> tuple[tuple[Any, Any], Array]:
            weights, optimizer = carry
            chosen = jax.random.randint(key, (self.batch,), 0, len(examples.value))
            batch = jax.tree.map(lambda x: x[chosen], examples)
            found = jax.value_and_grad(loss_of, has_aux=True)(
                weights["params"], weights, key, batch
            )
            (loss, statistics), gradients = jax.lax.pmean(found, AXIS)
            steps, optimizer = _OPTIMIZER.update(gradients, optimizer)
            params = optax.apply_updates(weights["params"], steps)
            return ({**weights, **statistics, "params": params}, optimizer), loss

        step_keys = jax.random.split(key, self.steps)
        (weights, optimizer), losses = jax.lax.scan(update, (weights, optimizer), step_keys)
        return weights, optimizer, losses.mean()


def like(config: Config) -> Iterate:
    """The plain learner on all devices, with the network and the sizes of a run."""
    agent = Agent(make(config.game), config.net)
    if not (side := agent.game.name.removeprefix("hex")).isdecimal():
        raise JzeroError(f"the plain learner plays Hex with no swap, not {config.game}")
    learner = PlainLearner(
        env=Hex(size=int(side)),
        network=agent.network,
        input_shape=jax.eval_shape(lambda: agent.observe(initial_states(agent.game, 1))).shape[1:],
        lanes=devices.per_device(config.selfplay.lanes),
        plies=config.selfplay.plies,
        simulations=config.search.simulations,
        considered=config.search.considered,
        batch=devices.per_device(config.train.batch),
        steps=config.train.steps,
    )
    now = devices.parallel(learner.start)(keys())
    program = devices.parallel(learner.iterate, donate=True)

    def iterate() -> dict[str, Any]:
        nonlocal now
        now, metrics = jax.block_until_ready(program(now))
        return devices.first(metrics)

    return iterate
