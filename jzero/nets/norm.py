"""Batch norm with no learned scale, in a form that is fast on a CPU and fits stacked layers.

It keeps hidden units alive. An 8x32 network that imitates hex9-small for 2,000 updates reaches a
policy KL of 0.355 with it, 0.449 with each position's RMS norm, 0.560 with leaky ReLUs, and 0.670
with none of these (one seed).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jzero.nets.layers import channel_sums

MOMENTUM = 0.9  # of the running moments
_EPSILON = 1e-5


class Moments(NamedTuple):
    """Of each channel, over positions and cells."""

    mean: Array
    variance: Array


def moved(running: Moments, found: Moments) -> Moments:
    return jax.tree.map(lambda old, new: MOMENTUM * old + (1 - MOMENTUM) * new, running, found)


def _channel_means(x: Array) -> Array:
    return channel_sums(x) / (x.size // x.shape[-1])


def scale_and_shift(bias: Array, moments: Moments) -> tuple[Array, Array]:
    """What gives channels with these moments the mean `bias` and variance 1."""
    scale = jax.lax.rsqrt(moments.variance + _EPSILON)
    return scale, bias - moments.mean * scale


def by_moments(x: Array, bias: Array, moments: Moments) -> Array:
    """[B, H, W, C], scaled and shifted so."""
    scale, shift = scale_and_shift(bias, moments)
    return (x * scale + shift).astype(x.dtype)


@jax.custom_vjp
def by_batch(x: Array, bias: Array) -> tuple[Array, Moments]:
    """The same by the batch's own moments. It also returns them, with no gradient."""
    return _forward(x, bias)[0]


def _forward(x: Array, bias: Array) -> tuple[tuple[Array, Moments], tuple[Array, Array]]:
    wide = x.astype(jnp.float32)  # in float16 a square overflows from 256
    mean = _channel_means(wide)
    variance = _channel_means((wide - mean) ** 2)
    scale = jax.lax.rsqrt(variance + _EPSILON)
    unit = (wide - mean) * scale
    return ((unit + bias).astype(x.dtype), Moments(mean, variance)), (unit, scale)


def _backward(saved: tuple[Array, Array], slopes: tuple[Array, Moments]) -> tuple[Array, Array]:
    (unit, scale), slope = saved, slopes[0].astype(jnp.float32)
    for_x = scale * (slope - _channel_means(slope) - unit * _channel_means(slope * unit))
    return for_x.astype(slopes[0].dtype), channel_sums(slope).astype(slopes[0].dtype)


by_batch.defvjp(_forward, _backward)
