"""The replay buffer: a ring of rows for each lane, written one ply at a time.

A position is stored when it is played, and can be sampled once its game has ended; or at once,
if the search's later values stand in for the result.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jzero import devices
from jzero.agent import units
from jzero.agent.table import MeanReturn
from jzero.agent.units import Units
from jzero.learn import returns

PER_ACTION = ("legal", "played", "policy", "searched", "action_values")  # of an `Example`
MOST_OWNED_ACTIONS = 2**15 - 1  # `BoardMoves` holds actions as int16


class Example(NamedTuple):
    """A position in the observation's orientation. Values belong to the player to move."""

    observation: Array  # [H, W, C]
    legal: Array  # bool[A]
    played: Array  # bool[A]: the move played
    policy: Array  # float16[A]: the target for p, times its weight, which is 1 on average
    searched: Array  # bool[A]: the moves that the search visited or proved
    action_values: Array  # float16[A]: the search's value of those moves
    value: Array  # the search's value of the position
    sampled: Array  # bool: whether the move was one of the sampled plies
    scored: Array  # bool: false for a recorded game that gives no result
    sign: Array  # 1 if Black is to move, -1 if White is


class BoardMoves(NamedTuple):
    """What the owner head's target is made from. Observations can differ in orientation."""

    action: Array  # int16: the move played, on the board
    order: Array  # int16[A]: the board's action at each place of the observation


class Replay(NamedTuple):
    """Every array is [lanes, rows, ...]."""

    examples: Example
    used: Array  # bool: whether the lane played in this row
    ends: Array  # bool: whether the move ended the game
    result: Array  # for Black, where it did. With one player, what the move paid
    moves: BoardMoves | None = None
    earned: Array | None = None  # with one player: the episode's sum, up to and with this move


class Pool(NamedTuple):
    """The positions of one device that can be sampled, as indices into lanes * rows."""

    z: Array  # [lanes * rows]: the result for the player to move, or the lambda-return
    ready: Array  # bool[lanes * rows]
    size: Array
    ages: Array | None = None  # [rows]: the rows written since, if games in progress are sampled
    units: Units | None = None  # that fit these positions, with one player
    returns: MeanReturn | None = None  # of the episodes that end among them


def store(replay: Replay, row: Array, entry: Replay) -> Replay:
    """Writes one row of every lane. `entry` has no row axis."""
    return jax.tree.map(
        lambda ring, new: jax.lax.dynamic_update_index_in_dim(ring, new.astype(ring.dtype), row, 1),
        replay,
        entry,
    )


def pool(
    replay: Replay,
    next_row: Array,
    max_rows: Array | None = None,
    max_positions: int = 0,
    td_lambda: float = 1.0,
    counted: Array | None = None,
) -> Pool:
    """Gives each row the result of the next ending in its lane, if there has been one.

    With a `td_lambda` under 1, or with one player, every row gets its lambda-return instead.
    `counted`, bool[lanes, rows], says which positions count towards `max_positions`, if not all.
    """
    rows = replay.used.shape[1]
    age = jnp.arange(rows)
    newest_first = (next_row - 1 - age) % rows  # its own inverse
    used, ends, result = (x.T[newest_first] for x in (replay.used, replay.ends, replay.result))
    plies = None
    if td_lambda < 1 or replay.earned is not None:
        values = (replay.examples.value * replay.examples.sign).T[newest_first]
        plies = returns.Plies(used, used & ends, result, values)
        ready, result = used, returns.lambda_returns(plies, td_lambda)
    else:
        ending = jax.lax.cummax(jnp.where(used & ends, age[:, None], -1))  # its age
        ready = used & (ending >= 0)
        result = jnp.where(ending >= 0, jnp.take_along_axis(result, jnp.maximum(ending, 0), 0), 0)
    if max_rows is not None:
        ready &= (age < max_rows)[:, None]
    if max_positions:
        counts = ready if counted is None else ready & counted.T[newest_first]
        in_row = devices.total(jnp.sum(counts, axis=1))
        ready &= (jnp.cumsum(in_row) - in_row < max_positions)[:, None]
    ready, result = ready[newest_first].T, result[newest_first].T
    found = Pool((result * replay.examples.sign).ravel(), ready.ravel(), jnp.sum(ready))
    if plies is None:
        return found
    found = found._replace(ages=newest_first)
    if replay.earned is None:
        return found
    return _with_sums(found, replay.earned, replay.ends, returns.surprises(plies)[newest_first].T)


def _with_sums(pool: Pool, earned: Array, ends: Array, surprises: Array) -> Pool:
    """Adds what one player's pool says of the game's sums."""
    earned, ends, surprises = (x.ravel() for x in (earned, ends, surprises))

    def largest(x: Array) -> Array:
        return devices.largest(jnp.max(x, where=pool.ready, initial=0))

    squares, size = devices.total((jnp.sum(surprises**2, where=pool.ready), pool.size))
    luck = jnp.sqrt(squares / jnp.maximum(size, 1))
    fitting = units.wanted(largest(earned) + largest(-earned), largest(jnp.abs(pool.z)), luck)
    return pool._replace(units=fitting, returns=MeanReturn.of(earned, pool.ready & ends))


def has_policy(replay: Replay) -> Array:
    """bool[lanes, rows]: whether the position has a target for the policy."""
    return jnp.any(replay.examples.policy != 0, -1)


def only(pool: Pool, wanted: Array) -> Pool:
    """The part of `pool` that is `wanted`, bool[lanes, rows]."""
    ready = pool.ready & wanted.ravel()
    return pool._replace(ready=ready, size=jnp.sum(ready))


def in_order(pool: Pool) -> Array:
    """The indices that can be sampled, then zeros. `jnp.nonzero` would write out of range."""
    count = len(pool.ready)
    place = jnp.where(pool.ready, jnp.cumsum(pool.ready) - 1, count)
    return jnp.zeros(count + 1, jnp.int32).at[place].set(jnp.arange(count))[:count]
