"""Answers the page's requests, whether they come over HTTP or through a notebook."""

import base64
import dataclasses
import logging
import uuid
from collections.abc import Callable
from typing import Any

from jzero import records
from jzero.errors import JzeroError, quote
from jzero.formats.files import MIB, decode
from jzero.games.base import Game
from jzero.records import sgf_writer, walk
from jzero.web.opponents import Opponents
from jzero.web.positions import Line
from jzero.web.searches import MOST_SECONDS, Searches, has_q_head

MOST_RECORD_BYTES = MIB
_MOST_MOVES = 2000  # of a record, which may pass for ever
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
    """It keeps no game: each request names its position as a `Line`."""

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
        self._game = self.opponents.game((game or self.opponents.first.style.game).name)
        self.searches = Searches(seed)
        self._color, self._id = color, uuid.uuid4().hex
        self._seconds = _USUAL_SECONDS if seconds is None else seconds

    def answer(self, name: str, body: object) -> Json:
        """A fault becomes an answer too, with its cause under "error"."""
        requests: dict[str, Callable[[Json], Json]] = {
            "hello": self._hello,
            "positions": self._positions,
            "picture": self._picture,
            "think": self._think,
            "read": self._read,
            "write": self._write,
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

    def _line(self, body: Json) -> Line:
        game = self.opponents.game(_field(body, "game", str))
        sgf, kept = _field(body, "sgf", str), _field(body, "kept", int)
        return Line(game, sgf, kept, _field(body, "steps", list))

    def _hello(self, body: Json) -> Json:
        player, budget = self.opponents.first, self.opponents.budget
        return {
            "server": self._id,
            "model": player.name,
            "game": self._game.name,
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
        line = self._line(body).positions()
        layout = line[0].layout
        return {
            "layout": layout.describe() | {"note": self.opponents.note(layout.game) or layout.note},
            "positions": [position.view for position in line[_field(body, "known", int) :]],
        }

    def _picture(self, body: Json) -> Json:
        position = self._line(body).positions()[-1]
        data = base64.b64encode(position.layout.picture(position.states).encode()).decode()
        return {"url": f"data:image/svg+xml;base64,{data}"}

    def _think(self, body: Json) -> Json:
        position = self._line(body).positions()[-1]
        seconds = _field(body, "seconds", int, float, None)
        _check_seconds(seconds)
        player = self.opponents.player(position.layout.game, _field(body, "checkpoint", str, None))
        tab, job = _field(body, "tab", str)[:_MOST_NAME], _field(body, "job", int)
        return self.searches.think(tab, job, player, position, seconds)

    def _read(self, body: Json) -> Json:
        """One game of a record in any form, as SGF for the page to send with later requests."""
        shown, source = self.opponents.game(_field(body, "game", str)), _field(body, "name", str)
        try:
            data = base64.b64decode(_field(body, "data", str), validate=True)
        except ValueError:
            raise JzeroError("the request's data must be base64") from None
        if len(data) > MOST_RECORD_BYTES:
            raise JzeroError(f"{source} is larger than the limit of {MOST_RECORD_BYTES // MIB} MiB")
        games = records.transcripts(decode(data, source), shown, source)
        told = records.choose(games, _field(body, "number", int))
        if not told.events and told.game is None:
            raise JzeroError(f"{source} holds no moves")
        if len(told.events) > _MOST_MOVES:
            raise JzeroError(f"{source} has more than the limit of {_MOST_MOVES} moves")
        record = walk.follow(self.opponents.game_of(told, shown), told)
        return {
            "game": record.game.name,
            "sgf": sgf_writer.text(record),
            "moves": len(record.moves),
            "games": len(games),
            "names": [record.black, record.white],
            "result": record.result,
            "resigned": record.resigned,
            "notes": record.notes,
        }

    def _write(self, body: Json) -> Json:
        """A name that is not given stays as the record has it."""
        names = {colour: _field(body, colour, str, None) for colour in ("black", "white")}
        given = {colour: name for colour, name in names.items() if name}
        return {"sgf": sgf_writer.text(dataclasses.replace(self._line(body).record(), **given))}
