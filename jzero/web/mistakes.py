"""The page's moves, judged as `analyze --review` judges them, from searches that it has seen."""

from typing import Any

from jzero.arena import review
from jzero.arena.analysis import Analysis, Candidate
from jzero.errors import JzeroError, quote
from jzero.web.positions import Position

# What the page has kept of a search: the position's value, the best action, and that action's value
# if it has one. It is None where the game is over.
Opinion = list[Any] | None


def judged(line: list[Position], opinions: list[Opinion]) -> list[dict[str, Any] | None]:
    """For each position after the first, the mistake that led to it, if it was one."""
    review.check_reviewable(line[0].layout.game)
    if len(opinions) != len(line):
        raise JzeroError("the request must have an opinion for each position")
    found = [_analysis(*pair) for pair in zip(line, opinions, strict=True)]
    mistakes: list[dict[str, Any] | None] = []
    for position, before, after in zip(line[1:], found, found[1:], strict=False):
        verdict = position.move and review.judge(position.view["ply"], position.move, before, after)
        if verdict and verdict.mark:
            mistakes.append({"better": verdict.better, "loss": verdict.loss})
        else:
            mistakes.append(None)
    return mistakes


def _analysis(position: Position, held: Opinion) -> Analysis:
    game, turn, legal = position.layout.game, position.view["turn"], position.view["legal"]
    match held:
        case None if position.view["result"] is not None:
            return Analysis(game, None, turn, position.view["result"] * (1 - 2 * turn), [])
        case [int() | float() as value, int(action), int() | float() | None as worth] if (
            action in legal
        ):
            best = Candidate(legal[action], action, 0.0, worth and -worth, 0)
            return Analysis(game, None, turn, value, [best])
    raise JzeroError(f"{quote(held)} is not an opinion of its position")
