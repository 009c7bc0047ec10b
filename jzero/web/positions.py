"""The positions of a game that the page names by its steps."""

import dataclasses
import functools
from typing import Any

import numpy as np

from jzero.errors import JzeroError, quote
from jzero.games import host
from jzero.games.base import Game, State
from jzero.web.layout import Layout, cell_played

_KEPT = 4096  # positions, so that a request seldom replays its game


@dataclasses.dataclass(frozen=True, eq=False)
class Position:
    layout: Layout
    states: State  # a batch of one
    view: dict[str, Any]  # what the page is told


def _position(layout: Layout, states: State, **arrival: Any) -> Position:
    now = host.pick(host.facts(layout.game, states), 0)
    view = {
        "stones": layout.stones(states),
        "turn": int(now.to_play),
        "legal": {a: layout.game.action_name(a) for a in np.flatnonzero(now.legal).tolist()},
        "result": float(now.result) if now.done else None,
    }
    return Position(layout, states, view | {"last": -1} | arrival)


@functools.lru_cache(maxsize=32)
def start(game: Game) -> Position:
    return _position(Layout(game), host.start(game, 1))


@functools.lru_cache(maxsize=_KEPT)
def after(before: Position, action: int) -> Position:
    layout, seen = before.layout, before.view
    if action not in seen["legal"]:
        raise JzeroError(f"the action {quote(action)} is not legal here")
    states = host.advance(layout.game, before.states, [action])
    found = _position(layout, states, step=action, move=seen["legal"][action], mover=seen["turn"])
    found.view["last"] = cell_played(seen["stones"], found.view["stones"])
    return found


def along(game: Game, steps: list[Any]) -> list[Position]:
    """The starting position, and the one after each step."""
    if len(steps) > game.max_moves:
        raise JzeroError(f"{len(steps)} moves are more than a game of {game.name} can have")
    line = [start(game)]
    for step in steps:
        if type(step) is not int:
            raise JzeroError(f"{quote(step)} is not an action")
        line.append(after(line[-1], step))
    return line
