"""One player's time: a main time, then periods that must each cover some moves."""

import dataclasses

_SHARE = 0.9  # of a move's time goes to the search
_LAG = 0.05  # seconds kept back on each move, for the controller
_LEAST = 0.01  # seconds
_MOST = 3600.0
_FEWEST_MOVES = 8  # the main time is always spread over at least this many


@dataclasses.dataclass
class Clock:
    left: float  # seconds, of the main time or of the period
    period: float = 0.0
    period_moves: int = 0  # 0 for sudden death
    moves: int = 0  # still to make in this period; 0 during the main time

    def allowance(self, moves_to_come: int) -> float:
        """The seconds to think about the next move."""
        overtime = self.period / self.period_moves if self.period_moves else 0.0
        if self.moves:
            seconds = self.left / self.moves
        else:
            seconds = self.left / max(moves_to_come, _FEWEST_MOVES) + overtime
        return min(max(_SHARE * seconds - _LAG, _LEAST), _MOST)

    def charge(self, seconds: float) -> None:
        """Counts a move, for controllers that do not send the time left."""
        self.left -= seconds
        if not self.moves and self.left <= 0 and self.period_moves:
            self.left, self.moves = self.left + self.period, self.period_moves
        if self.moves:
            self.moves -= 1
            if not self.moves:
                self.left, self.moves = self.period, self.period_moves
