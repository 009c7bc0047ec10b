"""Players by name: `random`, `mcts`, a model or `gtp:COMMAND`, with options after commas."""

import contextlib
import dataclasses
import re
import tomllib
from collections.abc import Iterator, Sequence
from typing import Any

from jzero.agent.style import PURE_MCTS, Style
from jzero.arena.engines import GtpEngine
from jzero.arena.match import Contestant
from jzero.arena.players import Player
from jzero.config import Config, override
from jzero.errors import JzeroError, quote
from jzero.formats import checkpoints
from jzero.games import make
from jzero.games.base import Game

_BUILT_IN = ("random", "mcts")
_BUDGETS = {"sims", "simulations", "calls", "seconds"}


def model_player(name: str, config: Config, weights: Any) -> Player:
    """A model with the search that it trained with."""
    return Player(name, Style(make(config.game), config.net, config.search), weights)


def with_options(player: Player, options: dict[str, Any]) -> Player:
    """Applies `seconds` and any search option. With `simulations` 0 the bare network plays."""
    options = {
        ("simulations" if k == "sims" else k): v for k, v in options.items() if v is not None
    }
    if not options:
        return player
    if player.style.search is None:
        raise JzeroError(f"{player.name} does not search, so it takes no options")
    if len(options.keys() & _BUDGETS) > 1:
        raise JzeroError("give one budget: simulations, calls or seconds")
    if options.get("simulations") == 0 and player.style.net:
        return player.searching(None)
    seconds = options.pop("seconds", None)
    if "simulations" in options:
        options["calls"] = 0
    player = player.searching(override(player.style.search, options))
    if seconds is None:
        return player
    if not isinstance(seconds, int | float) or not 0 < seconds <= 3600:
        raise JzeroError(f"seconds must be above 0 and at most 3600, not {quote(seconds)}")
    return player.within(seconds)


def named(name: str, game: Game | None) -> Player:
    if name.lower() not in _BUILT_IN:
        return model_player(name, *checkpoints.read_model(name))
    if game is None:
        raise JzeroError(f"{name} can play any game: say which with --game")
    return Player(name, Style(game, None, PURE_MCTS if name.lower() == "mcts" else None))


def _split(spec: str) -> tuple[str, dict[str, Any]]:
    options = {}
    while match := re.fullmatch(r"(.*),\s*([\w-]+)=([^,/]*)", spec):
        spec, key = match[1], match[2].lower()
        try:
            options[key] = tomllib.loads(f"x = {match[3]}")["x"]
        except (ValueError, RecursionError):
            options[key] = match[3]
    return spec, options


def player(
    spec: str, game: Game | None = None, sims: int | None = None, seconds: float | None = None
) -> Player:
    """The player that `spec` names. Its own budget comes first, then `seconds`, then `sims`."""
    name, options = _split(spec)
    found = dataclasses.replace(named(name, game), name=spec)
    if found.style.search and not options.keys() & _BUDGETS:
        options |= {"sims": sims} if seconds is None else {"seconds": seconds}
    return with_options(found, options)


@contextlib.contextmanager
def contestants(
    specs: Sequence[str], game_name: str | None, budget: dict[str, Any], engine_timeout: float
) -> Iterator[tuple[Game, list[Contestant]]]:
    """The game and its players. `budget` is for each searching player that names none itself."""
    parts = {spec: _split(spec) for spec in specs if not spec.startswith("gtp:")}
    names = dict.fromkeys(name for name, _ in parts.values())
    models = {name: named(name, None) for name in names if name.lower() not in _BUILT_IN}
    game = make(game_name) if game_name else next((p.style.game for p in models.values()), None)
    if game is None:
        raise JzeroError("no player is a model, so say what to play with --game")

    players: list[Contestant] = []
    with contextlib.ExitStack() as engines:
        for i, spec in enumerate(specs):
            label = spec + (f" ({specs[:i].count(spec) + 1})" if spec in specs[:i] else "")
            if spec not in parts:
                engine = GtpEngine(label, spec.removeprefix("gtp:"), game, engine_timeout)
                players.append(engines.enter_context(contextlib.closing(engine)))
                continue
            name, options = parts[spec]
            player = dataclasses.replace(models.get(name) or named(name, game), name=label)
            if player.style.game != game:
                raise JzeroError(f"{name} plays {player.style.game.name}, not {game.name}")
            if player.style.search and not options.keys() & _BUDGETS:
                options = budget | options
            players.append(with_options(player, options))
        yield game, players
