"""A game as a file, a link or a list of moves tells it, before the rules have checked it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

SWAPS = ("swap", "swap-pieces", "swap-sides")
RESIGNATIONS = ("resign", "forfeit")
COLOURS = {"b": 0, "black": 0, "w": 1, "white": 1}


class Play(NamedTuple):
    move: str | int  # a name in lower case, or an action
    colour: int | None = None  # None for whoever is to play
    line: int = 0  # of the text, for messages
    comment: str = ""
    node: int = -1  # its index in an SGF tree


class Setup(NamedTuple):
    """A change of the position that is no move."""

    stones: dict[int, int]  # by cell: 1 for Black, -1 for White, 0 to empty it
    colour: int | None = None  # who is to play next, if that is said
    line: int = 0


Event = Play | Setup


class Transcript(NamedTuple):
    events: Sequence[Event]
    game: str | None = None  # its name, if the text says
    source: str = ""  # the file, for messages
    line: int = 0
    black: str = ""  # the players and the result go by the colours that the players began with
    white: str = ""
    result: float | None = None  # for Black
    resigned: bool = False
    comment: str = ""
    notes: tuple[str, ...] = ()  # what was assumed in reading it
    margin: int = 0  # the winner's lead in points, if that is given
    other_rules: bool = False  # whether it may have been played under rules that are not jzero's
    details: Mapping[str, str] = {}  # what else it says of the game, as properties of SGF's root
    sgf: str = ""  # the game's whole text, if that is its form
    seed: int | None = None  # of its dice, in a game with chance

    def place(self, line: int = 0) -> str:
        """The start of a message about this game."""
        line = line or self.line
        parts = filter(None, [self.source, f"line {line}" if line else ""])
        return where + ": " if (where := ", ".join(parts)) else ""
