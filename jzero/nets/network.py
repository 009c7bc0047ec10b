"""A tower and its heads. Parameters and outputs are float32 whatever the arithmetic is."""

from typing import NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from jzero.config import NetConfig
from jzero.nets.towers import TOWERS, pool

# The 1x1 filters before the dense layers of p, v and q.
_FILTERS = {
    "pooled": (4, 0, 4),
    "residual": (2, 1, 1),
    "small": (4, 2, 1),
    "four-conv": (0, 0, 0),
    "dense": (0, 0, 0),
}


def _leaky_tanh(x: Array) -> Array:
    """tanh, with a slope that never vanishes. A head that is sure and wrong can still recover."""
    return jnp.tanh(x) + 0.2 * (x - jax.lax.stop_gradient(x))


class Prediction(NamedTuple):
    """What a network says of a batch of observations."""

    logits: Array  # [B, A]
    value: Array  # [B], for the player to move
    q: Array | None = None  # [B, A]: the value after each move, for the opponent
    owner: Array | None = None  # [B, A]: 1 if the player to move will play there, -1 the opponent
    future: Array | None = None  # of a pooled network: how each entry of the observation changes


class Network(nn.Module):
    """Where actions are cells, a pooled network's weights fit any size of board."""

    config: NetConfig
    num_actions: int
    action_grid: tuple[int, int] | None = None
    in_a_row: int = 0  # the stones in a row that win, in such a game

    @nn.compact
    def __call__(self, observation: Array, training: bool = False) -> Prediction:
        config, grid = self.config, self.action_grid
        border = grid is not None and observation.shape[1] > grid[0]
        family = TOWERS[config.family]
        tower = family(config, border, training, grid is None, self.in_a_row, name="tower")
        x = tower(observation.astype(tower.dtype))

        def dense(x: Array, units: int, name: str) -> Array:
            return nn.Dense(units, dtype=tower.dtype, name=name)(x)

        def flat(filters: int, name: str) -> Array:
            if not filters:
                return x
            y = dense(x, filters, f"{name}_filters")
            if config.family == "residual":
                y = nn.BatchNorm(not training, momentum=0.9, dtype=tower.dtype, name=f"{name}_bn")(
                    y
                )
            return nn.relu(y).reshape(len(x), -1)

        def output(x: Array, units: int, name: str) -> Array:
            # Logits share an offset that drifts, to 189 in hex9, where 16 bits blur them.
            return nn.Dense(units, dtype=jnp.float32, name=f"{name}_output")(x)

        p_filters, v_filters, q_filters = _FILTERS[config.family]
        summary = pool(x) if config.family == "pooled" else flat(v_filters, "value")
        if config.family != "four-conv":
            summary = nn.relu(dense(summary, config.dense, "value_hidden"))
            summary = nn.Dropout(config.dropout, deterministic=not training)(summary)
        value = output(summary, 1, "value")

        def per_action(filters: int, name: str) -> Array:
            if config.family == "pooled" and config.lines and self._plays_columns(x):
                return jnp.sum(output(x, 1, name), (1, 3))
            if config.family != "pooled" or grid is None:
                return output(flat(filters, name), self.num_actions, name)
            cells = output(x, 1, name).reshape(len(x), -1)
            if extra := self.num_actions - cells.shape[1]:
                return jnp.concatenate([cells, output(summary, extra, f"{name}_extra")], axis=1)
            return cells

        published, q = config.family not in ("pooled", "dense"), None
        squash = jnp.tanh if published else _leaky_tanh
        if config.heads == 3:
            # jzero's own q head says only how a move differs from the position's own value.
            q = squash(per_action(q_filters, "q") - (0 if published else value))
        owner = per_action(q_filters, "owner") if config.owner_head else None
        future = output(x, observation.shape[-1], "future") if config.future_head else None
        return Prediction(per_action(p_filters, "policy"), squash(value[:, 0]), q, owner, future)

    def _plays_columns(self, features: Array) -> bool:
        return self.action_grid is None and self.num_actions == features.shape[2]
