"""mctx's searches and jzero's on hex9, with one convolution for a network."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import mctx
from jax import Array

import jzero
from benchmarks.mctx_search import search_with
from jzero import search
from jzero.games.base import initial_states

GAME: Any = jzero.make("hex9")
Inputs = tuple[Array, Array, Any]  # a key, the convolution's kernel and the positions


def inputs(lanes: int) -> Inputs:
    def make() -> Inputs:
        planes = GAME.observe(GAME.init()).shape[-1]
        return jax.random.key(0), jnp.zeros((3, 3, planes, 2)), initial_states(GAME, lanes)

    return jax.eval_shape(make)


def _evaluate(kernel: Array, key: Array, states: Any) -> search.Evaluation:
    seen = jax.vmap(GAME.observe)(states).astype(jnp.float32)
    layout = ("NHWC", "HWIO", "NHWC")
    out = jax.lax.conv_general_dilated(seen, kernel, (1, 1), "VALID", dimension_numbers=layout)
    legal = jax.vmap(GAME.legal_actions)(states)
    logits = jnp.where(legal, out[..., 0].reshape(legal.shape), -1e9)
    return search.Evaluation(logits, jnp.tanh(out[..., 1].mean((1, 2))))


def _with_mctx_arguments(policy: Callable[..., Any], simulations: int, given: Inputs) -> Array:
    key, kernel, states = given
    evaluate = functools.partial(_evaluate, kernel)
    return search_with(policy, key, GAME, states, evaluate, simulations).action_weights


def _own(policy: Callable[..., Any], simulations: int, given: Inputs) -> Array:
    key, kernel, states = given
    evaluate = functools.partial(_evaluate, kernel)
    return policy(key, GAME, states, evaluate, simulations=simulations).action_weights


def compared() -> list[tuple[str, int, Callable[[Inputs], Array]]]:
    """Each search's name, its simulations and its function."""
    kinds: list[tuple[str, Any, Any, int]] = [
        ("mctx.gumbel_muzero_policy", _with_mctx_arguments, mctx.gumbel_muzero_policy, 32),
        ("gumbel_muzero_policy", _with_mctx_arguments, search.gumbel_muzero_policy, 32),
        ("gumbel_policy", _own, search.gumbel_policy, 32),
        ("mctx.muzero_policy", _with_mctx_arguments, mctx.muzero_policy, 800),
        ("muzero_policy", _with_mctx_arguments, search.muzero_policy, 800),
        ("puct_policy", _own, search.puct_policy, 800),
    ]
    return [(name, n, functools.partial(run, policy, n)) for name, run, policy, n in kinds]
