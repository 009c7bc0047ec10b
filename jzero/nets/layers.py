"""Layers whose gradients stay fast inside a loop on a CPU.

XLA's CPU backend has a fast convolution for one layout only, and converts other layouts to it only
outside loops. JAX's own gradient uses other layouts, so in the fused step it would fall back to
code some forty times slower. Its sums over a batch are slower than matrix products, too.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array


def is_narrow(x: Array) -> bool:
    """Whether it has 16 bits, as on an accelerator. There memory limits speed, not arithmetic."""
    return x.dtype.itemsize == 2


def with_whole_tiles(x: Array, kernel: Array) -> tuple[Array, Array]:
    """Adds input channels of zeros up to a multiple of eight, which tensor cores need."""
    spare = -x.shape[-1] % 8 if is_narrow(x) else 0
    if not spare:
        return x, kernel
    none, more = (0, 0), (0, spare)
    return jnp.pad(x, (none, none, none, more)), jnp.pad(kernel, (none, none, more, none))


def _plain(x: Array, kernel: Array, pad: int) -> Array:
    layout = ("NHWC", "HWIO", "NHWC")
    return jax.lax.conv_general_dilated(
        x, kernel, (1, 1), [(pad, pad)] * 2, dimension_numbers=layout
    )


@functools.partial(jax.custom_vjp, nondiff_argnums=(2,))
def convolve(x: Array, kernel: Array, pad: int) -> Array:
    """[B, H, W, I] with a square kernel [K, K, I, O], at stride 1."""
    return _plain(x, kernel, pad)


def _forward(x: Array, kernel: Array, pad: int) -> tuple[Array, tuple[Array, Array]]:
    return _plain(x, kernel, pad), (x, kernel)


def _backward(pad: int, saved: tuple[Array, Array], slope: Array) -> tuple[Array, Array]:
    x, kernel = saved

    def in_fast_layout() -> tuple[Array, Array]:
        for_x = _plain(slope, kernel[::-1, ::-1].swapaxes(2, 3), len(kernel) - 1 - pad)
        for_kernel = _plain(x.swapaxes(0, 3), slope.transpose(1, 2, 0, 3), pad)
        return for_x, for_kernel.transpose(1, 2, 0, 3)

    def as_usual() -> Any:
        return jax.vjp(functools.partial(_plain, pad=pad), x, kernel)[1](slope)

    return jax.lax.platform_dependent(cpu=in_fast_layout, default=as_usual)


convolve.defvjp(_forward, _backward)


@jax.custom_vjp
def add_bias(x: Array, bias: Array) -> Array:
    """[B, H, W, C] and [C]."""
    return x + bias


def channel_sums(x: Array) -> Array:
    """[B, H, W, C] to [C]."""
    if is_narrow(x):
        return jnp.sum(x, (0, 1, 2))
    by_cell = jnp.ones((1, len(x)), x.dtype) @ x.reshape(len(x), -1)
    return jnp.sum(by_cell.reshape(-1, x.shape[-1]), axis=0)


add_bias.defvjp(lambda x, bias: (x + bias, None), lambda _, slope: (slope, channel_sums(slope)))


def pointwise(x: Array, matrix: Array) -> Array:
    """A 1x1 convolution. As one flat product, its gradient needs no transposed copy."""
    return (x.reshape(-1, x.shape[-1]) @ matrix).reshape(*x.shape[:-1], -1)
