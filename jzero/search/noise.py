"""Dirichlet noise over the legal moves."""

import jax
import jax.numpy as jnp
from jax import Array

from jzero.search.tree import legal_prior

_TRIES = 3  # each is accepted over 95% of the time


def log_gamma(key: Array, alpha: float, shape: tuple[int, ...]) -> Array:
    """Logarithms of Gamma(alpha) samples, by Marsaglia and Tsang's method.

    `jax.random.loggamma` loops over the samples one by one on a CPU, which can take longer than
    the search. Here all make a few tries at once, and the 1 in 8,000 that fail take the mode.
    """
    draws = jax.random.uniform(key, (2 * _TRIES + 1, *shape), minval=1e-7)
    d = alpha + 2 / 3
    x = 2**0.5 * jax.lax.erf_inv(2 * draws[:_TRIES] - 1)
    v = jnp.maximum(1 + x / (9 * d) ** 0.5, 1e-10) ** 3
    accepted = jnp.log(draws[_TRIES:-1]) < x**2 / 2 + d * (1 - v + jnp.log(v))
    sample = jnp.ones(shape)
    for i in range(_TRIES):
        sample = jnp.where(accepted[i], v[i], sample)
    return jnp.log(d * sample) + jnp.log(draws[-1]) / alpha  # from Gamma(alpha + 1) to Gamma(alpha)


def mix_in(key: Array, probs: Array, legal: Array, fraction: float, alpha: float) -> Array:
    noise = legal_prior(log_gamma(key, alpha, probs.shape), legal)
    return jnp.where(legal, (1 - fraction) * probs + fraction * noise, probs)
