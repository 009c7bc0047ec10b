"""A game for one with no chance, whose best return is known."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

import jzero

PAY = jnp.array([[100.0, 0.0], [-50.0, 20.0], [300.0, 700.0]])  # by the step and the move
BEST, RANDOM = 820.0, 535.0


class Place(NamedTuple):
    steps: Array
    paid: Array


class Doors(jzero.Game):
    """Three choices between two doors, each of which pays at once."""

    num_players = 1
    num_actions = 2
    max_moves = 3

    def init(self):
        return Place(jnp.int32(0), jnp.float32(999))  # which no move has paid

    def step(self, state, action):
        return Place(state.steps + 1, PAY[state.steps, action])

    def legal_actions(self, state):
        return jnp.ones(2, bool)

    def is_terminal(self, state):
        return state.steps == 3

    def rewards(self, state):
        return state.paid[None]

    def observe(self, state):
        return jnp.arange(4) == state.steps

    def action_name(self, action):
        return ("left", "right")[action]

    def caption(self, state):
        return f"Door {state.steps + 1}"
