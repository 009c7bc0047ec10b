"""The swap rule for a Hex network that never learned it.

After the first stone, swapping takes over the opponent's side of the same position. So if the
network says v for the player to move, the swap is worth -v, and the position is worth |v|.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jzero.games.base import Game, State
from jzero.games.hex import Hex
from jzero.search import Evaluation
from jzero.search.tree import Evaluate

_SHARPNESS = 20.0  # logits for each unit of value


def untaught(game: Game, weights: Any) -> Hex | None:
    """The game without its swap rule, if that is what this pooled network learned."""
    if isinstance(game, Hex) and game.swap and "policy_extra_output" not in weights["params"]:
        return Hex(game.size)
    return None


def with_swap(game: Game, evaluate: Evaluate) -> Evaluate:
    """Extends an evaluator of Hex without the swap rule to `game`, which has it."""

    def evaluate_with_swap(key: Array, states: State) -> Evaluation:
        seen, legal = evaluate(key, states), jax.vmap(game.legal_actions)(states)
        free, may_swap = legal[:, :-1], legal[:, -1]
        opening = jnp.all(free, axis=1) & (jax.vmap(game.to_play)(states) == 0)
        logits, q = seen.prior_logits, seen.q
        value = jnp.where(may_swap, jnp.abs(seen.value), jnp.where(opening, 0, seen.value))
        if q is None:
            logits = jnp.where(opening[:, None], 0, logits)
        else:  # the best first stone is the one that leaves the opponent no good choice
            q = jnp.where(opening[:, None], jnp.abs(q), q)
            logits = jnp.where(opening[:, None], -_SHARPNESS * q, logits)
            q = jnp.column_stack([q, seen.value])
        lowest = jnp.finfo(logits.dtype).min
        stones = jnp.max(jnp.where(free, logits, lowest), axis=1)
        swap = jnp.where(may_swap, stones - _SHARPNESS * seen.value, 0)
        return Evaluation(jnp.column_stack([logits, swap]), value, q)

    return evaluate_with_swap
