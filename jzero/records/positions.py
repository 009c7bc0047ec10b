"""Position files: solved positions in a table, move sequences, and solved Connect Four."""

import csv
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jzero.errors import JzeroError, quote
from jzero.formats.files import MIB, read_text
from jzero.games import host
from jzero.games.base import Game, State
from jzero.games.board import BoardGame
from jzero.games.hex import Hex
from jzero.games.in_a_row import ConnectFour
from jzero.records import movelists, sgf_syntax, walk
from jzero.records.reading import read_openings
from jzero.records.transcript import Transcript

__all__ = ["PositionSet", "holds_positions", "read", "read_openings"]

_LIMIT = 64 * MIB
_MOVE = re.compile(r"\s*+;?([bw])\[([^\]]{1,20})\]", re.IGNORECASE)
_SCORED = re.compile(r"\s*+([0-9]++)[\s,;]++(\S++)\s*+")
_HEADER = re.compile(r"(?:^|[\t,;|])[\s\"]*moves[\s\"]*(?:[\t,;|]|$)", re.IGNORECASE)


class Entry(NamedTuple):
    moves: list[int] | Transcript  # a table's moves may be in any form that a list can take
    value: float = np.nan  # for the player to move
    best: list[int] | None = None  # every winning move
    played: int = -1  # the move to predict


class PositionSet(NamedTuple):
    states: State
    value: np.ndarray  # [N], NaN where unknown
    best: np.ndarray  # bool[N, A], all false where unknown
    played: np.ndarray  # [N], -1 where unknown


def lines_of(path: Path) -> list[tuple[int, str]]:
    """The numbered lines that are neither blank nor comments."""
    lines = enumerate(read_text(path, _LIMIT).split("\n"), 1)
    return [(n, s) for n, s in lines if s.strip('\t ,;"\xa0') and not s.lstrip().startswith("#")]


def holds_positions(path: Path, game: Game) -> bool:
    """Whether a file is in one of these formats, and so not one of whole games."""
    lines = [line[:1000] for _, line in lines_of(path)[:10]]
    if not lines or sgf_syntax.holds_game(read_text(path, _LIMIT)):
        return False
    solved = isinstance(game, ConnectFour) and _SCORED.fullmatch(lines[0])
    return bool(solved or _MOVE.match(lines[0]) or any(map(_HEADER.search, lines)))


def read(path: Path, game: Game) -> PositionSet:
    """The format is told from the content."""
    lines = lines_of(path)
    header = next((i for i, (_, s) in enumerate(lines[:10]) if _HEADER.search(s[:1000])), None)
    entries, number = [], lines[header or 0][0] if lines else 1
    try:
        if header is not None:
            parse, lines = _table(game, lines[header][1]), lines[header + 1 :]
        if not lines:
            raise JzeroError("the file holds no positions")
        if header is None:
            parse = (
                _sequence(game) if _MOVE.match(lines[0][1]) else _connect_four(game, lines[0][1])
            )
        for line in lines:
            number = line[0]
            entries.append(parse(line[1]))
    except (JzeroError, csv.Error) as error:
        raise JzeroError(f"{path}, line {number}: {error}") from error

    states, actions = _follow(path, game, entries, [number for number, _ in lines])
    now = host.facts(game, states)
    best = np.zeros_like(now.legal)
    for i, entry in enumerate(entries):
        best[i, entry.best or []] = True
        named = [*(entry.best or []), *([entry.played] if entry.played >= 0 else [])]
        if now.done[i] or not now.legal[i, named].all():
            fault = "the game is already over" if now.done[i] else "the move to find is illegal"
            raise JzeroError(f"{path}, line {lines[i][0]}: {fault}")
    _check_size(path, game, actions)
    values, played = (np.array([getattr(e, name) for e in entries]) for name in ("value", "played"))
    return PositionSet(states, values, best, played)


def _follow(
    path: Path, game: Game, entries: list[Entry], numbers: list[int]
) -> tuple[State, list[list[int]]]:
    """Each entry's position, and its actions. `numbers` are their lines in the file."""
    lines = [entry.moves for entry in entries if isinstance(entry.moves, list)]
    if lines:
        try:
            return host.replay(game, lines), lines
        except host.IllegalMove as error:
            raise JzeroError(f"{path}, line {numbers[error.line]}: {error}") from error
    transcripts = (
        entry.moves._replace(source=str(path), line=number)
        for entry, number in zip(entries, numbers, strict=True)
        if isinstance(entry.moves, Transcript)
    )
    ends = [(record.final, record.actions) for record in walk.follow_all(game, transcripts)]
    return host.join([final for final, _ in ends]), [actions for _, actions in ends]


def _check_size(path: Path, game: Game, lines: list[list[int]]) -> None:
    """A smaller board's moves are all legal on a larger one, where its labels would be wrong."""
    moves = np.array([move for line in lines for move in line if move >= 0])
    if isinstance(game, BoardGame) and len(moves) >= 1000:
        used = np.max(moves % game.width) + 1
        if used < game.width:
            raise JzeroError(f"{path} is for a board {used} wide, and the model plays {game.name}")


def _number(text: str) -> float:
    text = text.strip().replace("\u2212", "-").replace(",", ".")
    if not re.fullmatch(r"[+-]?[0-9]{1,9}(\.[0-9]{0,20})?([eE][+-]?[0-9]{1,2})?", text):
        raise JzeroError(f"{quote(text)} is not a number")
    return float(text)


def _value(text: str) -> float:
    if abs(value := _number(text)) > 1:
        raise JzeroError(f"the value {quote(text)} is not between -1 and 1")
    return value


def _table(game: Game, header: str) -> Callable[[str], Entry]:
    delimiter = max("\t,;|", key=header.count)

    def split(line: str) -> list[str]:
        return [
            x.strip() for x in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]

    columns = [name.lower() for name in split(header)]
    if "value" not in columns or any(columns.count(x) > 1 for x in ("moves", "value", "best")):
        raise JzeroError("the header needs one column each of moves, value and, optionally, best")

    def parse(line: str) -> Entry:
        fields = split(line)
        if any(fields[len(columns) :]):
            raise JzeroError(f"there are {len(fields)} fields under a header of {len(columns)}")
        row = dict(zip(columns, fields, strict=False))
        moves, best = movelists.parse(row.get("moves", ""), game), row.get("best", "")
        return Entry(moves, _value(row.get("value", "")), host.parse_line(game, best))

    return parse


def _sequence(game: Game) -> Callable[[str], Entry]:
    if not isinstance(game, Hex):
        raise JzeroError(f"these are Hex move sequences, and the model plays {game.name}")

    def parse(line: str) -> Entry:
        at = 0
        names: list[str] = []
        while (move := _MOVE.match(line, at)) and len(names) <= game.max_moves:
            if move[1].upper() != "BW"[len(names) % 2]:
                raise JzeroError(f"move {len(names) + 1} is out of turn")
            at = move.end()
            names.append(move[2])
        if not names:
            raise JzeroError(f"expected moves such as B[f4] W[f5], not {quote(line)}")
        *moves, played = host.parse_line(game, names)
        return Entry(moves, _value(line[at:]) if line[at:].strip() else np.nan, None, played)

    return parse


def _connect_four(game: Game, first: str) -> Callable[[str], Entry]:
    if not _SCORED.fullmatch(first):
        raise JzeroError(
            "unknown format: expected a header with moves and value, moves such as B[f4] W[f5], "
            "or Connect Four's columns and score"
        )
    if not isinstance(game, ConnectFour):
        raise JzeroError(f"these are Connect Four positions, and the model plays {game.name}")

    def parse(line: str) -> Entry:
        if not (match := _SCORED.fullmatch(line)):
            raise JzeroError(f"expected columns and a score, not {quote(line)}")
        return Entry(host.parse_line(game, list(match[1])), np.sign(_number(match[2])))

    return parse
