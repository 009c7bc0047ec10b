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
from jzero.agent.think import Boost, new_tree, think
from jzero.agent.view import Agent, Weights
from jzero.config import HOPELESS, Config, SearchConfig, uses_rave
from jzero.games.base import Game, State, choose, initial_states
from jzero.learn import openings
from jzero.learn import replay as buffer
from jzero.learn.openings import Openings
from jzero.learn.replay import Example, Moves, Replay
from jzero.search import SearchOutput
from jzero.search.reuse import subtree
from jzero.search.tree import Tree


class Games(NamedTuple):
    """The games in progress, one a lane."""

    states: State
    ply: Array
    number: Array  # games that the lane has finished in this iteration, or in all if they go on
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
    miscounted: Array  # searches whose visits do not add up to their simulations
    illegal: Array  # searches that visited or chose an illegal move


class Round(NamedTuple):
    """What the plies of one iteration share."""

    config: Config
    agent: Agent
    weights: Weights
    iteration: Array
    warm: Array
    lane: Array  # the numbers of this device's lanes
    stock: Openings | None = None  # if games start from even openings

    @property
    def rows(self) -> int:
        return rows_per_iteration(self.config, self.agent.game)

    @property
    def first_row(self) -> Array:
        return self.iteration % self.config.train.window * self.rows

    def playing(self, games: Games) -> Array:
        lanes, total = lane_count(self.config), self.config.selfplay.games
        return (self.lane < lanes) & (games.number * lanes + self.lane < total if total else True)

    def sampled(self, games: Games) -> Array:
        return games.ply < self.config.selfplay.sampled_plies

    def enhanced_colour(self, games: Games) -> Array:
        """In an adaptive warm start, the colour that has the enhancement."""
        stride = lane_count(self.config) if self.config.selfplay.games else 1
        return (games.number * stride + self.lane) % 2


class Outcome(NamedTuple):
    """Of each lane's move."""

    states: State
    ends: Array
    result: Array  # for Black, and zero until the game ends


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
    agent: Agent,
    states: State,
    out: SearchOutput,
    sampled: Array,
    scored: Array,
    proven: Array | bool = False,
) -> Example:
    game = agent.game
    played = jnp.arange(game.num_actions) == out.action[:, None]
    legal = jax.vmap(game.legal_actions)(states)
    per_action = legal, played, out.action_weights, (out.visits > 0) | proven, out.action_values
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


def even_openings(now: Round, key: Array) -> Openings | None:
    """The iteration's stock of them, valued in one network call."""
    settings = now.config.selfplay
    if not openings.valued_per_lane(settings):
        return None
    first, evaluate = now.iteration == 0, now.agent.evaluator(now.weights)
    return openings.most_even(now.agent.game, settings, key, first, len(now.lane), evaluate)


def start_games(now: Round, key: Array, games: Games, t: Array, ended: Array) -> Games:
    """Gives each game that is about to start its opening. `ended` counts the iteration's games."""
    settings, fresh = now.config.selfplay, games.ply == 0
    if not settings.random_plies:
        return games
    if now.stock is None:
        first = (now.iteration == 0) & (t == 0)
        states, plies = openings.drawn(now.agent.game, settings, key, first, fresh)
    else:
        states, plies = openings.dealt(now.stock, fresh, ended)
    return games._replace(states=choose(fresh, states, games.states), ply=games.ply + fresh * plies)


def search(now: Round, key: Array, games: Games, t: Array) -> tuple[SearchOutput, Array]:
    """A full search on one ply in `full_every`. The others are fast, and give no policy target.

    Also gives the moves that are proven.
    """
    config, game, settings = now.config, now.agent.game, now.config.selfplay
    enhanced_turn = jax.vmap(game.to_play)(games.states) == now.enhanced_colour(games)
    boost = warm_start(config, now.iteration, now.warm, enhanced_turn)
    active, explore = now.playing(games), (settings, now.sampled(games))

    def within(budget: SearchConfig, policy_weight: int) -> tuple[SearchOutput, Array]:
        evaluate = now.agent.evaluator(now.weights, config.search.symmetry)
        out = think(key, game, games.states, evaluate, budget, active, explore, boost, games.tree)
        kept: Any = out.search_tree if settings.reuse_tree else None
        weights = policy_weight * out.action_weights
        return out._replace(action_weights=weights, search_tree=kept), out.action_plies > 0

    if (every := settings.full_every) == 1:
        return within(config.search, 1)
    # The full ply's place shifts each round, or one colour would get them all.
    count = (now.iteration % every**2 * (now.rows % every**2) + t) % every**2
    return jax.lax.cond(
        count // every == count % every,
        lambda: within(config.search, every),
        lambda: within(fast_search(config.search), 0),
    )


def outcome_of(now: Round, games: Games, actions: Array) -> Outcome:
    """A game that reaches `max_moves` unfinished ends as a draw."""
    game = now.agent.game
    after = jax.vmap(game.step)(games.states, actions)
    over = jax.vmap(game.is_terminal)(after) | (games.ply + 1 >= game.max_moves)
    ends = now.playing(games) & over
    return Outcome(after, ends, jax.vmap(game.rewards)(after)[:, 0] * ends)


def with_resigning(now: Round, key: Array, games: Games, value: Array, outcome: Outcome) -> Outcome:
    """A lost player resigns only by chance, so that some games still show how a win is finished."""
    if not (chance := now.config.selfplay.resign):
        return outcome
    resigns = now.playing(games) & ~outcome.ends & (value < HOPELESS)
    resigns &= jax.random.bernoulli(jax.random.fold_in(key, 2**31), chance, value.shape)
    for_black = 2.0 * jax.vmap(now.agent.game.to_play)(games.states) - 1
    result = jnp.where(resigns, for_black, outcome.result)
    return outcome._replace(ends=outcome.ends | resigns, result=result)


def record(now: Round, games: Games, out: SearchOutput, proven: Array, outcome: Outcome) -> Replay:
    """The ply as a row of the buffer."""
    active = now.playing(games)
    seen = example(now.agent, games.states, out, now.sampled(games), active, proven)
    moves = moves_of(now.agent, games.states, out.action)
    return Replay(seen, active, outcome.ends, outcome.result, moves)


def move_on(now: Round, games: Games, out: SearchOutput, outcome: Outcome) -> Games:
    """A lane whose game has ended goes back to the starting position."""
    goes_on = now.playing(games) & ~outcome.ends
    reuse = now.config.selfplay.reuse_tree
    return Games(
        states=choose(goes_on, outcome.states, initial_states(now.agent.game, len(now.lane))),
        ply=jnp.where(goes_on, games.ply + 1, 0),
        number=games.number + outcome.ends,
        tree=subtree(out.search_tree, out.action, goes_on) if reuse else None,
    )


def faults(out: SearchOutput, row: Example, reused: bool) -> tuple[Array, Array]:
    """The lanes whose visits do not add up, and those that visited or chose an illegal move."""
    visits = jnp.sum(out.visits, -1)
    miscounted = visits < out.simulations if reused else visits != out.simulations
    illegal = jnp.any((row.played | row.searched) & ~row.legal, -1) | ~jnp.any(row.played, -1)
    # A position with no legal move is the game's fault, which its checker names.
    can_move = jnp.any(row.legal, -1)
    return miscounted & can_move, illegal & can_move


def totals_of(now: Round, games: Games, out: SearchOutput, row: Replay) -> Played:
    miscounted, illegal = faults(out, row.examples, now.config.selfplay.reuse_tree)
    each = Played(
        games=row.ends,
        positions=row.used,
        simulations=out.simulations,
        evaluations=out.evaluations,
        black_wins=row.result > 0,
        draws=row.ends & (row.result == 0),
        default_lead=jnp.sign(row.result) * (2 * now.enhanced_colour(games) - 1),
        miscounted=row.used & miscounted,
        illegal=row.used & illegal,
    )
    return jax.tree.map(jnp.sum, each)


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
    now = Round(config, agent, weights, iteration, warm, devices.lane_numbers(lane_count(config)))
    now = now._replace(stock=even_openings(now, jax.random.fold_in(key, 2**31)))
    keys = jax.random.split(key, (now.rows, 2))

    def one_ply(carry: tuple[Array, Games, Replay, Played]) -> tuple[Array, Games, Replay, Played]:
        t, games, replay, totals = carry
        chance_key, search_key = keys[t]
        games = start_games(now, chance_key, games, t, totals.games)
        out, proven = search(now, search_key, games, t)
        outcome = outcome_of(now, games, out.action)
        outcome = with_resigning(now, chance_key, games, out.value, outcome)
        row = record(now, games, out, proven, outcome)
        replay = buffer.store(replay, now.first_row + t, row)
        totals = jax.tree.map(jnp.add, totals, totals_of(now, games, out, row))
        return t + 1, move_on(now, games, out, outcome), replay, totals

    def unfinished(carry: tuple[Array, Games, Replay, Played]) -> Array:
        return (carry[0] < now.rows) & jnp.any(now.playing(carry[1]))

    t, totals = jnp.int32(0), Played(*jnp.zeros(len(Played._fields)))
    if config.selfplay.games:  # lanes may finish early, leaving rows from `window` iterations ago
        games = games._replace(number=jnp.zeros_like(games.number))
        unused = jnp.zeros((len(now.lane), now.rows), bool)
        used = jax.lax.dynamic_update_slice_in_dim(replay.used, unused, now.first_row, 1)
        end = jax.lax.while_loop(
            unfinished, one_ply, (t, games, replay._replace(used=used), totals)
        )
    else:
        end = jax.lax.fori_loop(0, now.rows, lambda _, x: one_ply(x), (t, games, replay, totals))
    _, games, replay, totals = end
    valued = openings.valued_per_lane(config.selfplay) * len(now.lane)
    totals = totals._replace(evaluations=totals.evaluations + valued)
    return games, replay, devices.total(totals)
