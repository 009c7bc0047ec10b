"""Tests a game against the contract by playing it at random."""

import contextlib
import functools
import math
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero.errors import JzeroError
from jzero.games import chance
from jzero.games.base import Game, State, initial_states

_GAMES = 64
_NO_CHANCE = "jzero plays only games without chance"


def check_game(game: Game, games: int = _GAMES, seed: int = 0) -> None:
    """Raises `JzeroError`, naming the rule that is broken, unless `game` keeps the contract."""
    check_shapes(game)
    _check_no_chance(game)
    with _blaming(game, "a random game"):
        _check_play(game, games, np.random.default_rng(seed))


@functools.lru_cache(maxsize=64)
def longest_random_game(game: Game) -> int:
    """In moves, over the games that `check_game` plays. It raises the same errors."""
    _check_no_chance(game)
    with _blaming(game, "a random game"):
        return _check_play(game, _GAMES, np.random.default_rng(0))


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

    def trace(method: str, *args: Any) -> Any:
        with _blaming(game, method):
            return jax.eval_shape(getattr(game, method), *args)

    def layout(state: State) -> Any:
        return jax.tree.structure(state), [(x.shape, x.dtype) for x in jax.tree.leaves(state)]

    state = trace("init")
    stepped = trace("step", state, jax.ShapeDtypeStruct((), jnp.int32))
    _require(game, layout(stepped) == layout(state), "step must keep init's shapes and dtypes")
    for method, shape, kind in (
        ("legal_actions", (game.num_actions,), jnp.bool),
        ("is_terminal", (), jnp.bool),
        ("rewards", (2,), jnp.floating),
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


def _check_no_chance(game: Game) -> None:
    with _blaming(game, "a random game"):
        found = chance.find(game)
    _require(game, not found, f"{found}. {_NO_CHANCE}")


def _check_play(game: Game, count: int, rng: np.random.Generator) -> int:
    """Returns the length of the longest game."""

    @jax.jit
    @jax.vmap
    def look(state: State) -> tuple[Array, ...]:
        order = game.orient(state, jnp.arange(game.num_actions))
        facts = game.is_terminal, game.legal_actions, game.rewards, game.to_play, game.observe
        return (*(fact(state) for fact in facts), order)

    step = jax.jit(jax.vmap(game.step))
    cells, actions = (np.asarray(table) for table in game.symmetries())
    states = twins = initial_states(game, count)
    # A twin plays each game's mirror image, under a symmetry that keeps the starting position.
    start = np.asarray(game.observe(game.init())).reshape(cells.shape[1], -1)
    usable = [s for s in range(len(cells)) if np.array_equal(start[cells[s]], start)]
    cells, actions = (table[np.resize(usable, count)] for table in (cells, actions))
    lanes, live = np.arange(count), np.ones(count, bool)

    for ply in range(game.max_moves + 1):
        done, legal, rewards, player, seen, order = map(np.asarray, look(states))
        _, _, twin_rewards, _, twin_seen, twin_order = map(np.asarray, look(twins))
        seen, twin_seen = (x.reshape(count, cells.shape[1], -1) for x in (seen, twin_seen))
        for holds, rule in (
            (~done | (ply > 0), "the game must not be over before its first move"),
            (rewards.sum(1) == 0, "rewards must sum to zero"),
            (np.abs(rewards).max(1) <= 1, "rewards must lie in [-1, 1]"),
            (done | ~rewards.any(1), "rewards must be zero until the game ends"),
            (done | legal.any(1), "an unfinished game needs a legal action; add a pass"),
            (done | np.isin(player, (0, 1)), "to_play must be 0 or 1"),
            (np.isfinite(seen).all((1, 2)), "observations must be finite"),
            (
                (order[lanes[:, None], order] == np.arange(game.num_actions)).all(1),
                "orient must be its own inverse",
            ),
            (
                (seen[lanes[:, None], cells] == twin_seen).all((1, 2))
                & (rewards == twin_rewards).all(1),
                "each symmetry must commute with step, observe and rewards",
            ),
        ):
            _require(game, holds | ~live, rule)
        live &= ~done
        if not live.any():
            break
        action = np.argmax(rng.random(legal.shape) + legal, axis=1)
        mirrored = np.argsort(actions, axis=1)[lanes, order[lanes, action]]
        states, twins = step(states, action), step(twins, twin_order[lanes, mirrored])
    _require(game, ~live, f"a game lasted longer than max_moves = {game.max_moves}")
    return ply
