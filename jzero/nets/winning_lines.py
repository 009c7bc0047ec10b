"""A layer that passes features along the lines on which a player can still win.

In a game of stones in a row, two empty cells matter to each other if they share such a line. A
convolution has to learn that, over several blocks and for each direction.
"""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero.nets.layers import pointwise

_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))
_MOST_LACKED = 3  # stones; the kinds of line go by what they lack, so Gobang's weights fit Gomoku
KINDS = 2 * _MOST_LACKED + 1  # the opponent's lines, the empty one, and the player's own
_LINES_SHARE = 0.5  # of the output, in which a cell's several lines would drown the cell itself


class OpenLines(NamedTuple):
    """Of a batch of positions. Lines and cells come first, so that a sum is one matrix product."""

    members: Array  # [lines, cells]: 1 where a line passes through a cell
    kinds: Array  # [lines * B, KINDS]: shares, or all zero if both players have stones on the line
    empty: Array  # [cells, B, 1]


class LineLayer(NamedTuple):
    """The weights of one layer, or of many along a first axis."""

    to_lines: Array  # [C, C]
    to_itself: Array  # [C, C]
    bias: Array  # [KINDS, C]
    gain: Array  # [KINDS, C]


def _kinds(lead: Array, length: int) -> Array:
    """Of lines with `lead` own stones, or as many opposing ones if it is negative.

    One that lacks more than `_MOST_LACKED` lies between that kind and the empty one.
    """
    stones, skipped = jnp.abs(lead), max(length - _MOST_LACKED - 1, 0)
    place = jnp.sign(lead) * jnp.maximum(stones - skipped, stones / (skipped + 1))
    return jax.nn.relu(1 - jnp.abs(place + _MOST_LACKED - jnp.arange(KINDS)))


def _members(height: int, width: int, length: int) -> np.ndarray:
    lines, steps = [], np.arange(length)
    for (down, right), row, column in itertools.product(_DIRECTIONS, range(height), range(width)):
        rows, columns = row + down * steps, column + right * steps
        if rows[-1] < height and 0 <= columns[-1] < width:
            lines.append(np.isin(np.arange(height * width), rows * width + columns))
    return np.reshape(lines, (-1, height * width))


def open_lines(observation: Array, length: int) -> OpenLines:
    """From [B, H, W, planes], whose first two planes are own and opposing stones."""
    count, height, width, _ = observation.shape
    members = jnp.asarray(_members(height, width, length), observation.dtype)
    own, opposing = (observation[..., plane].reshape(count, -1).T for plane in (0, 1))
    mine, theirs = ((members @ stones).reshape(-1, 1) for stones in (own, opposing))
    kinds = (mine * theirs == 0) * _kinds(mine - theirs, length)
    return OpenLines(members, kinds.astype(observation.dtype), (1 - own - opposing)[..., None])


def along(lines: OpenLines, x: Array, layer: LineLayer) -> Array:
    """[B, H, W, C]. Each open line sums its empty cells, and answers them as its kind says."""
    count, channels, cells = len(x), x.shape[-1], lines.members.shape[1]
    sent = pointwise(x, layer.to_lines).reshape(count, cells, channels).swapaxes(0, 1) * lines.empty
    heard = lines.members @ sent.reshape(cells, -1)
    bias, gain = ((lines.kinds @ table).reshape(heard.shape) for table in (layer.bias, layer.gain))
    answers = (lines.members.T @ (jax.nn.relu(heard + bias) * gain)).reshape(sent.shape)
    answers = (answers * lines.empty).swapaxes(0, 1).reshape(x.shape)
    return _LINES_SHARE * answers + pointwise(x, layer.to_itself)
