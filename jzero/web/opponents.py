"""The players that a page can choose: each checkpoint of a run, on each board that it fits."""

import dataclasses
import functools

from jzero.arena import specs
from jzero.arena.players import Player
from jzero.errors import JzeroError, quote
from jzero.formats import checkpoints
from jzero.games.base import Game

_KEPT = 8  # players whose weights stay in memory


class Opponents:
    def __init__(self, spec: str, game: Game | None, sims: int | None) -> None:
        name, options = specs._split(spec)
        self.first = specs.player(spec, game, sims)
        own = [f"{value} {key}" for key, value in options.items() if key in specs._BUDGETS]
        self.budget = own[0] if own else None if sims is None else f"{sims} sims"  # if one is given
        self._run = checkpoints.locate(name) / "checkpoints" if self.first.style.net else None
        self.player = functools.lru_cache(_KEPT)(self._player)

    def checkpoints(self) -> list[str]:
        return [path.name for path in checkpoints.numbered(self._run)] if self._run else []

    def games(self) -> list[str]:
        return [self.first.style.game.name]

    def game(self, name: str) -> Game:
        """A page can never name a module to import."""
        if name != self.first.style.game.name:
            raise JzeroError(f"{self.first.name} does not play {quote(name)}")
        return self.first.style.game

    def note(self, game: Game) -> str:
        return ""

    def _player(self, game: Game, checkpoint: str | None) -> Player:
        player = self.first
        if checkpoint is not None:
            if self._run is None or checkpoint not in self.checkpoints():
                raise JzeroError(f"{player.name} has no checkpoint {quote(checkpoint)}")
            config, weights = checkpoints.read_model(self._run / checkpoint)
            style = player.style._replace(net=config.net)
            player = dataclasses.replace(player, style=style, weights=weights)
        return player
