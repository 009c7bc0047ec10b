"""The game on the engine's board, with every earlier position to undo to."""

import numpy as np
from scipy import ndimage

from jzero.errors import JzeroError
from jzero.games import host
from jzero.games.base import Game, State
from jzero.games.othello import Othello
from jzero.games.pgx_games import go_size
from jzero.records import walk
from jzero.records.transcript import RESIGNATIONS, SWAPS, Event, Play, Transcript


class History:
    def __init__(self, game: Game) -> None:
        self.game = game
        self.plays: list[Play] = []
        self.states = [host.start(game, 1)]  # before each play, and now

    def after(self, event: Event) -> State:
        """The position that this would lead to."""
        if self.plays and self.plays[-1].move in SWAPS:  # what it meant shows in who moves next
            return walk.follow(
                self.game, Transcript([self.plays[-1], event]), self.states[-2]
            ).final
        return walk.follow(self.game, Transcript([event]), self.states[-1]).final

    def play(self, play: Play) -> None:
        """A resignation is no move, and controllers do not undo it."""
        if play.move not in RESIGNATIONS:
            self.states.append(self.after(play))
            self.plays.append(play)

    def undo(self) -> None:
        if not self.plays:
            raise JzeroError("cannot undo")
        del self.plays[-1], self.states[-1]

    def score(self, komi: float) -> str:
        """Go is counted by area at any time, with every stone taken as alive."""
        now, board = host.facts(self.game, self.states[-1]), host.boards(self.game, self.states[-1])
        if go_size(self.game):
            lead = _area(board[0], 1) - _area(board[0], -1) - komi
        elif not now.done[0]:
            raise JzeroError("cannot score")
        elif isinstance(self.game, Othello):
            lead = float(board.sum(dtype=int))
        else:
            return "B+" if now.result[0] > 0 else "W+" if now.result[0] < 0 else "0"
        return f"{'B' if lead > 0 else 'W'}+{abs(lead):g}" if lead else "0"


def _area(board: np.ndarray, stone: int) -> int:
    """The points that no stone of the other colour reaches."""
    return int(np.sum(~ndimage.binary_propagation(board == -stone, mask=board != stone)))
