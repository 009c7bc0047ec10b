"""Gomoku games as Gomocup's program, Piskvork, saves them."""

import re
from collections.abc import Iterator, Sequence

from jzero.errors import JzeroError, quote
from jzero.records.transcript import Play, Transcript

# The board; the two programs' levels; whether the second program began.
_HEADER = re.compile(r"\s*+\"?piskvorky\s++([0-9]{1,4})x([0-9]{1,4})(?:.*\b(1)\W*+$)?", re.I)
_MOVE = re.compile(r"([0-9]{1,4})\s*+[,;\t]\s*+([0-9]{1,4})(?:\s*+[,;\t]\s*+-?[0-9]++)?")
_OTHER_RULES = re.compile(r"[0-9]++,\s*+(?:standard|renju|caro)", re.I)
Lines = Sequence[tuple[int, str]]


def holds_game(lines: Lines) -> bool:
    return any(_HEADER.match(line[:200]) for _, line in lines[:10])


def parse(lines: Lines, source: str) -> Iterator[Transcript]:
    """`lines` are numbered. Files that were joined end to end hold a game each."""
    starts = [i for i, (_, line) in enumerate(lines) if _HEADER.match(line[:200])]
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        yield _game(lines[start:end], source)


def _game(lines: Lines, source: str) -> Transcript:
    """A move is its column, its row and milliseconds. After the moves come the programs' names."""
    told, header = Transcript([], None, source, lines[0][0]), _HEADER.match(lines[0][1][:200])
    assert header is not None
    if (size := int(header[1])) != int(header[2]):
        raise JzeroError(f"{told.place()}{header[1]}x{header[2]} is not a square board")
    plays: list[Play] = []
    footer: list[tuple[int, str]] = []
    for number, line in lines[1:]:
        if not (move := _MOVE.fullmatch(line := line.strip('\t ,;"\xa0'))):
            footer.append((number, line))
            continue
        if footer:
            raise _no_move(told, *footer[0])
        column, row = int(move[1]) - 1, int(move[2]) - 1
        if not (0 <= column < size and 0 <= row < size):
            raise JzeroError(f"{told.place(number)}{quote(line)} is off the board, 1 to {size}")
        plays.append(Play(row * size + column, line=number))
    if footer and re.match(r"[0-9]++\s*+(?:[,; \t]\s*+[-0-9]|$)", footer[0][1]):
        raise _no_move(told, *footer[0])
    names = [line.removesuffix(".zip") for _, line in footer[:2] if not re.match("[-0-9]", line)]
    black, white = (names[:: -1 if header[3] else 1]) if len(names) == 2 else ("", "")
    other_rules = any(_OTHER_RULES.match(line) for _, line in footer)
    return told._replace(
        events=plays, game=f"gomoku{size}", black=black, white=white, other_rules=other_rules
    )


def _no_move(told: Transcript, number: int, line: str) -> JzeroError:
    return JzeroError(f"{told.place(number)}{quote(line)} is not a column, a row and a time")
