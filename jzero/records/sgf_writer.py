"""Games as SGF that HexGui, MoHex and the editors of Go, Gomoku and Othello open."""

import string
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from jzero.formats.files import write_text
from jzero.games import host, names
from jzero.games.base import Game
from jzero.games.hex import Hex
from jzero.games.in_a_row import FreePlacement
from jzero.games.othello import Othello
from jzero.games.pgx_games import KOMI, go_size
from jzero.records.record import NO_ACTION, Move, Record
from jzero.records.sgf_syntax import escape
from jzero.records.transcript import Setup

KINDS = {"1": "go", "2": "othello", "4": "gomoku", "11": "hex"}  # by SGF's GM
Properties = Mapping[str, str | list[str]]


class PlayedGame(NamedTuple):
    black: str
    white: str
    actions: list[int]
    colours: list[int]
    result: float  # for Black
    resigned: bool = False


def kind_of(game: Game) -> str | None:
    """Which of SGF's own games this is, if any."""
    if isinstance(game, Hex | Othello):
        return "hex" if isinstance(game, Hex) else "othello"
    if isinstance(game, FreePlacement) and game.length == 5:
        return "gomoku"
    return "go" if go_size(game) else None


def _node(properties: Properties) -> str:
    lists = {name: [v] if isinstance(v, str) else v for name, v in properties.items()}
    return ";" + "".join(
        name + "".join(f"[{escape(v)}]" for v in values) for name, values in lists.items() if values
    )


def _root(game: Game, black: str, white: str, result: float | None, resigned: bool) -> dict:
    root = {"FF": "4", "CA": "UTF-8", "AP": "jzero", "JZ": game.name}
    if (kind := kind_of(game)) and game.action_grid:
        number = next(number for number in KINDS if KINDS[number] == kind)
        root |= {"GM": number, "SZ": str(game.action_grid[0])}
        root |= {"KM": str(KOMI), "RU": "Tromp-Taylor"} if kind == "go" else {}
    root |= {key: name for key, name in (("PB", black), ("PW", white)) if name}
    if result is not None:
        root["RE"] = ("B+" if result > 0 else "W+") + "R" * resigned if result else "0"
    return root


def _point(game: Game, cell: int) -> str:
    if kind_of(game) not in ("go", "gomoku") or not game.action_grid:
        return game.action_name(cell)
    size = game.action_grid[0]
    row, column = divmod(cell, size)
    return "" if row == size else string.ascii_lowercase[column] + string.ascii_lowercase[row]


def _move(game: Game, move: Move) -> str:
    value = move.name
    if isinstance(game, Hex):
        value = "swap-pieces" if move.name == "swap" else move.name
    elif kind_of(game) and move.action != NO_ACTION:
        value = _point(game, move.action)
    return _node({"BW"[move.colour]: value, "C": move.comment or []})


def _setup(game: Game, setup: Setup) -> dict:
    properties: dict = {
        name: [_point(game, cell) for cell in setup.stones if setup.stones[cell] == stone]
        for name, stone in (("AE", 0), ("AB", 1), ("AW", -1))
    }
    return properties | ({} if setup.colour is None else {"PL": "BW"[setup.colour]})


def text(record: Record, variations: Mapping[int, Sequence[Move]] | None = None) -> str:
    """One game. `variations` has other lines, by the number of moves before each branches off."""
    game, black, white, result = record.game, record.black, record.white, record.result
    if record.traded:
        black, white, result = white, black, result and -result
    root = _root(game, black, white, result, record.resigned)
    root["C"] = record.comment or []
    setups = list(record.setups)
    if setups and setups[0][0] == 0:
        root |= _setup(game, setups.pop(0)[1])
    parts, endings = [f"({_node(root)}\n"], [")\n"]
    for ply in range(len(record.moves) + 1):
        parts += [_node(_setup(game, setup)) for before, setup in setups if before == ply]
        if ply == len(record.moves):
            break
        if other := (variations or {}).get(ply):
            parts.append("(")
            endings.append(")\n(" + "".join(_move(game, move) for move in other) + ")")
        parts.append(_move(game, record.moves[ply]) + "\n" * bool(record.moves[ply].comment))
    return "".join(parts + endings[::-1])


def _played(game: Game, played: PlayedGame) -> str:
    root = _root(game, played.black, played.white, played.result, played.resigned)
    called = names.line(game, host.start(game, 1), played.actions)
    moves = [Move(*x) for x in zip(played.colours, played.actions, called, strict=True)]
    if isinstance(game, Hex) and game.size**2 in played.actions:
        # MoHex cannot load a swap move, so the swapped stone is set up, and JS keeps the move.
        row, column = divmod(played.actions[0], game.size)
        root |= {"AW": game.cell_name(column * game.size + row), "PL": "B", "JS": called[0]}
        moves = moves[2:]
    return f"({_node(root)}\n{''.join(_move(game, move) for move in moves)})\n"


def write(path: Path, game: Game, games: Iterable[PlayedGame]) -> None:
    write_text(path, "".join(_played(game, played) for played in games))
