"""How a searched position becomes a row of the replay buffer."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jzero.agent.view import Agent, network_input
from jzero.games.base import State
from jzero.learn.replay import BoardMoves, Example, Replay
from jzero.search import SearchOutput


def empty_replay(agent: Agent, lanes: int, rows: int) -> Replay:
    """Shapes only."""
    seen = network_input(agent)
    actions, alone = agent.game.num_actions, agent.game.num_players == 1

    def ring(dtype: Any, *shape: int) -> Any:
        return jax.ShapeDtypeStruct((lanes, rows, *shape), dtype)

    stored = Example(
        observation=ring(seen.dtype, *seen.shape),
        legal=ring(bool, actions),
        played=ring(bool, actions),
        policy=ring(jnp.float16, actions),
        searched=ring(bool, actions),
        action_values=ring(jnp.float32 if alone else jnp.float16, actions),
        value=ring(jnp.float32),
        sampled=ring(bool),
        scored=ring(bool),
        sign=ring(jnp.float32),
    )
    moves = BoardMoves(ring(jnp.int16), ring(jnp.int16, actions)) if agent.net.owner_head else None
    return Replay(
        stored,
        used=ring(bool),
        ends=ring(bool),
        result=ring(jnp.float32),
        moves=moves,
        earned=ring(jnp.float32) if alone else None,
    )


def example(
    agent: Agent,
    states: State,
    out: SearchOutput,
    sampled: Array,
    scored: Array,
    proven: Array | bool = False,
) -> Example:
    """A batch of positions with their searches. `proven` marks the moves whose value is exact."""
    game = agent.game

    def oriented(per_action: Array) -> Array:
        return jax.vmap(game.orient)(states, per_action)

    return Example(
        observation=agent.observe(states),
        legal=oriented(jax.vmap(game.legal_actions)(states)),
        played=oriented(jnp.arange(game.num_actions) == out.action[:, None]),
        policy=oriented(out.action_weights),
        searched=oriented((out.visits > 0) | proven),
        action_values=oriented(out.action_values),
        value=out.value,
        sampled=sampled,
        scored=scored,
        sign=1.0 - 2 * jax.vmap(game.to_play)(states),
    )


def moves_of(agent: Agent, states: State, actions: Array) -> BoardMoves | None:
    if not agent.net.owner_head:
        return None
    order = jax.vmap(agent.game.orient, (0, None))(states, jnp.arange(agent.game.num_actions))
    return BoardMoves(actions, order)


def faults(out: SearchOutput, row: Example, reused: bool) -> tuple[Array, Array]:
    """The lanes whose visits do not add up, and those that visited or chose an illegal move."""
    visits = jnp.sum(out.visits, -1)
    miscounted = visits < out.simulations if reused else visits != out.simulations
    illegal = jnp.any((row.played | row.searched) & ~row.legal, -1) | ~jnp.any(row.played, -1)
    # A position with no legal move is the game's fault, which its checker names.
    can_move = jnp.any(row.legal, -1)
    return miscounted & can_move, illegal & can_move
