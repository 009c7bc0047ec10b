"""The KL-controlled Gomoku pipeline against pure MCTS. Its notes publish no result."""

from typing import Any, NamedTuple

import numpy as np

from experiments.runner import Lab, Options


class Size(NamedTuple):
    base: Options
    stops: list[int]
    seeds: int
    yardstick: int  # pure MCTS's simulations
    games: int


_SMALL = {"game": "gobang6", "net.width": 8, "search.simulations": 100, "selfplay.games": 8}
_SMALL |= {"train.window": 200, "train.batch": 256}
SCALES = {
    "smoke": Size(
        _SMALL | {"game": "gobang4", "search.simulations": 4, "train.batch": 8}, [2], 1, 4, 2
    ),
    "small": Size(_SMALL, [1, 25, 75, 200], 2, 1000, 40),
    "paper": Size({"game": "gobang6"}, [1, *range(50, 1501, 50)], 1, 1000, 10),
}


def run(lab: Lab, size: Size) -> None:
    runs = lab.train("gomoku-kl", {"kl": size.base}, size.seeds, stops=size.stops)["kl"]
    yardstick = ("mcts", {"sims": size.yardstick})
    pairs: dict[str, Any] = {
        f"iteration {i}": [((run.after(i), {}), yardstick) for run in runs] for i in size.stops
    }
    for name, played in lab.matches(size.base["game"], pairs, size.games).items():
        lab.results.score(
            f"Score against pure MCTS with {size.yardstick} simulations", name, played
        )
    medians = [float(np.median([r["kl"] for r in run.log])) for run in runs]
    lab.results.mean("Median KL of an iteration", "target 0.02", medians, "0.01 to 0.04")
    for key, title in (
        ("loss", "Loss"),
        ("kl", "KL"),
        ("lr_multiplier", "Learning-rate multiplier"),
    ):
        for seed, run in enumerate(runs):
            x, y = ([r[k] for r in run.log] for k in ("iteration", key))
            lab.results.curve(title, "iteration", f"seed {seed}", x, y)
