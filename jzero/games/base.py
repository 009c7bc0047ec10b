"""The game contract."""

import abc
import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jzero.errors import JzeroError, quote

State = Any  # a small pytree of arrays


class Symmetries(NamedTuple):
    """Permutations that leave the rules unchanged, the identity first. Apply as `x[row]`."""

    cells: np.ndarray  # [S, height * width], over the cells of an observation, or its features
    actions: np.ndarray  # [S, num_actions]


class Game(abc.ABC):
    """A deterministic two-player zero-sum game with perfect information.

    Every method that takes a state works on one position, under `jit` and `vmap`.
    """

    name: str = "game"
    num_actions: int
    max_moves: int  # no game lasts longer, passes included
    goal: str = ""  # a sentence that tells a first-time player how to win

    # (height, width) if the first height * width actions are the cells of the board. The
    # observation may add a border of equal width around them.
    action_grid: tuple[int, int] | None = None

    # The stones in a row, column or diagonal that win, if that is the aim. The observation's first
    # two planes must then be own and opposing stones.
    winning_row_length: int = 0

    @abc.abstractmethod
    def init(self) -> State:
        """The starting position."""

    @abc.abstractmethod
    def step(self, state: State, action: Array) -> State:
        """The position after a legal action."""

    @abc.abstractmethod
    def legal_actions(self, state: State) -> Array:
        """bool[num_actions], with at least one true until the game ends."""

    @abc.abstractmethod
    def is_terminal(self, state: State) -> Array:
        """Whether the game has ended."""

    @abc.abstractmethod
    def rewards(self, state: State) -> Array:
        """float[2]: the result for Black and for White, zero until the game ends."""

    @abc.abstractmethod
    def to_play(self, state: State) -> Array:
        """0 for Black, 1 for White. It need not alternate."""

    @abc.abstractmethod
    def observe(self, state: State) -> Array:
        """The position as the player to move sees it.

        It is [height, width, planes], [height, width], or [features] for a game with no board.
        """

    def observe_turn(self, state: State) -> Array:
        """`observe`, with planes for the last move and the colour to play if the game has them."""
        return self.observe(state)

    def orient(self, state: State, per_action: Array) -> Array:
        """Reorders [num_actions] between the board and the observation. It is its own inverse."""
        return per_action

    def symmetries(self) -> Symmetries:
        cells = math.prod(jax.eval_shape(lambda: self.observe(self.init())).shape[:2])
        return Symmetries(np.arange(cells)[None], np.arange(self.num_actions)[None])

    def board(self, state: State) -> Array:
        """[height, width] to draw: 1 for Black, -1 for White, 0 for an empty cell.

        By default the first two planes of the observation are taken as own and opposing stones.
        """
        seen = as_planes(self.observe(state)).astype(jnp.float32)
        own = seen[..., 0] - (seen[..., 1] if seen.shape[-1] > 1 else 0)
        return jnp.sign(own * (1 - 2 * self.to_play(state))).astype(jnp.int8)

    def winning_stones(self, board: np.ndarray) -> np.ndarray:
        """The stones to mark on the `board` of a game that is won: a NumPy mask of its shape."""
        return np.zeros(board.shape, bool)

    def smaller_boards(self) -> list[str]:
        """The games, smallest first, whose observations `enlarged` takes. Not yet for users."""
        return []

    def enlarged(self, observations: np.ndarray) -> np.ndarray:
        """Those of a smaller board, as equal positions in the middle of this one."""
        raise NotImplementedError

    def action_name(self, action: int) -> str:
        return str(int(action))

    def parse_action(self, name: str) -> int:
        """The action with this name, in either letter case."""
        if "_actions_by_name" not in vars(self):
            names = {self.action_name(a).lower(): a for a in range(self.num_actions)}
            vars(self)["_actions_by_name"] = names
        action = vars(self)["_actions_by_name"].get(name.strip().lower())
        if action is None:
            raise JzeroError(f"{quote(name)} is not a move in {self.name}")
        return action

    def playout(self, key: Array, state: State) -> tuple[Array, Array]:
        """Plays uniformly at random to the end.

        Returns the rewards, and bool[2, num_actions]: the actions that each player took.
        """
        draws = jax.random.uniform(key, (self.max_moves,))

        def unfinished(carry: tuple[Array, State, Array]) -> Array:
            ply, state, _ = carry
            return ~self.is_terminal(state) & (ply < self.max_moves)

        def move(carry: tuple[Array, State, Array]) -> tuple[Array, State, Array]:
            ply, state, played = carry
            action = pick_uniformly(self.legal_actions(state), draws[ply])
            mover = jnp.arange(2) == self.to_play(state)
            played |= mover[:, None] & (jnp.arange(self.num_actions) == action)
            return ply + 1, self.step(state, action), played

        start = (jnp.int32(0), state, jnp.zeros((2, self.num_actions), bool))
        _, state, played = jax.lax.while_loop(unfinished, move, start)
        return self.rewards(state), played


@functools.lru_cache(maxsize=64)
def observation_shape(game: Game, with_turn: bool = False) -> tuple[int, ...]:
    observe = game.observe_turn if with_turn else game.observe
    return jax.eval_shape(lambda: observe(game.init())).shape


def as_planes(observation: Array) -> Array:
    """[height, width, planes]. A flat observation becomes one row, and a grid one plane."""
    return jnp.atleast_3d(observation)


def pick_uniformly(legal: Array, draw: Array) -> Array:
    """The legal action that a uniform `draw` in [0, 1) stands for."""
    # On a CPU this product is several times faster than a cumulative sum.
    so_far = legal.astype(jnp.float32) @ np.tri(legal.shape[-1], dtype=np.float32).T
    rank = jnp.minimum(jnp.floor(draw * so_far[-1]), so_far[-1] - 1)
    return jnp.sum(so_far <= rank, dtype=jnp.int32)


def initial_states(game: Game, count: int) -> State:
    """A batch of starting positions."""
    return jax.tree.map(lambda x: jnp.broadcast_to(x, (count, *jnp.shape(x))), game.init())


def choose(mask: Array, chosen: Any, other: Any) -> Any:
    """`jnp.where` over two pytrees, with `mask` matching their leading axes."""

    def where(a: Array, b: Array) -> Array:
        return jnp.where(jnp.expand_dims(mask, range(jnp.ndim(mask), jnp.ndim(a))), a, b)

    return jax.tree.map(where, chosen, other)
