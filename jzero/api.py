"""The Python interface: make a game, train, and ask a model for a move."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax

from jzero import devices
from jzero.arena import analysis, specs
from jzero.errors import JzeroError
from jzero.formats import checkpoints
from jzero.games import Game, host, make
from jzero.games.base import State
from jzero.learn import session
from jzero.views import svg
from jzero.views.progress import Progress

__all__ = ["Model", "load", "make", "train"]

svg.draw_in_notebooks()
Position = str | Sequence[str | int] | State
StrPath = str | os.PathLike[str]


class Model:
    """A trained network. Make one with `jzero.load`.

    A position is a state, or the moves so far: `"e5 d6"`, `["e5", "d6"]` or `[40, 48]`.
    """

    def __init__(self, model: StrPath) -> None:
        self._player = specs.model_player(str(model), *checkpoints.read_model(Path(model)))
        self.game: Game = self._player.style.game

    def __repr__(self) -> str:
        return f"jzero.load({self._player.name!r})"

    def analyze(self, position: Position = "", simulations: int = 200) -> analysis.Analysis:
        """The position's `value` and candidate `moves`. 0 simulations ask the bare network."""
        if isinstance(position, str) or type(position) in (list, tuple):
            states = host.replay(self.game, [host.parse_line(self.game, position)])
        else:
            states = host.pick(position, None)
            expected: Any = jax.tree.structure(host.start(self.game, 1))
            if expected != jax.tree.structure(states):
                raise JzeroError(f"that is not a position of {self.game.name}")
        return analysis.analyze(specs.with_options(self._player, {"sims": simulations}), states)

    def move(self, position: Position = "", simulations: int = 200) -> str:
        """The name of the best move."""
        moves = self.analyze(position, simulations).moves
        if not moves:
            raise JzeroError("the game is over")
        return moves[0].move


def load(model: StrPath) -> Model:
    """Opens a run folder, one of its checkpoints, or "hex9", which comes with jzero."""
    return Model(model)


def train(
    out: StrPath | None = None,
    *,
    preset: str | None = None,
    config: StrPath | None = None,
    minutes: float | None = None,
    resume: bool = False,
    quiet: bool = False,
    **options: Any,
) -> Path:
    """Trains as `jzero train` does, and returns the run folder.

    `options` are those of config.toml, with a dict for a group:
    `train("runs/a", game="hex7", minutes=5, net={"heads": 2})`.
    """
    devices.setup()
    folder, file = (None if path is None else Path(path) for path in (out, config))
    with Progress(quiet) as progress:
        return session.train(folder, preset, file, options, progress, resume, minutes)
