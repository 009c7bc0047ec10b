"""Moves as players write them: GTP's vertices, UCI for chess, and names run together.

A chess action is relative to the player who makes it, so only a position gives it a name.
"""

import functools
import re
from collections.abc import Sequence

from jzero.errors import JzeroError, quote
from jzero.games import host
from jzero.games.base import Game, State

GTP_COLUMNS = "abcdefghjklmnopqrstuvwxyz"  # there is no i
CHESS = "pgx:chess"
_LONGEST_NAME = 32

# Pgx numbers 73 moves from each square, as (ranks, files, promotion) for the player to move.
_REACH = [*range(-7, 0), *range(1, 8)]
_CHESS_MOVES = [
    *((1, files, piece) for piece in "rbn" for files in (0, 1, -1)),
    *(
        (n * ranks, n * files, "")
        for ranks, files in ((1, 0), (0, 1), (1, 1), (-1, 1))
        for n in _REACH
    ),
    *(
        (sign * ranks, files, "")
        for ranks, files in ((1, -2), (2, -1), (1, 2), (2, 1))
        for sign in (-1, 1)
    ),
]
_UCI = re.compile(r"([a-h])([1-8])-?([a-h])([1-8])([qrbn]?)")


class Numbered(str):
    """A Pgx move's name. `int` and `parse_action` take it as they take the action's number."""

    action: int

    def __int__(self) -> int:
        return self.action


def name(game: Game, states: State, action: int, lane: int = 0) -> str:
    """The name of a legal move in one position of a batch."""
    text = _uci(game, states, action, lane) if game.name == CHESS else game.action_name(action)
    if game.name.startswith("pgx:"):
        text = Numbered(text)
        text.action = int(action)
    return text


def _uci(game: Game, states: State, action: int, lane: int) -> str:
    square, kind = divmod(int(action), len(_CHESS_MOVES))
    (file, rank), (ranks, files, piece) = divmod(square, 8), _CHESS_MOVES[kind]
    state = host.pick(states, lane)
    is_pawn = game.observe(state)[7 - rank, file, 0]
    rows = "87654321" if game.to_play(state) else "12345678"
    piece = piece or ("q" if is_pawn and rank == 6 else "")
    return f"{'abcdefgh'[file]}{rows[rank]}{'abcdefgh'[file + files]}{rows[rank + ranks]}{piece}"


def line(game: Game, states: State, actions: Sequence[int]) -> list[str]:
    """The names of moves made one after another. `states` is a batch of one."""
    found = []
    for action in actions:
        found.append(name(game, states, action))
        if game.name == CHESS:
            states = host.advance(game, states, [action])
    return found


def parse(game: Game, text: str, to_play: int) -> int:
    """The action that this name stands for when `to_play` makes it."""
    uci = _UCI.fullmatch(text.strip().lower()) if game.name == CHESS else None
    if not uci:
        return game.parse_action(text)
    file, to_file = (ord(uci[i]) - ord("a") for i in (1, 3))
    rank, to_rank = (8 - int(uci[i]) if to_play else int(uci[i]) - 1 for i in (2, 4))
    move = to_rank - rank, to_file - file, uci[5].replace("q", "")
    if move not in _CHESS_MOVES or (uci[5] and (rank, to_rank) != (6, 7)):
        raise JzeroError(f"{quote(text)} is not a move in {game.name}")
    return (file * 8 + rank) * len(_CHESS_MOVES) + _CHESS_MOVES.index(move)


def find(game: Game, text: str) -> int | None:
    """The action with this name, if the game has one."""
    try:
        return game.parse_action(text)
    except JzeroError:
        return None


@functools.lru_cache(maxsize=16)
def _known(game: Game) -> frozenset[str]:
    return frozenset(game.action_name(a).lower() for a in range(game.num_actions))


def readings(game: Game, word: str, also: Sequence[str] = ()) -> list[list[str]]:
    """Up to two ways to cut a word into names of moves, or the words in `also`."""
    known, word = _known(game), word.lower()
    longest = min(max(map(len, [*known, *also])), _LONGEST_NAME)
    if game.name == CHESS:
        known, longest = frozenset(), len("e7-e8q")

    def is_name(part: str) -> bool:
        return part in known or part in also or (game.name == CHESS and bool(_UCI.fullmatch(part)))

    # Each way to read the word from a place on is a linked list: (a name, the rest).
    ways: dict[int, list] = {len(word): [None]}
    for start in reversed(range(len(word))):
        ends = range(min(start + longest, len(word)), start, -1)
        parts = [(word[start:end], end) for end in ends if ways[end] and is_name(word[start:end])]
        ways[start] = [(part, rest) for part, end in parts for rest in ways[end]][:2]
    found: list[list[str]] = []
    for way in ways[0]:
        found.append([])
        while way:
            part, way = way
            found[-1].append(part)
    return found
