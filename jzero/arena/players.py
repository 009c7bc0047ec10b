"""Players that move on the device: random, pure MCTS, a bare network, or a network with search."""

import dataclasses
import functools
import time
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero import devices
from jzero.arena.agent import Agent, Weights, think
from jzero.config import NetConfig, SearchConfig, SelfPlayConfig, check_search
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


@functools.lru_cache(maxsize=64)
def _program(style: Style) -> Any:
    """Players that differ only in their weights share one compilation."""
    return devices.batched(lambda weights, key, batch: style.judge(weights, key, *batch))


@dataclasses.dataclass(frozen=True, eq=False)
class Player:
    name: str
    style: Style
    weights: Weights = None

    def __post_init__(self) -> None:
        if self.style.search:
            check_search(self.style.search, self.style.net.heads if self.style.net else 0)

    def judge(self, states: State, seed: int = 0, active: Any = True, ply: Any = 0) -> Verdict:
        """Judges a batch of positions, spread over the devices."""
        lanes = len(jax.tree.leaves(states)[0])
        batch = states, np.broadcast_to(active, lanes), np.broadcast_to(np.int32(ply), lanes)
        return _program(self.style)(self.weights, seed, batch)

    def searching(self, search: SearchConfig | None) -> "Player":
        return dataclasses.replace(self, style=self.style._replace(search=search))

    def within(self, seconds: float) -> "Player":
        """This player with as many simulations as it runs in `seconds` on one opening position."""
        start = jax.tree.map(lambda x: np.asarray(x)[None], self.style.game.init())
        search, simulations = self.style.search or PURE_MCTS, 64
        for _ in range(
            2
        ):  # the second trial is near the final size, where the rate is the true one
            trial = self.searching(dataclasses.replace(search, simulations=simulations, calls=0))
            trial.judge(start)
            began = time.perf_counter()
            trial.judge(start)
            simulations = max(1, int(simulations * seconds / (time.perf_counter() - began)))
        return self.searching(dataclasses.replace(search, simulations=simulations, calls=0))
