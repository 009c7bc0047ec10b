"""Games and networks of the kind that users bring, sound and broken."""

import flax.linen as nn
import jax.numpy as jnp

import jzero

GOAL, LONGEST_STRIDE = 23, 4


class Race(jzero.Game):
    """Players add 1 to 4 to a total, and whoever brings it to 23 wins. It has no board."""

    num_actions, max_moves = LONGEST_STRIDE, 100

    def init(self):
        return {"total": jnp.int32(0), "turn": jnp.int32(0)}

    def step(self, state, action):
        return {"total": state["total"] + action + 1, "turn": 1 - state["turn"]}

    def legal_actions(self, state):
        return state["total"] + jnp.arange(LONGEST_STRIDE) < GOAL

    def is_terminal(self, state):
        return state["total"] >= GOAL

    def rewards(self, state):
        return self.is_terminal(state) * jnp.where(jnp.arange(2) == state["turn"], -1.0, 1.0)

    def to_play(self, state):
        return state["turn"]

    def observe(self, state):
        return jnp.arange(GOAL + 1) == state["total"]


class OneCell(Race):
    def observe(self, state):
        return super().observe(state)[None, None]


class Grid(Race):
    def observe(self, state):
        return super().observe(state).reshape(4, 6)


class Stakes(Race):
    def rewards(self, state):
        return 10 * super().rewards(state)


class Stuck(Race):
    def legal_actions(self, state):
        return super().legal_actions(state) & (state["total"] != 7)


class ThreeInARow(Race):
    """It declares as much as the default network needs to know."""

    winning_row_length = 3

    def observe(self, state):
        return jnp.zeros((3, 4, 2))


class Overlong(Race):
    max_moves = 3


class Normed(nn.Module):
    """Two heads, with batch norm and dropout."""

    num_actions: int
    width: int = 8

    @nn.compact
    def __call__(self, observation, training):
        x = nn.Dense(self.width)(observation.reshape(len(observation), -1))
        x = nn.Dropout(0.5, deterministic=not training)(nn.BatchNorm(not training, momentum=0.5)(x))
        return self.finish(nn.Dense(self.num_actions)(x), jnp.tanh(nn.Dense(1)(x)[:, 0]))

    def finish(self, logits, value):
        return jzero.Prediction(logits, value, None)


class Wider(Normed):
    width: int = 9


class ColumnValue(Normed):
    def finish(self, logits, value):
        return jzero.Prediction(logits, value[:, None], None)


class ShortQ(Normed):
    def finish(self, logits, value):
        return jzero.Prediction(logits, value, logits[:, 1:])


class PlainTuple(Normed):
    def finish(self, logits, value):
        return logits, value, None


class AlwaysRandom(Normed):
    def finish(self, logits, value):
        return jzero.Prediction(nn.Dropout(0.1, deterministic=False)(logits), value, None)


class HalfWeights(Normed):
    def finish(self, logits, value):
        return jzero.Prediction(nn.LayerNorm(param_dtype=jnp.bfloat16)(logits), value, None)
