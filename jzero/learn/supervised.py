"""Game records as a replay buffer, for training without self-play."""

from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jzero.agent.view import Agent
from jzero.errors import JzeroError
from jzero.formats import hexline, positions, sgf
from jzero.games import host
from jzero.games.base import Game, State
from jzero.games.hex import Hex
from jzero.learn.replay import Replay
from jzero.learn.selfplay import example, moves_of
from jzero.search import SearchOutput


class Moves(NamedTuple):
    states: State  # [N]
    actions: np.ndarray  # [N]
    results: np.ndarray  # [N], for Black; NaN where the record gives none


def read(path: Path, game: Game) -> Moves:
    """An SGF file, a folder of them, or a file of move sequences."""
    if not path.is_dir() and path.suffix.lower() != ".sgf":
        states, value, _, played = positions.read(path, game)
        if np.any(played < 0):
            raise JzeroError(f"{path} holds solved positions, not games to learn from")
        return Moves(states, played, value * (1 - 2 * host.facts(game, states).to_play))

    files = (
        sorted(p for p in path.rglob("[!.]*") if p.suffix.lower() == ".sgf")
        if path.is_dir()
        else [path]
    )
    records = [record for file in files for record in sgf.read(file)]
    for record in records:
        if record.game != game.name.removesuffix("-swap"):
            raise JzeroError(f"{record.place}: a game of {record.game}, not of {game.name}")
    moves = _hex_moves(game, records) if isinstance(game, Hex) else _other_moves(game, records)
    if moves is None:
        raise JzeroError(f"{path} holds no moves to learn from")
    return moves


def _result(record: sgf.Record, final: host.Facts, i: int) -> float:
    return final.result[i] if final.done[i] else np.nan if record.result is None else record.result


def _hex_moves(game: Hex, records: list[sgf.Record]) -> Moves | None:
    lines = [record.hex for record in records if record.hex]
    if not any(line.turns for line in lines):
        return None
    final = host.facts(game, hexline.states_of(game, [line.now for line in lines]))
    rows = []
    for i, line in enumerate(lines):
        for ply, (position, action) in enumerate(line.turns):
            # Whoever made the first two moves held the other colour at the end, if they traded.
            flip = -1 if line.traded and game.swap and ply < 2 else 1
            if action < game.num_actions:
                rows.append((position, action, flip * _result(records[i], final, i)))
    before, actions, results = zip(*rows, strict=True)
    moves = Moves(hexline.states_of(game, list(before)), np.array(actions), np.array(results))
    return host.pick(moves, host.facts(game, moves.states).legal[np.arange(len(rows)), actions])


def _other_moves(game: Game, records: list[sgf.Record]) -> Moves | None:
    lines: list[list[int]] = []
    trail: list[State] = []
    try:
        for record in records:
            lines.append(host.parse_line(game, record.moves))
        final = host.facts(game, host.replay(game, lines, trail))
    except JzeroError as error:
        raise JzeroError(f"{records[getattr(error, 'line', len(lines))].place}: {error}") from error
    if not trail:
        return None
    results = np.array([_result(record, final, i) for i, record in enumerate(records)])
    plies = zip(trail, host.padded(lines).T, strict=True)
    return host.join([host.pick(Moves(states, a, results), a >= 0) for states, a in plies])


def replay_of(agent: Agent, source: str, lanes: int) -> Replay:
    """Each position is stored as a game of one move, with that move as its policy target."""
    moves = read(Path(source), agent.game)
    count = len(moves.actions)
    rows = -(-count // lanes)

    @jax.jit
    def store(moves: Moves) -> Replay:
        target = jax.nn.one_hot(moves.actions, agent.game.num_actions, dtype=jnp.float16)
        zeros: Any = jnp.zeros(count)
        actions, none = jnp.asarray(moves.actions), 0 * target
        out = SearchOutput(actions, target, zeros, zeros, none, none, zeros, zeros)
        examples = example(agent, moves.states, out, zeros != 0, ~jnp.isnan(moves.results))
        results, made = jnp.nan_to_num(moves.results), moves_of(agent, moves.states, actions)
        return Replay(examples, zeros == 0, zeros == 0, results, made)

    def into_lanes(x: np.ndarray) -> np.ndarray:
        x = np.pad(x, [(0, rows * lanes - count)] + [(0, 0)] * (x.ndim - 1))
        return x.reshape(rows, lanes, *x.shape[1:]).swapaxes(0, 1)

    return jax.tree.map(into_lanes, jax.device_get(store(moves)))
