"""What the engine makes of an analysis: a move, or a resignation."""

import numpy as np

from jzero.arena.analysis import Analysis
from jzero.games import host
from jzero.games.base import State
from jzero.games.go import Go
from jzero.games.hex import Hex

_HOPELESS = -0.95
_LEAST_FILLED = 0.25  # of the board, before an estimate is reason enough to resign


def move(found: Analysis, states: State, may_swap: bool) -> str:
    """The name of the best move that is allowed.

    In Go that is none which loses at once while another does not: a pass that ends a lost game, or
    the repetition of a position. A bare network or a short search may not have seen that.
    """
    game = found.game
    if isinstance(game, Hex):
        return next(x.move for x in found.moves if may_swap or x.move != "swap")
    if not isinstance(game, Go):
        return found.moves[0].move
    for candidate in found.moves:
        after = host.facts(game, host.advance(game, states, [candidate.action]))
        if after.result[0] * (1 - 2 * found.to_play) >= 0:
            return candidate.move
    return "pass"


def is_hopeless(found: Analysis, states: State, trust_estimates: bool) -> bool:
    if found.proof:
        return found.proof.value < 0
    filled = np.mean(host.boards(found.game, states) != 0)
    return bool(trust_estimates and found.value < _HOPELESS and filled >= _LEAST_FILLED)
