"""Turns search settings into a search."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jzero.agent import own_rule
from jzero.config import WITH_RAVE, SearchConfig, SelfPlayConfig
from jzero.games.base import Game, State
from jzero.search import SearchOutput, gumbel_policy, leaves, puct_policy, selection
from jzero.search.policies import make_budget, tree_rows
from jzero.search.tree import Evaluate, Tree, empty_tree


class Boost(NamedTuple):
    """An enhancement, with its strength for all lanes or for each."""

    enhancement: str
    on: Array | float  # 1 or 0
    weight: Array | float  # w, for wro and wrora


def _budget(search: SearchConfig) -> dict[str, Any]:
    calls = search.calls or None
    simulations = None if calls else search.simulations
    return {"simulations": simulations, "calls": calls, "expand_threshold": search.expand_threshold}


def new_tree(game: Game, states: State, search: SearchConfig, rave: bool, reuse: bool) -> Tree:
    rows = tree_rows(make_budget(**_budget(search)), search.expand_threshold, reuse)
    return empty_tree(game, states, rows, rave or search.policy == "mohex", search.proofs)


def combined(game: Game, evaluate: Evaluate, search: Any) -> Evaluate:
    """`evaluate`, with q mixed into its value as `search.combine` says."""
    if search.combine == "none":
        return evaluate
    return leaves.with_q(game, evaluate, search.combine_weight, search.combine == "prior")


def think(
    key: Array,
    game: Game,
    states: State,
    evaluate: Evaluate,
    search: SearchConfig,
    active: Array | None = None,
    explore: tuple[SelfPlayConfig, Array] | None = None,
    boost: Boost | None = None,
    tree: Tree | None = None,
    amount: Array | None = None,
) -> SearchOutput:
    """Searches as `search` says.

    `explore` holds self-play's settings and the lanes that are still in their sampled plies.
    Without it the move is the search's best. `boost` replaces `search.enhancement`, and `amount`
    is a number of simulations that replaces the budget.
    """
    enhancement, on, weight = boost or Boost(search.enhancement, 1.0, search.rollout_weight)
    evaluate = combined(game, evaluate, search)
    if enhancement not in ("none", "rave"):
        share = on * weight if enhancement in ("wro", "wrora") else on
        evaluate = leaves.with_rollouts(game, evaluate, share)

    options = {**_budget(search), "tree": tree, "active": active, "proofs": search.proofs}
    if amount is not None:
        options |= {"simulations": amount, "calls": None}
    if search.policy == "gumbel":
        scale = explore[1].astype(jnp.float32) if explore else 0.0
        options |= {"considered": search.considered, "value_scale": search.value_scale}
        options["leaves"] = search.leaves
        return gumbel_policy(key, game, states, evaluate, gumbel_scale=scale, **options)

    rule: Callable[..., Array] | None = None
    rave = search.policy == "mohex" or enhancement in WITH_RAVE
    if search.rule:
        rule = own_rule.named(search.rule)
    elif search.policy == "mohex":
        rule = selection.mohex
    elif enhancement in WITH_RAVE:
        k = search.calls or search.simulations
        rule = functools.partial(selection.rave, c=search.c_puct, equivalence=k, weight=on)
    if explore:
        selfplay, sampled = explore
        options |= {
            "noise_fraction": selfplay.noise_fraction,
            "noise_alpha": selfplay.noise_alpha,
            "noise_in_move": selfplay.noise_in == "move",
            "temperature": sampled * selfplay.temperature,
        }
    return puct_policy(
        key, game, states, evaluate, c_puct=search.c_puct, rule=rule, rave=rave, **options
    )
