"""Batches of positions as NumPy arrays, for code that runs outside a compiled program."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero.errors import JzeroError, quote
from jzero.games.base import Game, State, choose


class Facts(NamedTuple):
    done: np.ndarray  # [B]
    legal: np.ndarray  # [B, A]
    to_play: np.ndarray  # [B]
    result: np.ndarray  # [B], for Black


class IllegalMove(JzeroError):
    def __init__(self, game: Game, line: int, ply: int, action: int, over: bool) -> None:
        why = "comes after the end of the game" if over else "is illegal"
        super().__init__(f"move {ply + 1}, {quote(game.action_name(action))}, {why}")
        self.line = line


@functools.partial(jax.jit, static_argnums=0)
def _facts(game: Game, states: State) -> tuple[Array, ...]:
    def one(state: State) -> tuple[Array, ...]:
        done = game.is_terminal(state)
        return done, game.legal_actions(state) & ~done, game.to_play(state), game.rewards(state)[0]

    return jax.vmap(one)(states)


@functools.partial(jax.jit, static_argnums=0)
def _advance(game: Game, states: State, actions: Array) -> State:
    return choose(actions >= 0, jax.vmap(game.step)(states, jnp.maximum(actions, 0)), states)


@functools.partial(jax.jit, static_argnums=0)
def _init(game: Game) -> State:
    return game.init()


@functools.partial(jax.jit, static_argnums=0)
def _boards(game: Game, states: State) -> Array:
    return jax.vmap(game.board)(states)


@functools.partial(jax.jit, static_argnums=0)
def _move_cells(game: Game, state: State) -> Array:
    return jax.vmap(lambda a: jnp.asarray(game.move_cells(state, a)))(jnp.arange(game.num_actions))


@functools.partial(jax.jit, static_argnums=0)
def _arrange(game: Any, board: Array, player: Array, last: Array) -> State:
    return game.from_board(board, player, last)


@functools.partial(jax.jit, static_argnums=0)
def _resume(game: Any, states: State, player: Array) -> State:
    return jax.vmap(game.resumed, (0, None))(states, player)


def start(game: Game, count: int) -> State:
    return jax.tree.map(lambda x: np.repeat(x[None], count, axis=0), jax.device_get(_init(game)))


def facts(game: Game, states: State) -> Facts:
    return Facts(*jax.device_get(_facts(game, states)))


def advance(game: Game, states: State, actions: Any) -> State:
    """Steps each position, except where the action is -1."""
    return jax.device_get(_advance(game, states, np.asarray(actions, np.int32)))


def boards(game: Game, states: State) -> np.ndarray:
    return np.asarray(_boards(game, states))


def move_cells(game: Game, states: State, lane: int = 0) -> np.ndarray:
    """[A, 2]: where each move of one position goes from and to. Only the legal ones count."""
    return np.asarray(_move_cells(game, pick(states, lane)))


def arrange(game: Game, board: np.ndarray, to_play: int, last: int = -1) -> State:
    """A batch of one with these stones, for a game that has `from_board`."""
    return pick(_arrange(game, board.astype(np.int8), to_play, last), None)


def resume(game: Game, states: State, to_play: int) -> State:
    """These positions with this player to move, for a game that has `resumed`."""
    return jax.device_get(_resume(game, states, to_play))


def put(states: State, index: Any, others: State) -> State:
    """A copy of a batch, with the positions at `index` replaced."""

    def replaced(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        copy = np.array(old)
        copy[index] = new
        return copy

    return jax.tree.map(replaced, states, others)


def pick(states: State, index: Any) -> State:
    return jax.tree.map(lambda x: np.asarray(x)[index], states)


def join(batches: Sequence[Any]) -> Any:
    return jax.tree.map(lambda *parts: np.concatenate(parts), *batches)


def padded(lines: Sequence[Sequence[int]]) -> np.ndarray:
    """[lines, the longest], filled with -1."""
    table = np.full((len(lines), max(map(len, lines), default=0)), -1, np.int32)
    for row, line in zip(table, lines, strict=True):
        row[: len(line)] = line
    return table


def replay(game: Game, lines: Sequence[Sequence[int]], trail: list[State] | None = None) -> State:
    """The position at the end of each line of actions. `trail` gets the batch before each ply."""
    states = start(game, len(lines))
    for ply, actions in enumerate(padded(lines).T):
        now = facts(game, states)
        for line in np.flatnonzero((actions >= 0) & ~now.legal[np.arange(len(lines)), actions]):
            raise IllegalMove(game, int(line), ply, actions[line], now.done[line])
        if trail is not None:
            trail.append(states)
        states = advance(game, states, actions)
    return states


def parse_line(game: Game, moves: str | Sequence[str | int]) -> list[int]:
    """Actions from names or numbers. In a string, spaces or commas part the names."""
    words = moves.replace(",", " ").split() if isinstance(moves, str) else moves
    if len(words) > game.max_moves:
        raise JzeroError(f"{len(words)} moves are more than a game of {game.name} can have")
    actions = [game.parse_action(word) if isinstance(word, str) else int(word) for word in words]
    for action in actions:
        if not 0 <= action < game.num_actions:
            raise JzeroError(f"{action} is not an action of {game.name}")
    return actions
