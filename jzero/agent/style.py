"""A way of choosing moves, inside a compiled program."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jzero.agent.think import think
from jzero.agent.view import Agent, Weights
from jzero.config import NetConfig, SearchConfig, SelfPlayConfig
from jzero.games.base import Game, State, pick_uniformly
from jzero.search import leaves
from jzero.search.loop import best
from jzero.search.tree import Evaluate, legal_prior

PURE_MCTS = SearchConfig(policy="puct", simulations=1000, c_puct=5.0, enhancement="rollout")
RAVE_MCTS = dataclasses.replace(PURE_MCTS, c_puct=1.0, enhancement="rora")


class Verdict(NamedTuple):
    """What a player thinks of each position. Values belong to the player to move."""

    action: Array  # [B]
    value: Array  # [B]
    prior: Array  # [B, A], zero where illegal
    preference: Array  # [B, A]: the prior, or the search's policy target
    action_values: Array  # [B, A]: -q(s, a), or NaN where the player has no estimate
    visits: Array  # [B, A]


class Style(NamedTuple):
    """The part of a player that is compiled. With neither a network nor a search it is random."""

    game: Game
    net: NetConfig | None = None
    search: SearchConfig | None = None
    explore: SelfPlayConfig | None = None  # play as in training, with noise and sampled plies

    def judge(
        self, weights: Weights, key: Array, states: State, active: Array, ply: Array | int = 0
    ) -> Verdict:
        game = self.game
        legal = jax.vmap(game.legal_actions)(states)
        evaluate: Evaluate = leaves.uniform(game)
        if self.net:
            symmetry = self.search is not None and self.search.symmetry
            evaluate = Agent(game, self.net).evaluator(weights, symmetry)
        has_q = self.net is not None and self.net.heads == 3

        if self.search:
            explore = None
            if self.explore:
                explore = self.explore, jnp.asarray(ply < self.explore.sampled_plies)
            out = think(key, game, states, evaluate, self.search, active, explore)
            prior = jnp.maximum(out.search_tree.prior[:, 0], 0)
            values = jnp.where(has_q | (out.visits > 0), out.action_values, jnp.nan)
            return Verdict(out.action, out.value, prior, out.action_weights, values, out.visits)

        seen = evaluate(key, states)
        prior = legal_prior(seen.prior_logits, legal)
        action = best(prior) if self.net else random_moves(game, key, states)
        values = jnp.full(prior.shape, jnp.nan) if seen.q is None else -seen.q
        prior = jnp.maximum(prior, 0)
        return Verdict(action, seen.value, prior, prior, values, jnp.zeros_like(prior))


def random_moves(game: Game, key: Array, states: State) -> Array:
    legal = jax.vmap(game.legal_actions)(states)
    return jax.vmap(pick_uniformly)(legal, jax.random.uniform(key, (len(legal),)))
