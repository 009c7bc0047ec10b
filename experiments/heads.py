"""Two heads against three in self-play, at equal training time (Gao, Müller and Hayward).

Matches pair runs of the same seed. Unless a row says otherwise, both sides search with the
simulations that two heads train with, and no threshold.
"""

from typing import NamedTuple

from experiments import tasks
from experiments.runner import Lab, Options

TWO, BEST = "2 heads", "3 heads"
_ON_POSITIONS = {"value_mse": "v error", "q_mse": "q error", "value_sign": "Right winner"}


class Size(NamedTuple):
    base: Options
    simulations: int  # with a threshold; a fifth as many without, as in the paper
    seconds: float
    seeds: int
    arms: int = 4
    games: int = 0  # a seed, from random openings, besides the match over all first moves


_SMALL = {"game": "hex5", "net.blocks": 2, "net.width": 16, "selfplay.games": 48, "train.batch": 64}
# From the empty board Black soon wins 98% of self-play on hex5, and a network sees little else.
_MEDIUM = _SMALL | {"selfplay.games": 768, "selfplay.random_plies": 16}
SCALES = {
    "smoke": Size(_SMALL | {"game": "hex3", "net.blocks": 1, "selfplay.games": 2}, 15, 0.1, 1, 2),
    "small": Size(_SMALL, 200, 45, 3),
    "medium": Size(_MEDIUM, 200, 270, 3, 2, 400),
    "paper": Size({"game": "hex9"}, 800, 100 * 3600, 1),
}


def run(lab: Lab, size: Size) -> None:
    game, results, many, few = (
        size.base["game"],
        lab.results,
        size.simulations,
        size.simulations // 5,
    )
    plain = {"search.simulations": few, "search.expand_threshold": 0}
    arms = {
        TWO: size.base | plain | {"net.heads": 2},
        BEST: size.base | {"search.simulations": many},
        "3 heads with R2": size.base | {"search.simulations": many, "loss.r2": 1},
        "3 heads, threshold 0": size.base | plain,
    }
    runs = lab.train(
        "three-head", dict(list(arms.items())[: size.arms]), size.seeds, seconds=size.seconds
    )

    slow = {"timing": arms[TWO] | {"search.simulations": many}} if size.arms > 2 else {}
    for timed in lab.train("three-head", slow, size.seeds, stops=[1]).values():
        ratios = [a.seconds(1) / b.seconds(1) for a, b in zip(timed, runs[BEST], strict=True)]
        results.mean("Iteration time, threshold 0 over 10", f"{many} simulations", ratios, 5.5)
    for name, own in runs.items():
        minutes = [own[0].seconds(i + 1) / 60 for i in range(len(own[0].log))]
        results.curve(
            "Policy loss, first seed",
            "minutes",
            name,
            minutes,
            [r["policy_loss"] for r in own[0].log],
        )

    if lab.positions:
        file = lab.positions / f"{game}.tsv"
        scores = {
            n: lab.each(tasks.score, [(game, r.path, file) for r in own]) for n, own in runs.items()
        }
        for key, measure in _ON_POSITIONS.items():
            for name in (name for name in runs if key in scores[name][0]):
                results.mean(f"{measure} on solved positions", name, [s[key] for s in scores[name]])

    def pairs(first: str, search: Options, second: str) -> list[tuple[tasks.Entry, tasks.Entry]]:
        return [
            ((a.path, search), (b.path, same))
            for a, b in zip(runs[first], runs[second], strict=True)
        ]

    same = {"sims": few, "expand_threshold": 0}
    versus = {name: pairs(name, same, TWO) for name in runs if name != TWO}
    if size.arms > 2:
        versus["3 heads, searching with its threshold"] = pairs(BEST, {}, TWO)
    for name, played in lab.matches(game, versus, 0).items():
        published = 56.5 if name == BEST else ""
        results.score("Score against 2 heads, all openings", name, played, published)
        results.score("The same, with the seeds' spread", name, played, published, size.seeds)
    if size.games:
        for name, played in lab.matches(game, versus, size.games).items():
            results.score("Score against 2 heads, random openings", name, played, seeds=size.seeds)
    mixed = {
        f"combine = {x}": pairs(BEST, same | {"combine": x}, BEST)
        for x in ("min", "prior")[: size.arms - 1]
    }
    for name, played in lab.matches(game, mixed, 0).items():
        results.score("Score against plain v, all openings", name, played, "55 to 58")
