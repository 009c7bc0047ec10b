"""One iteration's games, played straight into the replay buffer.

By default every lane plays a fixed number of plies and its game carries over, which keeps each
network batch full. With `selfplay.games`, exactly that many games are played to their end.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jzero import devices
from jzero.agent.table import random_openings
from jzero.agent.think import Boost, new_tree, think
from jzero.agent.view import Agent, Weights
from jzero.config import Config, SearchConfig, uses_rave
from jzero.games.base import Game, State, choose, initial_states
from jzero.learn import replay as buffer
from jzero.learn.replay import Example, Moves, Replay
from jzero.search import SearchOutput
from jzero.search.reuse import subtree
from jzero.search.tree import Tree


class Games(NamedTuple):
    """The games in progress, one a lane."""

    states: State
    ply: Array
    number: (
        Array  # games that the lane has finished in this iteration, or in all if they carry over
    )
    tree: Tree | None  # kept only for tree reuse


class Played(NamedTuple):
    """An iteration's totals. They are floats because simulations can pass 2**31."""

    games: Array
    positions: Array
    simulations: Array
    evaluations: Array
    black_wins: Array
    draws: Array
    default_lead: Array  # in an adaptive warm start, default search's wins less its losses


def lane_count(config: Config) -> int:
    """With a number of games, the fewest lanes that play them in the fewest rounds."""
    games, lanes = config.selfplay.games, config.selfplay.lanes
    return -(-games // -(-games // lanes)) if games else lanes


def rows_per_iteration(config: Config, game: Game) -> int:
    games = config.selfplay.games
    return -(-games // lane_count(config)) * game.max_moves if games else config.selfplay.plies


def new_games(config: Config, game: Game, lanes: int) -> Games:
    states, zeros = initial_states(game, lanes), jnp.zeros(lanes, jnp.int32)
    tree = None
    if config.selfplay.reuse_tree:
        tree = new_tree(game, states, config.search, uses_rave(config), reuse=True)
    return Games(states, zeros, zeros, tree)


def empty_replay(agent: Agent, lanes: int, rows: int) -> Replay:
    """Shapes only."""
    seen = jax.eval_shape(lambda: agent.observe(initial_states(agent.game, 1)))

    def ring(dtype: Any, *shape: int) -> Any:
        return jax.ShapeDtypeStruct((lanes, rows, *shape), dtype)

    flags, halves = ring(bool, agent.game.num_actions), ring(jnp.float16, agent.game.num_actions)
    flag, number = ring(bool), ring(jnp.float32)
    observation = ring(seen.dtype, *seen.shape[1:])
    examples = Example(observation, flags, flags, halves, flags, halves, number, flag, flag, number)
    moves = Moves(ring(jnp.int16), ring(jnp.int16, agent.game.num_actions))
    return Replay(examples, flag, flag, number, moves if agent.net.owner_head else None)


def example(
    agent: Agent, states: State, out: SearchOutput, sampled: Array, scored: Array
) -> Example:
    game = agent.game
    played = jnp.arange(game.num_actions) == out.action[:, None]
    legal = jax.vmap(game.legal_actions)(states)
    per_action = legal, played, out.action_weights, out.visits > 0, out.action_values
    legal, played, policy, searched, values = (jax.vmap(game.orient)(states, x) for x in per_action)
    sign = 1.0 - 2 * jax.vmap(game.to_play)(states)
    seen = agent.observe(states)
    return Example(seen, legal, played, policy, searched, values, out.value, sampled, scored, sign)


def moves_of(agent: Agent, states: State, actions: Array) -> Moves | None:
    if not agent.net.owner_head:
        return None
    order = jax.vmap(agent.game.orient, (0, None))(states, jnp.arange(agent.game.num_actions))
    return Moves(actions, order)


def fast_search(search: SearchConfig) -> SearchConfig:
    """For the plies that only move a game on: a quarter of the budget and of the root moves."""
    quarters = {name: -(-getattr(search, name) // 4) for name in ("simulations", "calls")}
    return dataclasses.replace(search, considered=max(search.considered // 4, 2), **quarters)


def warm_start(config: Config, iteration: Array, warm: Array, enhanced_turn: Array) -> Boost | None:
    """The enhancement of each lane's next move. `iteration` counts from 0, the papers' i from 1."""
    settings, i = config.warm_start, iteration + 1
    if settings.schedule == "fixed":
        on = (i <= settings.iterations).astype(jnp.float32)
        return Boost(settings.enhancement, on, jnp.maximum(1 - i / settings.iterations, 0))
    if settings.schedule == "adaptive":
        return Boost(settings.enhancement, (warm & enhanced_turn).astype(jnp.float32), 1 / i)
    return None


def play(
    config: Config,
    agent: Agent,
    weights: Weights,
    key: Array,
    iteration: Array,
    warm: Array,
    games: Games,
    replay: Replay,
) -> tuple[Games, Replay, Played]:
    game, settings = agent.game, config.selfplay
    lanes, rows = lane_count(config), rows_per_iteration(config, game)
    lane = devices.lane_numbers(lanes)
    keys = jax.random.split(key, (rows, 2))
    first_row = iteration % config.train.window * rows

    def playing(games: Games) -> Array:
        due = games.number * lanes + lane < settings.games if settings.games else True
        return (lane < lanes) & due

    def open_games(key: Array, games: Games, first: Array) -> Games:
        """Gives each game that is about to start its random opening, usually a short one."""
        draws = jax.random.uniform(key, (2 * settings.random_plies + 1, len(lane)))
        draw = draws[-1]
        plies = draw**2 * (settings.random_plies + 1)
        if not settings.games:  # the first games start at every depth, so that results come at once
            plies = jnp.where(first, draw * 2 * settings.random_plies, plies)
        fresh = games.ply == 0
        states, made = random_openings(game, draws, (plies * fresh).astype(jnp.int32))
        return games._replace(states=choose(fresh, states, games.states), ply=games.ply + made)

    def one_ply(carry: tuple[Array, Games, Replay, Played]) -> tuple[Array, Games, Replay, Played]:
        t, games, replay, totals = carry
        opening_key, search_key = keys[t]
        if settings.random_plies:
            games = open_games(opening_key, games, (iteration == 0) & (t == 0))
        active, states = playing(games), games.states
        sampled = games.ply < settings.sampled_plies
        enhanced_colour = (games.number * (lanes if settings.games else 1) + lane) % 2
        boost = warm_start(
            config, iteration, warm, jax.vmap(game.to_play)(states) == enhanced_colour
        )

        def search(budget: SearchConfig, policy_weight: int) -> SearchOutput:
            evaluate = agent.evaluator(weights, config.search.symmetry)
            explore = settings, sampled
            out = think(
                search_key, game, states, evaluate, budget, active, explore, boost, games.tree
            )
            kept: Any = out.search_tree if settings.reuse_tree else None
            return out._replace(action_weights=policy_weight * out.action_weights, search_tree=kept)

        if (every := settings.full_every) == 1:
            out = search(config.search, 1)
        else:  # the full ply's place shifts each round, or one colour would get them all
            count = (iteration % every**2 * (rows % every**2) + t) % every**2
            out = jax.lax.cond(
                count // every == count % every,
                lambda: search(config.search, every),
                lambda: search(fast_search(config.search), 0),
            )
        after = jax.vmap(game.step)(states, out.action)
        ends = active & (jax.vmap(game.is_terminal)(after) | (games.ply + 1 >= game.max_moves))
        result = jax.vmap(game.rewards)(after)[:, 0] * ends
        seen, moves = (
            example(agent, states, out, sampled, active),
            moves_of(agent, states, out.action),
        )
        replay = buffer.store(replay, first_row + t, Replay(seen, active, ends, result, moves))

        goes_on = active & ~ends
        games = Games(
            states=choose(goes_on, after, initial_states(game, len(lane))),
            ply=jnp.where(goes_on, games.ply + 1, 0),
            number=games.number + ends,
            tree=subtree(out.search_tree, out.action, goes_on) if settings.reuse_tree else None,
        )
        lead = jnp.sign(result) * (2 * enhanced_colour - 1)
        new = ends, active, out.simulations, out.evaluations, result > 0, ends & (result == 0), lead
        totals = Played(*(old + jnp.sum(x) for old, x in zip(totals, new, strict=True)))
        return t + 1, games, replay, totals

    if settings.games:  # the last lanes may finish early, leaving rows from `window` iterations ago
        games = games._replace(number=jnp.zeros_like(games.number))
        unused = jnp.zeros((len(lane), rows), bool)
        replay = replay._replace(
            used=jax.lax.dynamic_update_slice_in_dim(replay.used, unused, first_row, 1)
        )
    start = (jnp.int32(0), games, replay, Played(*jnp.zeros(len(Played._fields))))
    _, games, replay, totals = jax.lax.while_loop(
        lambda carry: (carry[0] < rows) & jnp.any(playing(carry[1])), one_ply, start
    )
    return games, replay, devices.total(totals)
