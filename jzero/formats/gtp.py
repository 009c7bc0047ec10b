"""GTP version 2 for Hex: the engine's side."""

import copy
import re
from collections.abc import Callable, Iterator
from typing import BinaryIO

from jzero import __version__
from jzero.errors import JzeroError
from jzero.formats.hexline import HexLine, states_of
from jzero.games import make
from jzero.games.base import State
from jzero.games.hex import Hex

LONGEST_LINE = 65536
_COLOURS = {"b": 0, "black": 0, "w": 1, "white": 1}


class Engine:
    """Answers commands. `choose` gives the move in a position, and `draw` the board as text."""

    def __init__(
        self,
        game: Hex,
        choose: Callable[[Hex, State], int],
        draw: Callable[[Hex, State], str],
        any_size: bool,
    ) -> None:
        self.game, self.choose, self.draw, self.any_size = game, choose, draw, any_size
        self.lines = [HexLine(game.size)]  # one for each move, to undo
        self.commands: dict[str, tuple[Callable[..., object], range]] = {
            "protocol_version": (lambda: "2", range(1)),
            "name": (lambda: "jzero", range(1)),
            "version": (lambda: __version__, range(1)),
            "known_command": (lambda name: str(name in self.commands).lower(), range(1, 2)),
            "list_commands": (lambda: "\n".join(self.commands), range(1)),
            "quit": (lambda: None, range(1)),
            "boardsize": (self.boardsize, range(1, 3)),
            "clear_board": (self.clear_board, range(1)),
            "komi": (self.ignore_numbers, range(1, 2)),
            "time_settings": (self.ignore_numbers, range(3, 4)),
            "time_left": (lambda colour, *clock: self.ignore_numbers(*clock), range(2, 4)),
            "play": (self.play, range(2, 3)),
            "genmove": (self.genmove, range(1, 2)),
            "undo": (self.undo, range(1)),
            "showboard": (lambda: "\n" + draw(self.game, self.state(self.lines[-1])), range(1)),
            "final_score": (self.final_score, range(1)),
            "hexgui-analyze_commands": (lambda: "string/Show Board/showboard", range(1)),
        }

    def serve(self, source: BinaryIO) -> Iterator[str]:
        """Yields the response to each command, until `quit` or the end of input."""
        while data := source.readline(LONGEST_LINE):
            if len(data) == LONGEST_LINE and not data.endswith(b"\n"):
                while data and not data.endswith(b"\n"):
                    data = source.readline(LONGEST_LINE)
                yield "? line too long\n\n"
                continue
            text = re.sub(r"[\x00-\x08\x0a-\x1f\x7f]", "", data.decode("utf-8-sig", "replace"))
            words = text.partition("#")[0].split()
            if not words:
                continue
            number = words.pop(0) if re.fullmatch("[0-9]+", words[0]) else ""
            name = words.pop(0).lower() if words else ""
            try:
                yield f"={number} {self.run(name, words) or ''}\n\n"
            except JzeroError as error:
                yield f"?{number} {error}\n\n"
            else:
                if name == "quit":
                    return

    def run(self, name: str, arguments: list[str]) -> object:
        if name not in self.commands:
            raise JzeroError("unknown command")
        command, counts = self.commands[name]
        if len(arguments) not in counts:
            raise JzeroError("syntax error: wrong number of arguments")
        return command(*arguments)

    def state(self, line: HexLine) -> State:
        return states_of(self.game, [line.now])

    def ignore_numbers(self, *numbers: str) -> None:
        try:
            list(map(float, numbers))
        except ValueError:
            raise JzeroError("syntax error: not a number") from None

    def boardsize(self, *sizes: str) -> None:
        if not all(re.fullmatch("[0-9]{1,9}", size) for size in sizes):
            raise JzeroError("syntax error: not a size")
        size = int(sizes[0])
        if size != int(sizes[-1]) or not 3 <= size <= 19:
            raise JzeroError("unacceptable size")
        if size != self.game.size and not self.any_size:
            raise JzeroError(f"unacceptable size: this model plays {self.game.name}")
        game = make(f"hex{size}" + "-swap" * self.game.swap)
        assert isinstance(game, Hex)
        self.game = game
        self.clear_board()

    def clear_board(self) -> None:
        self.lines = [HexLine(self.game.size)]

    def _next_line(self, colour: str) -> tuple[HexLine, int]:
        if colour.lower() not in _COLOURS:
            raise JzeroError("syntax error: not a colour")
        line = copy.copy(self.lines[-1])
        line.turns = list(line.turns)
        return line, _COLOURS[colour.lower()]

    def play(self, colour: str, move: str) -> None:
        line, player = self._next_line(colour)
        try:
            line.play(player, move)
        except JzeroError as error:
            raise JzeroError(f"illegal move: {error}") from error
        self.lines.append(line)

    def genmove(self, colour: str) -> str:
        line, player = self._next_line(colour)
        line.turn_to(player)
        state, move = self.state(line), "resign"
        if not state.done[0]:
            move = self.game.action_name(self.choose(self.game, state)).replace(
                "swap", "swap-pieces"
            )
        self.play(colour, move)
        return move

    def undo(self) -> None:
        if len(self.lines) == 1:
            raise JzeroError("cannot undo")
        self.lines.pop()

    def final_score(self) -> str:
        if not (result := self.state(self.lines[-1]).result[0]):
            raise JzeroError("cannot score")
        return "B+" if result > 0 else "W+"
