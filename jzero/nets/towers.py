"""The shared part of each network family: from an observation to features."""

from typing import Any

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from jzero.config import NetConfig


class Tower(nn.Module):
    config: NetConfig
    border: bool  # whether a ring surrounds the board, which the first convolution then consumes
    training: bool

    @property
    def dtype(self) -> Any:
        return jnp.bfloat16 if self.config.bfloat16 else jnp.float32

    def conv(self, x: Array, name: str, padded: bool = True, scale: int = 1, **options: Any) -> Array:
        padding = "SAME" if padded or min(x.shape[1:3]) < 3 else "VALID"
        filters = scale * self.config.width
        return nn.Conv(filters, (3, 3), padding=padding, dtype=self.dtype, name=name, **options)(x)

    def stem(self, x: Array) -> Array:
        return self.conv(x, "stem", padded=not self.border)

    def norm_relu(self, x: Array) -> Array:
        return nn.relu(nn.BatchNorm(not self.training, momentum=0.9, dtype=self.dtype)(x))


def pool(x: Array) -> Array:
    """[B, H, W, C] to [B, 2C]: each channel's mean and maximum."""
    return jnp.concatenate([jnp.mean(x, (1, 2)), jnp.max(x, (1, 2))], axis=-1)


class Pooled(Tower):
    """Residual blocks with no batch norm. Every second one adds a bias from the whole board.

    Each block starts as the identity, which keeps any depth trainable.
    """

    @nn.compact
    def __call__(self, x: Array) -> Array:
        x = self.stem(jnp.pad(x, ((0, 0), (0, 0), (0, 0), (0, 1)), constant_values=1))
        for i in range(self.config.blocks):
            y = nn.relu(self.conv(nn.relu(x), f"block{i}a"))
            if i % 2:
                y += nn.Dense(self.config.width, dtype=self.dtype)(jnp.mean(y, (1, 2)))[:, None, None]
            x += self.conv(y, f"block{i}b", kernel_init=nn.initializers.zeros)
        return nn.relu(x)


class Residual(Tower):
    """Pre-activation blocks with batch norm."""

    @nn.compact
    def __call__(self, x: Array) -> Array:
        x = self.stem(x)
        for i in range(self.config.blocks):
            y = self.conv(self.norm_relu(x), f"block{i}a", use_bias=False)
            x += self.conv(self.norm_relu(y), f"block{i}b", use_bias=False)
        return self.norm_relu(x)


class FourConv(Tower):
    """Four convolutions, the last two unpadded while the board allows, then two dense layers."""

    @nn.compact
    def __call__(self, x: Array) -> Array:
        x = self.norm_relu(self.stem(x))
        for i, padded in enumerate((True, False, False)):
            x = self.norm_relu(self.conv(x, f"conv{i}", padded, use_bias=False))
        x = x.reshape(len(x), -1)
        for units in (self.config.dense, self.config.dense // 2):
            x = self.norm_relu(nn.Dense(units, use_bias=False, dtype=self.dtype)(x))
            x = nn.Dropout(self.config.dropout, deterministic=not self.training)(x)
        return x


class Small(Tower):
    @nn.compact
    def __call__(self, x: Array) -> Array:
        x = nn.relu(self.stem(x))
        for scale in (2, 4):
            x = nn.relu(self.conv(x, f"conv{scale}", scale=scale))
        return x


TOWERS = {"pooled": Pooled, "residual": Residual, "four-conv": FourConv, "small": Small}
