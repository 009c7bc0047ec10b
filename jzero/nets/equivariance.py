"""Ties a pooled network's weights, so that a turned board gives the same answer, turned.

Of every eight channels, four face a side or a corner of the board and four face nowhere. To mirror
the board is then to exchange channels, and weights that such an exchange leaves unchanged give an
equivariant network. It is a group convolution (Cohen and Welling, 2016) in an ordinary one's
arrays, so it costs nothing in play. What it learns of one direction, it knows of all.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

_SIDES = ((-1, 0), (0, 1), (1, 0), (0, -1))
_CORNERS = ((-1, -1), (-1, 1), (1, 1), (1, -1))
_PERIOD = 8  # channels. A network keeps its output as it grows from a multiple of this width


class Mirror(NamedTuple):
    """A symmetry of the board that is its own inverse."""

    flips: tuple[int, ...] = ()  # the axes that it reverses: 0 for rows, 1 for columns
    transposes: bool = False

    def of_grid(self, x: Any, rows_axis: int = 0) -> Any:
        """`x`, whose rows and columns lie along this axis and the next."""
        rows_axis %= x.ndim
        for axis in self.flips:
            x = x[(slice(None),) * (rows_axis + axis) + (slice(None, None, -1),)]
        return x.swapaxes(rows_axis, rows_axis + 1) if self.transposes else x

    def of_channels(self, width: int) -> np.ndarray:
        """The channel that takes each one's place."""
        order = np.arange(width)
        for group, first in enumerate(range(0, width - 3, _PERIOD)):
            compass = np.zeros((3, 3), int)
            faces = tuple(1 + np.transpose(_CORNERS if group % 2 else _SIDES))
            compass[faces] = first + np.arange(4)
            order[first : first + 4] = self.of_grid(compass)[faces]
        return order


# Averaging over each in turn averages over all that they generate: up to the square's eight.
MIRRORS = (Mirror(flips=(0, 1)), Mirror(flips=(1,)), Mirror(transposes=True))

_OF_CELLS = re.compile(r"(policy|q|owner|future|\w+_per_(action|cell))_output/kernel")


def _mirrored(mirror: Mirror, name: str, x: Array) -> Array:
    """The array that does to the mirrored board what `x` does to the board."""

    def exchanged(x: Array, *axes: int) -> Array:
        for axis in axes:
            x = jnp.take(x, mirror.of_channels(x.shape[axis]), axis, mode="clip")
        return x

    if name in ("tower/stem_kernel", "tower/cells_bias"):
        return exchanged(mirror.of_grid(x), -1)
    if name == "tower/line_weights" and mirror.transposes:  # a column's, then a row's
        return exchanged(x[np.arange(len(x)) ^ 1], -2, -1)
    if re.fullmatch(r"tower/\w+_weights", name):
        return exchanged(x, -2, -1)
    if re.fullmatch(r"tower/\w+_kernel", name):
        return exchanged(mirror.of_grid(x, -4), -2, -1)
    if name.startswith("tower/"):  # biases, gains and batch norm's moments
        return exchanged(x, -1)
    if name == "value_hidden/kernel":  # each channel's mean, then its maximum
        return exchanged(x.reshape(2, -1, x.shape[-1]), 1).reshape(x.shape)
    return exchanged(x, 0) if _OF_CELLS.fullmatch(name) else x


def tied(mirrors: Sequence[Mirror], tree: Any) -> Any:
    """The nearest tied parameters, gradients or moments: each entry's mean with its images."""

    def mean(path: Any, x: Array) -> Array:
        name = "/".join(part.key for part in path)
        for mirror in mirrors:
            x = (x + _mirrored(mirror, name, x)) / 2
        return x

    return jax.tree.map_with_path(mean, tree) if mirrors else tree


def tied_at_random(mirrors: Sequence[Mirror], params: Any) -> Any:
    """Random parameters, tied, with the spread that they had."""

    def rescaled(free: Array, x: Array) -> Array:
        return x * jnp.sqrt(jnp.sum(free**2) / jnp.maximum(jnp.sum(x**2), 1e-30))

    return jax.tree.map(rescaled, params, tied(mirrors, params))
