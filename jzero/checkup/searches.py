"""Each search on a small board, with a stand-in for the network that every device rounds alike."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import mctx
import numpy as np
from jax import Array

from jzero import search
from jzero.agent.think import think
from jzero.checkup import games
from jzero.checkup.trial import Finding, Trial
from jzero.config import SearchConfig, SelfPlayConfig
from jzero.games import make
from jzero.games.base import State
from jzero.search import play
from jzero.search.loop import Budget
from jzero.search.tree import edges_of, empty_tree

_GAME = make("gobang5")
_SIMULATIONS = 24
_WALKERS = 4
_LEAST_AGREEMENT = 0.75  # a last bit can turn a close choice, and the rest of that search with it


class Searched(NamedTuple):
    action: Array
    visits: Array
    simulations: Array


def _evaluate(key: Array, states: State) -> search.Evaluation:
    cells = _GAME.num_actions
    table = np.random.default_rng(0).integers(1, 2**16, (cells, 2 * cells + 1), np.int32)
    stones = jax.vmap(_GAME.board)(states).reshape(-1, cells, 1).astype(jnp.int32)
    noise = (jnp.sum(stones * table, 1) + table[0]) % 2**12 / 2**12 - 0.5
    return search.Evaluation(4 * noise[:, :cells], noise[:, -1], noise[:, cells:-1])


def _in_training(settings: dict[str, Any], states: State) -> Searched:
    config = SearchConfig(simulations=_SIMULATIONS, **settings)
    explore = SelfPlayConfig(), jnp.ones(games.LANES, bool)
    out = think(jax.random.key(0), _GAME, states, _evaluate, config, explore=explore)
    return Searched(out.action, out.visits, out.simulations)


def _in_play(states: State) -> Searched:
    key, tuning, active = jax.random.key(0), play.Tuning(), jnp.ones(games.LANES, bool)
    tree = empty_tree(_GAME, states, 2 * _SIMULATIONS, False, True, True)
    tree = play.begin(key, _GAME, states, _evaluate, tuning, tree)
    budget = Budget(_SIMULATIONS, walkers=_WALKERS)
    tree, counts = play.deepen(key, _GAME, _evaluate, True, tuning, tree, budget, active)
    return Searched(play.conclude(tree)[0], edges_of(tree).visits, counts.simulations)


def _recurrent(params: None, key: Array, action: Array, before: State) -> tuple[Any, State]:
    after = jax.vmap(_GAME.step)(before, action)
    seen, goes_on = _evaluate(key, after), ~jax.vmap(_GAME.is_terminal)(after)
    return mctx.RecurrentFnOutput(
        reward=1.0 - goes_on,
        discount=-1.0 * goes_on,
        prior_logits=jnp.where(jax.vmap(_GAME.legal_actions)(after), seen.prior_logits, -1e9),
        value=seen.value,
    ), after


def _like_mctx(policy: Callable[..., Any], states: State) -> Searched:
    seen = _evaluate(key := jax.random.key(0), states)
    root = mctx.RootFnOutput(prior_logits=seen.prior_logits, value=seen.value, embedding=states)
    illegal = ~jax.vmap(_GAME.legal_actions)(states)
    out = policy(None, key, root, _recurrent, _SIMULATIONS, illegal)
    visits = out.search_tree.children_visits[:, 0]
    return Searched(out.action, visits, jnp.full(games.LANES, _SIMULATIONS))


SEARCHES: dict[str, Callable[[State], Searched]] = {
    "Gumbel": functools.partial(_in_training, {}),
    "PUCT": functools.partial(_in_training, {"policy": "puct", "expand_threshold": 2}),
    "MoHex": functools.partial(_in_training, {"policy": "mohex", "enhancement": "rollout"}),
    "play": _in_play,
    "MuZero": functools.partial(_like_mctx, search.muzero_policy),
    "Gumbel MuZero": functools.partial(_like_mctx, search.gumbel_muzero_policy),
}


def _judge(found: tuple[Searched, Array], expected: tuple[Searched, Array]) -> Finding:
    ours, (theirs, legal) = found[0], expected
    if not legal[np.arange(len(legal)), ours.action].all():
        return Finding(False, "it chose an illegal move")
    if not np.array_equal(ours.visits.sum(-1), ours.simulations):
        return Finding(False, "its visits do not add up to its simulations")
    same = (ours.visits == theirs.visits).all(-1) & (ours.action == theirs.action)
    detail = f"{same.sum()} of {len(same)} searches are the same"
    return Finding(bool(same.mean() >= _LEAST_AGREEMENT), detail)


def trial(name: str) -> Trial:
    def searched(states: State) -> tuple[Searched, Array]:
        return SEARCHES[name](states), jax.vmap(_GAME.legal_actions)(states)

    return Trial(searched, games.positions(_GAME), _judge)
