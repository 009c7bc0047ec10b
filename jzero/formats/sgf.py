"""Game records in SGF."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from jzero.errors import JzeroError, quote
from jzero.formats.files import MIB, read_text, write_text
from jzero.formats.hexline import HexLine
from jzero.formats.sgf_syntax import Node, SgfError, escape, main_lines
from jzero.games import make
from jzero.games.base import Game
from jzero.games.hex import Hex

_LIMIT = 64 * MIB
_COLOURS = {"b": 0, "black": 0, "1": 0, "w": 1, "white": 1, "2": 1}


class Record(NamedTuple):
    """The main line of one game."""

    place: str  # the file and line, for messages
    game: str
    hex: HexLine | None  # for Hex
    moves: list[str]  # for any other game
    result: float | None  # for the black stones, if the record gives one


class PlayedGame(NamedTuple):
    black: str
    white: str
    actions: list[int]
    colours: list[int]
    result: float  # for Black
    resigned: bool = False


def read(path: Path) -> list[Record]:
    text = read_text(path, _LIMIT)
    try:
        records = [_record(path, nodes) for nodes in main_lines(text)]
    except SgfError as error:
        raise JzeroError(f"{path}, {error}") from error
    if not records:
        raise JzeroError(f"{path}, line 1: no SGF game found; a game starts with '(;'")
    return records


def _record(path: Path, nodes: list[Node]) -> Record:
    node = nodes[0]
    root = {name: values[0] for name, values in node.properties.items()}
    place, winner = f"{path}, line {node.line}", root.get("RE", "").lower()
    result = {"b+": 1.0, "w+": -1.0, "0": 0.0, "dr": 0.0}.get(winner[:2])
    try:
        if "JZ" in root and root.get("GM") != "11":
            moves = [v for n in nodes for c in "BW" for v in n.properties.get(c, [])]
            return Record(place, root["JZ"], None, moves, result)
        if root.get("GM", "11") != "11":
            raise JzeroError(f"GM is {quote(root['GM'])}, and Hex is GM[11]")
        size = re.fullmatch(r"([0-9]{1,4})(?:\s*:\s*\1)?", root.get("SZ", "11"))
        if not size:
            raise JzeroError(f"the size {quote(root['SZ'])} is not that of a square board")
        name = make(f"hex{size[1]}").name
        line = HexLine(int(size[1]))
        if "JS" in root:  # see `_game`
            line.play(0, root["JS"])
            line.play(1, "swap-pieces")
        for node in nodes[1:] if "JS" in root else nodes:
            _apply(line, node.properties)
    except JzeroError as error:
        raise SgfError(node.line, error) from error

    if line.resigned is not None:
        result = 2.0 * line.resigned - 1
    elif result and line.traded:  # RE names the players by the colours that they began with
        result = -result
    return Record(place, name, line, [], result)


def _apply(line: HexLine, properties: dict[str, list[str]]) -> None:
    for name, stone in (("AE", 0), ("AB", 1), ("AW", -1)):
        for value in filter(None, properties.get(name, [])):
            for cell in _cells(line, value):
                line.set_up(cell, stone)
    for name in properties:
        if name in ("B", "W"):
            for move in properties[name]:
                line.play(_COLOURS[name.lower()], move)
    for value in properties.get("PL", []):
        if value.lower() not in _COLOURS:
            raise JzeroError(f"PL must be B or W, not {quote(value)}")
        line.turn_to(_COLOURS[value.lower()])


def _cells(line: HexLine, value: str) -> list[str]:
    """One cell, or the rectangle between two corners."""
    size = line.cells.size
    corners = [divmod(line.cells.parse_action(name), size) for name in value.split(":", 1)]
    rows, columns = (range(min(ends), max(ends) + 1) for ends in zip(*corners, strict=True))
    return [line.cells.cell_name(row * size + column) for row in rows for column in columns]


def _game(game: Game, played: PlayedGame) -> str:
    root = {"FF": "4", "CA": "UTF-8", "AP": "jzero", "JZ": game.name}
    turns = list(zip(played.colours, played.actions, strict=True))
    if isinstance(game, Hex):
        root |= {"GM": "11", "SZ": str(game.size)}
        if game.size**2 in played.actions:
            # MoHex cannot load a swap move, so the swapped stone is set up, and JS keeps the move.
            row, column = divmod(played.actions[0], game.size)
            root |= {"AW": game.cell_name(column * game.size + row), "PL": "B"}
            root["JS"], turns = game.cell_name(played.actions[0]), turns[2:]
    winner = "B+" if played.result > 0 else "W+" if played.result < 0 else "0"
    root |= {"PB": played.black, "PW": played.white, "RE": winner + "R" * played.resigned}
    moves = "".join(f";{'BW'[colour]}[{escape(game.action_name(a))}]" for colour, a in turns)
    return "(;" + "".join(f"{k}[{escape(v)}]" for k, v in root.items()) + f"\n{moves})\n"


def write(path: Path, game: Game, games: Iterable[PlayedGame]) -> None:
    write_text(path, "".join(_game(game, played) for played in games))
