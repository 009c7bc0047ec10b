"""Othello positions on one line, as Edax writes them: the cells, who is to play, and any scores."""

import re

from jzero.errors import JzeroError, quote
from jzero.records.transcript import Setup, Transcript

_SIZES = {size * size: size for size in range(4, 11)}
_STONES = {"x": 1, "*": 1, "o": -1, "-": 0, ".": 0}
_TURNS = {"x": 0, "*": 0, "b": 0, "black": 0, "o": 1, "w": 1, "white": 1}
_START = re.compile(r"\s*+\"?(?=[-.\s]*+[xo*])(?:[-.xo*] ?){16}", re.IGNORECASE)
_SCORE = re.compile(r"(?:([a-z][a-z0-9]{1,3})\s*+:\s*+)?([+-]?[0-9]{1,3})(?:\.0*+)?")


def is_board(line: str) -> bool:
    """A rule drawn with one character is none."""
    return bool(_START.match(line)) and len(set(line.strip())) > 1


def _parts(line: str) -> tuple[str, str]:
    """The position, and what follows it up to any comment."""
    position, _, rest = line.partition("%")[0].strip().strip('"').partition(";")
    return position.lower(), rest.strip()


def parse(line: str) -> Transcript:
    position, rest = _parts(line)
    words = position.split()
    if len(words) == 1 and len(words[0]) - 1 in _SIZES:
        words = [words[0][:-1], words[0][-1]]
    if len(words) < 2 or words[-1] not in _TURNS:
        raise JzeroError("a board string must end with who is to play, X or O")
    cells = "".join(words[:-1])
    if unknown := [cell for cell in cells if cell not in _STONES]:
        raise JzeroError(f"{quote(unknown[0])} is not a cell of a board string: X, O or -")
    if len(cells) not in _SIZES:
        raise JzeroError(f"the board string has {len(cells)} cells, and 8x8 has 64")
    setup = Setup({i: _STONES[cell] for i, cell in enumerate(cells)}, _TURNS[words[-1]])
    return Transcript([setup], f"othello{_SIZES[len(cells)]}", comment=rest)


def scores(line: str) -> dict[str, int]:
    """The final lead in discs of the player to move, after each move listed, or with none as ""."""
    found = {}
    for part in filter(None, map(str.strip, _parts(line)[1].split(";"))):
        if not (score := _SCORE.fullmatch(part.lower().replace("\u2212", "-"))):
            raise JzeroError(f"{quote(part)} is not a move and its score, such as C6:+4")
        found[score[1] or ""] = int(score[2])
    return found
