"""Answers the page's requests, whether they come over HTTP or through a notebook."""

import base64
import logging
import uuid
from collections.abc import Callable
from typing import Any

from jzero.errors import JzeroError, quote
from jzero.formats.files import MIB
from jzero.games.base import Game
from jzero.web import positions
from jzero.web.opponents import Opponents
from jzero.web.positions import Position
from jzero.web.thinker import MOST_SECONDS, Thinker, has_q_head

MOST_RECORD_BYTES = MIB
_USUAL_SECONDS = 1
_COLORS = ("black", "white", "both", "neither")
_MOST_NAME = 100  # characters in the name of a tab

Json = dict[str, Any]


def _field(body: Json, name: str, *kinds: type | None) -> Any:
    value = body.get(name)
    if (None if value is None else type(value)) not in kinds:
        raise JzeroError(f"the request's {name} cannot be {quote(value)}")
    return value


def _check_seconds(seconds: float | None) -> None:
    if seconds is not None and not 0 <= seconds <= MOST_SECONDS:
        raise JzeroError(f"the thinking time must be from 0 to {MOST_SECONDS} seconds")


class Service:
    """It keeps no game: each request names its position by `game` and `steps`."""

    def __init__(
        self,
        spec: str,
        game: Game | None = None,
        *,
        color: str = "black",
        sims: int | None = None,
        seconds: float | None = None,
        seed: int = 0,
    ) -> None:
        if color not in _COLORS:
            raise JzeroError(f"color must be one of {', '.join(_COLORS)}, not {quote(color)}")
        _check_seconds(seconds)
        self.opponents = Opponents(spec, game, sims if seconds is None else None)
        self.thinker = Thinker(seed)
        self._color, self._id = color, uuid.uuid4().hex
        self._seconds = _USUAL_SECONDS if seconds is None else seconds

    def answer(self, name: str, body: object) -> Json:
        """A fault becomes an answer too, with its cause under "error"."""
        requests: dict[str, Callable[[Json], Json]] = {
            "hello": self._hello,
            "positions": self._positions,
            "picture": self._picture,
            "think": self._think,
        }
        try:
            if name not in requests or not isinstance(body, dict):
                raise JzeroError(f"{quote(name)} with that body is not a request")
            return requests[name](body)
        except JzeroError as error:
            return {"error": str(error)}
        except Exception as error:  # such as a fault in a user's game; the page would wait for ever
            logging.getLogger("jzero").exception("the request %s failed", name)
            return {"error": f"jzero failed: {type(error).__name__}: {error}"}

    def _line(self, body: Json) -> list[Position]:
        game = self.opponents.game(_field(body, "game", str))
        return positions.along(game, _field(body, "steps", list))

    def _hello(self, body: Json) -> Json:
        player, budget = self.opponents.first, self.opponents.budget
        return {
            "server": self._id,
            "model": player.name,
            "game": player.style.game.name,
            "games": self.opponents.games(),
            "checkpoints": self.opponents.checkpoints(),
            "color": self._color,
            "seconds": None if budget else self._seconds,
            "budget": budget,
            "searches": player.style.search is not None,
            "network": player.style.net is not None,
            "q_head": has_q_head(player),
            "most_record_bytes": MOST_RECORD_BYTES,
        }

    def _positions(self, body: Json) -> Json:
        """All but the first `known` positions of a game."""
        line = self._line(body)
        layout = line[0].layout
        return {
            "layout": layout.describe() | {"note": self.opponents.note(layout.game)},
            "positions": [position.view for position in line[_field(body, "known", int) :]],
        }

    def _picture(self, body: Json) -> Json:
        position = self._line(body)[-1]
        data = base64.b64encode(position.layout.picture(position.states).encode()).decode()
        return {"url": f"data:image/svg+xml;base64,{data}"}

    def _think(self, body: Json) -> Json:
        position, seconds = self._line(body)[-1], _field(body, "seconds", int, float, None)
        _check_seconds(seconds)
        player = self.opponents.player(position.layout.game, _field(body, "checkpoint", str, None))
        tab, job = _field(body, "tab", str)[:_MOST_NAME], _field(body, "job", int)
        return self.thinker.think(tab, job, player, position, seconds)
