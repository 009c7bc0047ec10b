"""A search that takes mctx's arguments, on one of jzero's games that the last mover wins."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import mctx
from jax import Array

from jzero import Game
from jzero.search.tree import Evaluate


def search_with(
    policy: Callable[..., Any],
    key: Array,
    game: Game,
    states: Any,
    evaluate: Evaluate,
    simulations: int,
    **options: Any,
) -> Any:
    legal_in, ended = jax.vmap(game.legal_actions), jax.vmap(game.is_terminal)

    def recurrent(params: None, key: Array, action: Array, before: Any) -> tuple[Any, Any]:
        after = jax.vmap(game.step)(before, action)
        seen = evaluate(key, after)
        return mctx.RecurrentFnOutput(
            reward=(ended(after) & ~ended(before)).astype(jnp.float32),
            discount=jnp.where(ended(after), 0.0, -1.0),
            prior_logits=jnp.where(legal_in(after), seen.prior_logits, -1e9),
            value=jnp.where(ended(after), 0.0, seen.value),
        ), after

    seen = evaluate(key, states)
    root = mctx.RootFnOutput(prior_logits=seen.prior_logits, value=seen.value, embedding=states)
    return policy(None, key, root, recurrent, simulations, ~legal_in(states), **options)
