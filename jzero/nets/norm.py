"""Batch norm with no learned scale, in a form that is fast on a CPU and fits stacked layers.

It keeps hidden units alive. An 8x32 network that imitates hex9-small for 2,000 updates reaches a
policy KL of 0.355 with it, 0.449 with each position's RMS norm, 0.560 with leaky ReLUs, and 0.670
with none of these (one seed).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jzero.nets.layers import channel_sums, is_narrow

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


def _two_means(x: Array, y: Array) -> tuple[Array, Array]:
    """Each channel's, in one reduction with no division after it. That saves a GPU kernels."""
    count = x.size // x.shape[-1]
    return jax.lax.reduce(
        (x / count, y / count), (0.0, 0.0), lambda a, b: (a[0] + b[0], a[1] + b[1]), (0, 1, 2)
    )


def scale_and_shift(bias: Array, moments: Moments) -> tuple[Array, Array]:
    """What gives channels with these moments the mean `bias` and variance 1."""
    scale = jax.lax.rsqrt(moments.variance + _EPSILON)
    return scale, bias - moments.mean * scale


def by_moments(x: Array, bias: Array, moments: Moments) -> Array:
    """[B, H, W, C], scaled and shifted so."""
    scale, shift = scale_and_shift(bias, moments)
    return (x * scale + shift).astype(x.dtype)


def by_batch(x: Array, bias: Array) -> tuple[Array, Moments]:
    """The same by the batch's own moments. It also returns them, with no gradient."""
    return (_narrow_by_batch if is_narrow(x) else _wide_by_batch)(x, bias)


@jax.custom_vjp
def _wide_by_batch(x: Array, bias: Array) -> tuple[Array, Moments]:
    return _wide_forward(x, bias)[0]


def _wide_forward(x: Array, bias: Array) -> tuple[tuple[Array, Moments], tuple[Array, Array]]:
    mean = _channel_means(x)
    variance = _channel_means((x - mean) ** 2)
    scale = jax.lax.rsqrt(variance + _EPSILON)
    unit = (x - mean) * scale
    return (unit + bias, Moments(mean, variance)), (unit, scale)


def _wide_backward(
    saved: tuple[Array, Array], slopes: tuple[Array, Moments]
) -> tuple[Array, Array]:
    (unit, scale), slope = saved, slopes[0]
    for_x = scale * (slope - _channel_means(slope) - unit * _channel_means(slope * unit))
    return for_x, channel_sums(slope)


@jax.custom_vjp
def _narrow_by_batch(x: Array, bias: Array) -> tuple[Array, Moments]:
    """Finds both moments in one pass, and keeps no float32 copy of `x` for the gradient."""
    return _narrow_forward(x, bias)[0]


def _narrow_forward(x: Array, bias: Array) -> tuple[tuple[Array, Moments], tuple[Array, Moments]]:
    wide = x.astype(jnp.float32)  # in float16 a square overflows from 256
    mean, power = _two_means(wide, wide**2)
    moments = Moments(mean, jnp.maximum(power - mean**2, 0))
    return (by_moments(x, bias, moments), moments), (x, moments)


def _narrow_backward(
    saved: tuple[Array, Moments], slopes: tuple[Array, Moments]
) -> tuple[Array, Array]:
    (x, moments), slope = saved, slopes[0].astype(jnp.float32)
    scale = jax.lax.rsqrt(moments.variance + _EPSILON)
    unit = (x - moments.mean) * scale
    mean, along_unit = _two_means(slope, slope * unit)
    for_x = scale * (slope - mean - unit * along_unit)
    return for_x.astype(x.dtype), (mean * (x.size // x.shape[-1])).astype(x.dtype)


_wide_by_batch.defvjp(_wide_forward, _wide_backward)
_narrow_by_batch.defvjp(_narrow_forward, _narrow_backward)
