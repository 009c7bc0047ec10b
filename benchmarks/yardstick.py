"""The learner that a competent user would write on stock mctx, for jzero to be measured against.

Two heads, a 4x32 residual net, Gumbel search with 16 simulations, AdamW, a replay window and
symmetry. From jzero it takes only the game, the network's layers and the XLA flags. It saves a
jzero checkpoint, so that `jzero match` and `jzero eval` can judge it.
"""

import collections
import functools
import time
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import mctx
import numpy as np
import optax
import tyro
from jax import Array

from jzero import cli, devices, make
from jzero.agent.view import Agent
from jzero.config import Config, NetConfig, SearchConfig
from jzero.formats import checkpoints
from jzero.games.base import choose, initial_states

NET = NetConfig("residual", heads=2, blocks=4, width=32, owner_head=False)
SEARCH = SearchConfig("gumbel", simulations=16, considered=8, value_scale=0.1)
LANES, PLIES = 128, 4  # an iteration's self-play
BATCH, STEPS = 128, 16  # an iteration's training, which uses each position about four times
WINDOW = 25_000  # positions
OPTIMIZER = optax.adamw(optax.linear_schedule(0, 3e-3, 50), weight_decay=0.01)


class Position(NamedTuple):
    observation: Any
    legal: Any
    policy: Any
    sign: Any  # 1 if Black is to move; once the game has ended, the result for the player to move


def play(agent: Agent, weights: Any, key: Array, states: Any) -> tuple[Any, Any]:
    """`PLIES` moves in every lane. A game that ends starts again."""
    game, evaluate = agent.game, agent.evaluator(weights)
    legal_in, ended = jax.vmap(game.legal_actions), jax.vmap(game.is_terminal)

    def recurrent(params: None, key: Array, action: Array, before: Any) -> tuple[Any, Any]:
        states = jax.vmap(game.step)(before, action)
        logits, value = evaluate(key, states)[:2]
        return mctx.RecurrentFnOutput(
            reward=(ended(states) & ~ended(before)).astype(jnp.float32),
            discount=jnp.where(ended(states), 0.0, -1.0),
            prior_logits=jnp.where(legal_in(states), logits, -1e9),
            value=jnp.where(ended(states), 0.0, value),
        ), states

    def ply(states: Any, key: Array) -> tuple[Any, Any]:
        logits, value = evaluate(key, states)[:2]
        out = mctx.gumbel_muzero_policy(
            None,
            key,
            mctx.RootFnOutput(prior_logits=logits, value=value, embedding=states),
            recurrent,
            SEARCH.simulations,
            ~legal_in(states),
            max_num_considered_actions=SEARCH.considered,
        )
        orient = functools.partial(jax.vmap(game.orient), states)
        sign = 1.0 - 2 * jax.vmap(game.to_play)(states)
        seen = Position(
            agent.observe(states), orient(legal_in(states)), orient(out.action_weights), sign
        )
        after = jax.vmap(game.step)(states, out.action)
        result = jax.vmap(game.rewards)(after)[:, 0]
        return choose(ended(after), initial_states(game, len(sign)), after), (seen, result)

    return jax.lax.scan(ply, states, jax.random.split(key, PLIES))


def update(agent: Agent, learner: Any, batch: Position) -> Any:
    weights, optimizer = learner

    def loss(params: Any) -> tuple[Array, Any]:
        out, statistics = agent.network.apply(
            {**weights, "params": params}, batch.observation, True, mutable=["batch_stats"]
        )
        policy = optax.softmax_cross_entropy(jnp.where(batch.legal, out.logits, -1e9), batch.policy)
        return jnp.mean(policy + (batch.sign - out.value) ** 2), statistics

    slopes = jax.grad(loss, has_aux=True)(weights["params"])
    gradients, statistics = jax.lax.pmean(slopes, devices.AXIS)
    steps, optimizer = OPTIMIZER.update(gradients, optimizer, weights["params"])
    return {**statistics, "params": optax.apply_updates(weights["params"], steps)}, optimizer


def half_turn(position: Position) -> Position:
    seen, legal, policy, z = position
    return Position(seen[::-1, ::-1], legal[::-1], policy[::-1], z)


def main(out: Path, /, size: int = 7, minutes: float = 15.0, seed: int = 0) -> None:
    """Trains on Hex.

    Args:
        out: The checkpoint folder to write.
        size: The size of the board.
        minutes: Wall time, compilation included.
        seed: The random seed.
    """
    if out.exists():
        raise SystemExit(f"error: {out} already exists: choose another name")
    devices.setup()
    agent, rng = Agent(make(f"hex{size}"), NET), np.random.default_rng(seed)
    playing, updating = (devices.parallel(functools.partial(f, agent)) for f in (play, update))
    weights = jax.jit(agent.init)(jax.random.key(seed))
    learner = devices.replicate((weights, jax.jit(OPTIMIZER.init)(weights["params"])))
    states = devices.deal(initial_states(agent.game, LANES))
    replay: collections.deque[Position] = collections.deque(maxlen=WINDOW)
    unfinished = collections.defaultdict(list)
    games = iteration = 0

    while time.monotonic() - cli.STARTED < 60 * minutes:
        keys = rng.integers(2**32, size=(devices.count(), 2), dtype=np.uint32)
        states, played = playing(learner[0], keys, states)
        seen, results = jax.device_get(played)
        for at, result in np.ndenumerate(results):  # [device, ply, lane]
            unfinished[at[::2]].append(Position(*(x[at] for x in seen)))
            if result:
                replay.extend(p._replace(sign=p.sign * result) for p in unfinished.pop(at[::2]))
                games += 1
        for _ in range(STEPS if len(replay) >= 8 * BATCH else 0):
            drawn = (replay[i] for i in rng.integers(len(replay), size=BATCH))
            turned = [half_turn(p) if rng.random() < 0.5 else p for p in drawn]
            batch = Position(*map(np.stack, zip(*turned, strict=True)))
            learner = updating(learner, devices.deal(batch))
        iteration += 1

    config = Config(agent.game.name, seed, net=NET, search=SEARCH)
    checkpoints.write(out, config, iteration, weights=devices.first(learner[0]))
    print(f"Saved in {out} after {games:,} games")


if __name__ == "__main__":
    tyro.cli(main)
