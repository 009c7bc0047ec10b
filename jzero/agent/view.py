"""A network's view of a game."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero.config import NetConfig
from jzero.games.base import Game, State
from jzero.nets import Network, Prediction
from jzero.search import Evaluation
from jzero.search.tree import Evaluate

Weights = Any  # flax's variables: the parameters and any batch statistics


class Agent(NamedTuple):
    """A network's view of a game."""

    game: Game
    net: NetConfig

    @property
    def network(self) -> Network:
        return Network(self.net, self.game.num_actions, self.game.action_grid)

    def observe(self, states: State) -> Array:
        small = self.net.family == "small"
        return jax.vmap(self.game.observe_turn if small else self.game.observe)(states)

    def init(self, key: Array) -> Weights:
        state = jax.tree.map(lambda x: jnp.asarray(x)[None], self.game.init())
        return self.network.init(key, self.observe(state))

    def evaluator(self, weights: Weights, symmetry: bool = False) -> Evaluate:
        predict = self._mean_over_symmetries if symmetry else self.network.apply

        def evaluate(key: Array, states: State) -> Evaluation:
            out: Any = predict(weights, self.observe(states))
            orient = functools.partial(jax.vmap(self.game.orient), states)
            return Evaluation(
                orient(out.logits), out.value, None if out.q is None else orient(out.q)
            )

        return evaluate

    def _mean_over_symmetries(self, weights: Weights, seen: Array) -> Prediction:
        cells, actions = map(np.asarray, self.game.symmetries())
        images = seen.reshape(len(seen), -1, seen.shape[-1])[:, cells]
        out: Any = self.network.apply(weights, images.reshape(-1, *seen.shape[1:]))

        def turned_back(per_action: Array) -> Array:
            per_image = per_action.reshape(len(seen), *actions.shape)
            return jnp.take_along_axis(per_image, np.argsort(actions)[None], 2).mean(1)

        q = None if out.q is None else turned_back(out.q)
        return Prediction(turned_back(out.logits), out.value.reshape(len(seen), -1).mean(1), q)
