"""The four losses on Othello, Connect Four and Gobang (Wang, Emmerich, Preuss and Plaat)."""

from typing import NamedTuple

import numpy as np

from experiments import sizes
from experiments.runner import Lab, Options
from experiments.tasks import Entry
from jzero.arena.elo import training_elo

BEST = {"othello6": "value", "connect4-5x5": "value", "connect4-6x6": "value", "gobang6": "policy"}


class Size(NamedTuple):
    games: dict[str, Options]
    seeds: int
    pair_games: int
    kinds: tuple[str, ...] = ("sum", "product", "policy", "value")


SCALES = {
    "smoke": Size({"connect4-4x4": sizes.SMOKE}, 1, 2, ("product",)),
    "small": Size(dict.fromkeys(("othello6", "connect4-6x6", "gobang6"), sizes.SMALL), 3, 10),
    "medium": Size({"othello6": sizes.MEDIUM}, 5, 10),
    "paper": Size(
        {
            **{game: {"iterations": 200} for game in ("othello5", "connect4-5x5", "gobang5")},
            **{game: {} for game in ("othello6", "connect4-6x6", "gobang6")},
        },
        8,
        20,
    ),
}


def run(lab: Lab, size: Size) -> None:
    for game, base in size.games.items():
        arms = {f"{game} {kind}": base | {"game": game, "loss.kind": kind} for kind in size.kinds}
        runs = list(lab.train("small-games", arms, size.seeds).values())
        players: list[Entry] = [(run.path, {}) for own in runs for run in own]
        ratings = lab.tournament(game, players, size.pair_games).elo
        above_random = (ratings[:-1] - ratings[-1]).reshape(len(runs), size.seeds)
        curves = [[training_elo(run.log)[0] for run in own] for own in runs]
        for kind, elo in zip(size.kinds, above_random, strict=True):
            published = "best" if BEST.get(game) == kind else ""
            lab.results.mean(f"Tournament Elo above random, {game}", kind, elo, published)
        for kind, own in zip(size.kinds, curves, strict=True):
            lab.results.mean(f"Final training Elo, {game}", kind, [curve[-1] for curve in own])
            mean = np.mean(own, axis=0)
            lab.results.curve(
                f"Training Elo, {game}", "iteration", kind, range(1, len(mean) + 1), mean
            )
