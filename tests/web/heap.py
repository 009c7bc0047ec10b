import jax.numpy as jnp

import jzero


class Heap(jzero.Game):
    """Take one or two of three counters. Whoever takes the last wins."""

    num_actions, max_moves = 2, 3

    def init(self):
        return jnp.int32(3), jnp.int32(0)

    def step(self, state, action):
        return state[0] - action - 1, 1 - state[1]

    def legal_actions(self, state):
        return jnp.arange(2) < state[0]

    def is_terminal(self, state):
        return state[0] == 0

    def rewards(self, state):
        return jnp.array([1.0, -1.0]) * (2 * state[1] - 1) * (state[0] == 0)

    def to_play(self, state):
        return state[1]

    def observe(self, state):
        return jnp.arange(4) == state[0]

    def action_name(self, action):
        return f"<take {action + 1}>"
