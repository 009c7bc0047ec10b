"""Game records in SGF, and in Little Golem's dialect of it."""

import re
from collections.abc import Iterator
from pathlib import Path

from jzero.errors import JzeroError, quote
from jzero.formats.files import MIB, read_text
from jzero.games import make
from jzero.games.base import Game
from jzero.games.pgx_games import KOMI
from jzero.records.sgf_syntax import Node, SgfError, main_lines
from jzero.records.sgf_writer import KINDS, PlayedGame, kind_of, text, write
from jzero.records.transcript import COLOURS, SWAPS, Event, Play, Setup, Transcript

__all__ = ["PlayedGame", "parse", "read", "text", "write"]

_LIMIT = 64 * MIB
_TURNS = COLOURS | {"1": 0, "2": 1}
_DEFAULT_SIZES = {"go": 19, "othello": 8, "gomoku": 15, "hex": 11}
_LITTLE_GOLEM_EVENTS = {"hex": "hex", "go": "go", "gomoku": "gomoku", "reversi": "othello"}
_OLD_HEXGUI = re.compile(r"hexgui:0\.[0-9](?![0-9])", re.I)  # it wrote swap-pieces for swap-sides
_PASSES = ("", "tt", "pa")
Root = dict[str, str]


def read(path: Path) -> list[Transcript]:
    return parse(read_text(path, _LIMIT), None, str(path))


def parse(text: str, expected: Game | None = None, source: str = "") -> list[Transcript]:
    """The main line of each game. `expected` settles what a game leaves unsaid."""
    try:
        games = [_transcript(nodes, expected)._replace(source=source) for nodes in main_lines(text)]
        if not games:
            raise SgfError(1, "no SGF game found; a game starts with '(;'")
    except SgfError as error:
        raise JzeroError(f"{source}, {error}" if source else str(error)) from error
    return games


def _transcript(nodes: list[Node], expected: Game | None) -> Transcript:
    root = {name: values[0] for name, values in nodes[0].properties.items()}
    try:
        name, size = _game(root, expected)
    except JzeroError as error:
        raise SgfError(nodes[0].line, error) from error
    events, comment = _events(nodes, root, size)
    notes = []
    if name.startswith("hex") and _is_little_golem(root, nodes):
        events = [e._replace(colour=1 - e.colour) if e.colour is not None else e for e in events]
        if not _from_little_golem(root):
            notes.append("read as Little Golem writes: W moves first, and joins top and bottom")
    if name.startswith("pgx:go_") and root.get("KM", str(KOMI)).rstrip("0") != str(KOMI):
        notes.append(f"the game's komi is {quote(root['KM'])}, and {name} counts {KOMI}")
    last = events[-1] if events else None
    if isinstance(last, Play) and last.move in SWAPS and _OLD_HEXGUI.match(root.get("AP", "")):
        events[-1] = last._replace(move="swap-sides")
    players = root.get("PB", ""), root.get("PW", "")
    outcome = _outcome(root.get("RE", "").lower())
    return Transcript(events, name, "", nodes[0].line, *players, *outcome, comment, tuple(notes))


def _outcome(text: str) -> tuple[float | None, bool]:
    """The result for Black, and whether the loser resigned."""
    if won := re.match(r"(b|w)(?:lack|hite)?\s*+(?:\+\s*+(r?)|wins|won|$)", text):
        return 1.0 - 2 * COLOURS[won[1]], bool(won[2])
    return (0.0 if text in ("0", "jigo") or text.startswith("dr") else None), False


def _from_little_golem(root: Root) -> bool:
    return "littlegolem" in root.get("SO", "").lower()


def _is_little_golem(root: Root, nodes: list[Node]) -> bool:
    """There the first player of Hex is W in the moves, but B in PB and RE."""
    played = (item for node in nodes for item in node.properties.items())
    name, values = next((x for x in played if x[0] in ("B", "W", "AB", "AW")), ("", [""]))
    in_letters = "GM" not in root and re.fullmatch("[a-zA-Z]{2}", values[0])
    return name == "W" and bool(_from_little_golem(root) or in_letters)


def _kind(root: Root, expected: Game | None) -> str:
    if "GM" in root:
        if root["GM"] not in KINDS:
            raise JzeroError(
                f"GM is {quote(root['GM'])}; jzero reads Go (1), Othello (2), Gomoku (4) "
                "and Hex (11)"
            )
        return KINDS[root["GM"]]
    event = re.match(r"([a-z]+)[0-9]*\.", root.get("EV", "").lower())
    if event and _from_little_golem(root):
        if event[1] not in _LITTLE_GOLEM_EVENTS:
            raise JzeroError(f"a game of {quote(event[1])}, which jzero does not play")
        return _LITTLE_GOLEM_EVENTS[event[1]]
    return (expected and kind_of(expected)) or "hex"


def _game(root: Root, expected: Game | None) -> tuple[str, int]:
    """The game's name, and its board's size if its moves are SGF's points."""
    if "JZ" in root and "GM" not in root:
        name = root["JZ"] if ":" in root["JZ"].removeprefix("pgx:") else root["JZ"].lower()
        cells = re.fullmatch("gobang([0-9]{1,2})", name)
        return name, int(cells[1]) if cells else 0
    kind = _kind(root, expected)
    found = re.fullmatch(r"([0-9]{1,4})(?:\s*:\s*\1)?", root.get("SZ", str(_DEFAULT_SIZES[kind])))
    if not found:
        raise JzeroError(f"the size {quote(root['SZ'])} is not that of a square board")
    size = int(found[1])
    if kind != "go":
        swap = "-swap" if kind == "hex" and root.get("JZ", "").lower().endswith("-swap") else ""
        return make(f"{kind}{size}{swap}").name, size
    if size not in (9, 19):
        raise JzeroError(f"a game of Go on {size}x{size}, and Pgx plays 9x9 and 19x19")
    return f"pgx:go_{size}x{size}", size


def _events(nodes: list[Node], root: Root, size: int) -> tuple[list[Event], str]:
    """Also the comments that come before any move."""
    events: list[Event] = []
    before_moves = [root.get("GC", "")]
    if "JS" in root and size:  # see `sgf_writer`
        events += [Play(root["JS"].lower(), 0, nodes[0].line), Play("swap", None, nodes[0].line)]
        before_moves, nodes = [*before_moves, root.get("C", "")], nodes[1:]
    last = -1  # the latest move, which takes a comment that has no move of its own
    for node in nodes:
        try:
            for event in _node_events(node, size):
                last = len(events) if isinstance(event, Play) else last
                events.append(event)
        except JzeroError as error:
            raise SgfError(node.line, error) from error
        if comment := "\n".join(node.properties.get("C", [])):
            if last >= 0 and isinstance(play := events[last], Play):
                events[last] = play._replace(comment=f"{play.comment}\n{comment}".strip())
            else:
                before_moves.append(comment)
    return events, "\n".join(filter(None, before_moves))


def _node_events(node: Node, size: int) -> Iterator[Event]:
    properties = node.properties
    stones = {
        cell: stone
        for name, stone in (("AE", 0), ("AB", 1), ("AW", -1))
        for value in filter(None, properties.get(name, []))
        for cell in _cells(value.lower(), size)
    }
    turn = properties.get("PL", [""])[-1]
    if "PL" in properties and turn.lower() not in _TURNS:
        raise JzeroError(f"PL must be B or W, not {quote(turn)}")
    plays = [
        Play(_move(value.lower(), size), COLOURS[name.lower()], node.line)
        for name, values in properties.items()
        if name in ("B", "W")
        for value in values
    ]
    # Edax writes the first move in the node that sets up the board and says who starts.
    turn_first = not plays or ("GM" in properties and _TURNS.get(turn.lower()) == plays[0].colour)
    if stones or (turn and turn_first):
        yield Setup(stones, _TURNS.get(turn.lower()) if turn_first else None, node.line)
    yield from plays
    if turn and not turn_first:
        yield Setup({}, _TURNS[turn.lower()], node.line)


def _point(value: str, size: int) -> int | None:
    """The cell written as `c3` or as `cc`, counted from the top left."""
    if not (found := re.fullmatch("([a-z])(?:([a-z])|([0-9]{1,2}))", value)):
        return None
    column = ord(found[1]) - ord("a")
    row = ord(found[2]) - ord("a") if found[2] else int(found[3]) - 1
    return row * size + column if 0 <= row < size and column < size else None


def _move(value: str, size: int) -> str | int:
    cell = _point(value, size) if value.isalpha() else None
    return cell if cell is not None else "pass" if size and value in _PASSES else value


def _cells(value: str, size: int) -> list[int]:
    """One cell, or the rectangle between two corners."""
    corners = []
    for name in value.split(":", 1):
        if (cell := _point(name.strip(), size)) is None:
            raise JzeroError(f"{quote(name)} is not a cell that can be set up")
        corners.append(divmod(cell, size))
    rows, columns = (range(min(ends), max(ends) + 1) for ends in zip(*corners, strict=True))
    return [row * size + column for row in rows for column in columns]
