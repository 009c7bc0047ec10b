"""Tests a game against the contract by playing it at random."""

import contextlib
import functools
import inspect
import math
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero.errors import JzeroError
from jzero.games import chance, repeats
from jzero.games.base import Game, State, advance_all, example, initial_states

_GAMES = 64
_NO_CHANCE = (
    "A game with chance sets stochastic = True, and draws only from the key that init(key) and "
    "step(state, action, key) are given"
)
_HIDDEN = (
    "games that looked alike went different ways on the same move and key, so the state holds "
    "hidden information, such as a shuffled deck or a seed, which the search would see. Observe "
    "all that the player knows, and draw the rest in step when it is shown"
)
_COMMUTE = "each symmetry must commute with step, observe and rewards"


def check_game(game: Game, games: int = _GAMES, seed: int = 0) -> None:
    """Raises `JzeroError`, naming the rule that is broken, unless `game` keeps the contract."""
    check_shapes(game)
    _check_games(game, games, seed)


@functools.lru_cache(maxsize=64)
def longest_random_game(game: Game) -> int:
    """In moves, over the games that `check_game` plays. It raises the same errors."""
    return _check_games(game, _GAMES, 0)


def _check_games(game: Game, count: int, seed: int) -> int:
    with _blaming(game, "a random game"):
        sizes = [x.size for x in jax.tree.leaves(jax.eval_shape(lambda: example(game)))]
        _require(game, sizes, "a checkpoint cannot hold an empty array, so use None in the state")
        found = chance.find(game)
        _require(game, not found, f"{found}. {_NO_CHANCE}")
        longest = _check_play(game, count, seed)
        if game.stochastic:
            _require(game, not repeats.hides_something(game, seed), _HIDDEN)
            _require(game, repeats.symmetries_hold(game, seed), _COMMUTE)
    return longest


def _require(game: Game, holds: Any, rule: str) -> None:
    if not np.all(holds):
        raise JzeroError(f"{game.name} breaks the game contract: {rule}")


@contextlib.contextmanager
def _blaming(game: Game, what: str) -> Iterator[None]:
    try:
        yield
    except JzeroError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        raise JzeroError(f"{game.name}: {what} fails under jit: {cause}") from error


def check_shapes(game: Game) -> None:
    """The part of the check that needs no play."""
    for size in ("num_actions", "max_moves"):
        value = getattr(game, size, None)
        _require(game, isinstance(value, int) and value > 0, f"{size} must be a positive int")

    _check_kind(game)

    def trace(method: str, *args: Any) -> Any:
        with _blaming(game, method):
            return jax.eval_shape(getattr(game, method), *args)

    def layout(state: State) -> Any:
        return jax.tree.structure(state), [(x.shape, x.dtype) for x in jax.tree.leaves(state)]

    key = [jax.eval_shape(jax.random.key, 0)] if game.stochastic else []
    state = trace("init", *key)
    stepped = trace("step", state, jax.ShapeDtypeStruct((), jnp.int32), *key)
    _require(game, layout(stepped) == layout(state), "step must keep init's shapes and dtypes")
    for method, shape, kind in (
        ("legal_actions", (game.num_actions,), jnp.bool),
        ("is_terminal", (), jnp.bool),
        ("rewards", (game.num_players,), jnp.floating),
        ("to_play", (), jnp.integer),
    ):
        out = trace(method, state)
        fits = getattr(out, "shape", None) == shape and jnp.issubdtype(out.dtype, kind)
        _require(game, fits, f"{method} must return a {kind.__name__} array of shape {shape}")
    seen: Any = getattr(trace("observe", state), "shape", ())
    shapes = "[height, width, planes], [height, width] or [features]"
    _require(game, 1 <= len(seen) <= 3 and all(seen), f"observe must return {shapes}")

    if game.action_grid:
        height, width = game.action_grid
        border = seen[0] - height
        fits = len(seen) > 1 and border in (0, 2) and seen[1] - width == border
        _require(game, fits and height * width <= game.num_actions, "action_grid must fit observe")
    with _blaming(game, "symmetries"):
        cells, actions = (np.asarray(table) for table in game.symmetries())
    for table, count in ((cells, math.prod(seen[:2])), (actions, game.num_actions)):
        _require(game, table.shape == (len(cells), count), "a symmetry table has the wrong shape")
        _require(game, np.sort(table) == np.arange(count), "a symmetry must be a permutation")
        _require(game, table[0] == np.arange(count), "the first symmetry must be the identity")


def _check_kind(game: Game) -> None:
    players = game.num_players
    if isinstance(players, int) and players > 2:
        raise JzeroError(f"{game.name} has more than two players, and jzero plays for one or two")
    _require(game, type(players) is int and players in (1, 2), "num_players must be 1 or 2")
    _require(game, isinstance(game.stochastic, bool), "stochastic must be True or False")

    def takes(method: str, count: int) -> bool:
        try:
            inspect.signature(getattr(game, method)).bind(*range(count))
        except TypeError:
            return False
        return True

    with_keys, without = (takes("init", n) and takes("step", 2 + n) for n in (1, 0))
    if game.stochastic:
        _require(game, with_keys, "stochastic = True needs init(key) and step(state, action, key)")
    elif not without and (takes("init", 1) or takes("step", 3)):
        _require(game, False, f"it takes a key, but is not stochastic. {_NO_CHANCE}")


def _rules_of_rewards(
    game: Game, rewards: np.ndarray, done: np.ndarray, player: np.ndarray
) -> list[tuple[np.ndarray, str]]:
    if game.num_players == 1:
        return [
            (np.isfinite(rewards).all(1), "rewards must be finite"),
            (done | (player == 0), "with one player, to_play must be 0"),
        ]
    return [
        (rewards.sum(1) == 0, "rewards must sum to zero"),
        (np.abs(rewards).max(1) <= 1, "rewards must lie in [-1, 1]"),
        (done | ~rewards.any(1), "rewards must be zero until the game ends"),
        (done | np.isin(player, (0, 1)), "to_play must be 0 or 1"),
    ]


def _check_play(game: Game, count: int, seed: int) -> int:
    """Returns the length of the longest game."""
    rng, (start_key, root) = np.random.default_rng(seed), jax.random.split(jax.random.key(seed))

    @jax.jit
    @jax.vmap
    def look(state: State) -> tuple[Array, ...]:
        order = game.orient(state, jnp.arange(game.num_actions))
        facts = game.is_terminal, game.legal_actions, game.rewards, game.to_play, game.observe
        return (*(fact(state) for fact in facts), order)

    @jax.jit
    def step(states: State, actions: Array, ply: int) -> State:
        return advance_all(
            game, states, actions, jax.random.fold_in(root, ply) if game.stochastic else None
        )

    cells, actions = (np.asarray(table) for table in game.symmetries())
    states = twins = jax.jit(lambda key: initial_states(game, count, key))(start_key)
    # A twin plays each game's mirror image, under a symmetry that keeps the starting position.
    # With chance, a key need not draw the mirrored outcome, so `repeats` tests the symmetries.
    start = np.asarray(look(states)[4][0]).reshape(cells.shape[1], -1)
    candidates = range(1 if game.stochastic else len(cells))
    usable = [s for s in candidates if np.array_equal(start[cells[s]], start)]
    cells, actions = (table[np.resize(usable, count)] for table in (cells, actions))
    lanes, live = np.arange(count), np.ones(count, bool)

    for ply in range(game.max_moves + 1):
        done, legal, rewards, player, seen, order = map(np.asarray, look(states))
        _, _, twin_rewards, _, twin_seen, twin_order = map(np.asarray, look(twins))
        seen, twin_seen = (x.reshape(count, cells.shape[1], -1) for x in (seen, twin_seen))
        for holds, rule in (
            (~done | (ply > 0), "the game must not be over before its first move"),
            *_rules_of_rewards(game, rewards, done, player),
            (done | legal.any(1), "an unfinished game needs a legal action; add a pass"),
            (np.isfinite(seen).all((1, 2)), "observations must be finite"),
            (
                (order[lanes[:, None], order] == np.arange(game.num_actions)).all(1),
                "orient must be its own inverse",
            ),
            (
                (seen[lanes[:, None], cells] == twin_seen).all((1, 2))
                & (rewards == twin_rewards).all(1),
                _COMMUTE,
            ),
        ):
            _require(game, holds | ~live, rule)
        live &= ~done
        if not live.any():
            break
        action = np.argmax(rng.random(legal.shape) + legal, axis=1)
        mirrored = np.argsort(actions, axis=1)[lanes, order[lanes, action]]
        states, twins = step(states, action, ply), step(twins, twin_order[lanes, mirrored], ply)
    if game.num_players == 2:  # one player's episode may be cut there, and keeps its sum
        _require(game, ~live, f"a game lasted longer than max_moves = {game.max_moves}")
    return ply
