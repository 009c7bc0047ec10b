"""An external GTP engine as a player."""

import contextlib
import os
import queue
import shlex
import subprocess
import threading
import time

from jzero.errors import JzeroError, quote
from jzero.games import host, names
from jzero.games.base import Game
from jzero.games.board import BoardGame
from jzero.games.go import KOMI, go_size
from jzero.games.hex import Hex
from jzero.games.in_a_row import FreePlacement
from jzero.games.othello import Othello
from jzero.gtp import protocol
from jzero.records.transcript import SWAPS

RESIGN = -2
_LONGEST_RESPONSE = 2**20


class EngineFault(JzeroError):
    """The engine died, hung or broke the rules. Its game counts for nobody."""


class Refusal(EngineFault):
    """The engine answered with an error."""


def split(spec: str, windows: bool) -> list[list[str]]:
    """The words of each part, quoted as in a shell. On Windows a backslash is part of a path."""
    words = shlex.shlex(spec, posix=True, punctuation_chars=";")
    words.whitespace_split, words.commenters = True, ""
    if windows:
        words.escape = ""
    parts: list[list[str]] = [[]]
    for word in words:
        parts.append([]) if word == ";" else parts[-1].append(word)
    return parts


def check_fits_gtp(game: Game) -> None:
    if game.stochastic:
        raise JzeroError(
            f"{game.name} has chance, and GTP tells only moves, with no way to tell dice"
        )
    if game.num_players == 1:
        raise JzeroError(f"{game.name} has one player, and GTP is for games between two")


class GtpEngine:
    """`spec` is a command line, run without a shell, then any GTP commands, each after a ';'."""

    def __init__(self, name: str, spec: str, game: Game, timeout: float) -> None:
        self.name, self.game, self.timeout = name, game, timeout
        try:
            commands = split(spec, windows=os.name == "nt")
            self._process = subprocess.Popen(
                commands[0] or [""],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        except (OSError, ValueError) as error:
            raise EngineFault(f"cannot start the engine {name}: {error}") from error
        self._lines: queue.Queue[str | None] = queue.Queue(1024)
        self._sent: list[tuple[int, str]] | None = None  # the stones on the engine's board
        threading.Thread(target=self._listen, daemon=True).start()
        try:
            for command in filter(None, commands[1:]):
                self.ask(" ".join(command))
            self._set_board()
            # GTP has no column i, but some Gomoku engines use it as jzero's own names do.
            wide = isinstance(game, FreePlacement) and game.width > len("abcdefgh")
            self._has_column_i = wide and self._accepts("play black i1")
        except BaseException:
            self.close()
            raise

    def _set_board(self) -> None:
        game = self.game
        if isinstance(game, BoardGame):
            both = isinstance(game, Hex) or game.width != game.height
            self.ask(f"boardsize {game.width}" + f" {game.height}" * both)
        elif size := go_size(game):
            self.ask(f"boardsize {size}")
            self.ask(f"komi {KOMI}")

    def _accepts(self, command: str) -> bool:
        try:
            self.ask(command)
        except Refusal:
            return False
        return True

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as output:
            while line := output.readline(_LONGEST_RESPONSE):
                self._lines.put(line.decode(errors="replace").strip())
        self._lines.put(None)

    def ask(self, command: str) -> str:
        def fault(what: str, kind: type[EngineFault] = EngineFault) -> EngineFault:
            return kind(f"the engine {self.name} {what} {quote(command)}")

        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # if it has died, the end of its output says so
            self._process.stdin.write(" ".join(command.split()).encode() + b"\n")
            self._process.stdin.flush()
        response, deadline = "", time.monotonic() + self.timeout
        while True:
            try:
                line = self._lines.get(timeout=max(deadline - time.monotonic(), 0))
            except queue.Empty:
                line = ""
            if line is None:
                raise fault("died during")
            if time.monotonic() >= deadline or len(response) > _LONGEST_RESPONSE:
                raise fault(f"hung: it gave no whole answer within {self.timeout:g} s to")
            if response and not line:
                break
            if response or line.startswith(("=", "?")):  # anything before that is chatter
                response += line + "\n"
        if response[0] == "?":
            raise fault(f"answered {quote(response.strip(), 100)} to", Refusal)
        return response[1:].strip()

    def _stones(self, actions: list[int], colours: list[int]) -> list[tuple[int, str]]:
        game = self.game
        called = names.line(game, host.start(game, 1), actions)
        if not self._has_column_i:
            called = [protocol.vertex(game, name) for name in called]
        stones = list(zip(colours, called, strict=True))
        if isinstance(game, Hex) and game.size**2 in actions:
            # Engines disagree on what a swap does to the board, so they are shown its outcome.
            row, column = divmod(actions[0], game.size)
            stones[:2] = [(1, game.cell_name(column * game.size + row))]
        return stones

    def move(self, actions: list[int], colours: list[int], colour: int, legal: list[bool]) -> int:
        """The engine's action after these moves, or RESIGN."""
        game, stones = self.game, self._stones(actions, colours)
        if self._sent is None or stones[: len(self._sent)] != self._sent:
            self.ask("clear_board")
            self._sent = []
        for player, name in stones[len(self._sent) :]:
            # An Othello engine may take a forced pass as implied, and refuse to be told of it.
            send = self._accepts if isinstance(game, Othello) and name == "pass" else self.ask
            send(f"play {('black', 'white')[player]} {name}")

        answer = self.ask(f"genmove {('black', 'white')[colour]}").lower()
        self._sent = [*stones, (colour, answer)]
        if answer == "resign":
            return RESIGN
        with contextlib.suppress(JzeroError):
            name = answer if self._has_column_i else protocol.move_name(game, answer)
            if names.by_position(game):
                action = names.read(game, host.replay(game, [actions]), name)
            else:
                action = game.parse_action("swap" if name in SWAPS else name)
            if action is not None and legal[action]:
                return action
        raise EngineFault(f"the engine {self.name} played the illegal move {quote(answer)}")

    def close(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as commands:
            commands.write(b"quit\n")
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self._process.kill()
        self._process.wait()
