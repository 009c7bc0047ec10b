"""The positions of a page's game: some moves of a record, and then the actions played since."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np

from jzero import records
from jzero.errors import JzeroError, quote
from jzero.games import host
from jzero.games.base import Game, State
from jzero.records.record import Record
from jzero.web.layout import Layout, cell_played

# So many are kept that a request seldom replays its game.
_KEPT_POSITIONS, _KEPT_RECORDS, _KEPT_LAYOUTS = 4096, 16, 32


@dataclasses.dataclass(frozen=True, eq=False)
class Position:
    layout: Layout
    states: State  # a batch of one
    view: dict[str, Any]  # what the page is told


class Line(NamedTuple):
    game: Game
    sgf: str  # of the record that was opened, or empty
    kept: int  # moves of that record
    steps: list[Any]  # the actions after them

    def positions(self) -> list[Position]:
        """The first position, and the one after each move."""
        recorded = _opened(self.game, self.sgf)[1]
        if not 0 <= self.kept < len(recorded):
            raise JzeroError(f"the record has no move {quote(self.kept)}")
        if len(self.steps) > self.game.max_moves:
            raise JzeroError(f"those moves are more than a game of {self.game.name} can have")
        line = recorded[: self.kept + 1]
        for step in self.steps:
            if type(step) is not int:
                raise JzeroError(f"{quote(step)} is not an action")
            line.append(after(line[-1], step))
        return line

    def record(self) -> Record:
        self.positions()  # which checks the line
        start = _opened(self.game, self.sgf)[0].first(self.kept)
        return functools.reduce(Record.then, self.steps, start)


_layout = functools.lru_cache(_KEPT_LAYOUTS)(Layout)


def _position(states: State, layout: Layout, before: str | None, **arrival: Any) -> Position:
    """`before` holds the stones before the last move."""
    game, stones = layout.game, layout.stones(states)
    now = host.pick(host.facts(game, states), 0)
    view = {
        "stones": stones,
        "last": cell_played(before or stones, stones),
        "turn": int(now.to_play),
        "legal": {a: layout.move_name(states, a) for a in np.flatnonzero(now.legal).tolist()},
        "result": float(now.result) if now.done else None,
    }
    return Position(layout, states, view | arrival)


@functools.lru_cache(_KEPT_RECORDS)
def _opened(game: Game, sgf: str) -> tuple[Record, list[Position]]:
    record, layout = records.parse(sgf, game) if sgf else Record.start(game), _layout(game)
    line = [_position(record.position(0), layout, None, comment=record.comment)]
    for ply, move in enumerate(record.moves, 1):
        arrival = {"step": move.action, "move": move.name, "mover": move.colour}
        arrival |= {"comment": move.comment, "recorded": True}
        line.append(_position(record.position(ply), layout, line[-1].view["stones"], **arrival))
    return record, line


@functools.lru_cache(_KEPT_POSITIONS)
def after(before: Position, action: int) -> Position:
    layout, seen = before.layout, before.view
    if action not in seen["legal"]:
        raise JzeroError(f"the action {quote(action)} is not legal here")
    states = host.advance(layout.game, before.states, [action])
    arrival = {"step": action, "move": seen["legal"][action], "mover": seen["turn"]}
    return _position(states, layout, seen["stones"], **arrival)
