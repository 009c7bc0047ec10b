"""Search enhancements with an untrained network, then as a warm start (Wang, Preuss and Plaat)."""

from collections.abc import Iterable
from typing import NamedTuple

from experiments import sizes
from experiments.runner import Lab, Options
from experiments.tasks import Entry

GAMES = ("connect4-6x6", "othello6", "gobang6")
TABLE_2 = {  # the score against default search, for each of GAMES
    "wrora": (82.5, 99, 62),
    "rollout": (64, 93, 65),
    "rave": (27.5, 53, 43),
    "rora": (76, 98, 70),
    "wro": (82, 96, 57),
}
TABLE_3 = {  # the iteration of the switch
    "wrora": (4.375, 4.0, 1.25),
    "rollout": (6.625, 5.5, 1.375),
    "rave": (2.375, 3.125, 1.125),
    "rora": (7.75, 5.125, 1.125),
    "wro": (4.25, 4.375, 1.125),
}


class Size(NamedTuple):
    base: Options
    games: int  # how many of GAMES
    simulations: int  # for Table 2
    networks: int  # for Table 2, each playing 10 games a pair
    compared: int  # how many enhancements are in Table 2
    adaptive: int  # how many are trained with each schedule
    fixed: int
    seeds: int
    pair_games: int


SCALES = {
    "smoke": Size(sizes.SMOKE | {"gate.games": 0}, 1, 3, 1, 1, 1, 0, 1, 2),
    "small": Size(sizes.SMALL, 3, 100, 10, 5, 1, 1, 3, 10),
    "medium": Size(sizes.MEDIUM, 1, 100, 10, 1, 1, 1, 6, 10),
    "paper": Size({}, 3, 100, 10, 5, 5, 5, 8, 20),
}


def against_default(
    base: Options, networks: int, enhancements: Iterable[str], simulations: int
) -> dict[str, list[tuple[Entry, Entry]]]:
    """Table 2's pairs: each untrained network with an enhancement, against itself without."""
    untrained, default = [base | {"seed": seed} for seed in range(networks)], {"sims": simulations}
    return {
        name: [((net, default | {"enhancement": name}), (net, default)) for net in untrained]
        for name in enhancements
    }


def run(lab: Lab, size: Size) -> None:
    for column, game in enumerate(GAMES[: size.games]):
        base, compared = size.base | {"game": game}, list(TABLE_2)[: size.compared]
        pairs = against_default(base, size.networks, compared, size.simulations)
        for name, played in lab.matches(game, pairs, 10).items():
            lab.results.score(
                f"Score against default search, {game}", name, played, TABLE_2[name][column]
            )

    tournaments = {}
    for column, game in enumerate(GAMES[: size.games]):
        arms = {f"{game} none": size.base | {"game": game}}
        for schedule, count in (("fixed", size.fixed), ("adaptive", size.adaptive)):
            for name in list(TABLE_3)[:count]:
                warm = {
                    "game": game,
                    "warm_start.schedule": schedule,
                    "warm_start.enhancement": name,
                }
                arms[f"{game} {schedule} {name}"] = size.base | warm
        runs = tournaments[game] = lab.train("small-games", arms, size.seeds)
        for name in list(TABLE_3)[
            : size.adaptive
        ]:  # a run that never switches counts as its length
            switches = [sum(r["warm"] for r in run.log) for run in runs[f"{game} adaptive {name}"]]
            lab.results.mean(
                "Iteration of the switch", f"{game} {name}", switches, TABLE_3[name][column]
            )

    for game, runs in tournaments.items():
        elo = lab.tournament(
            game, [(r.path, {}) for own in runs.values() for r in own], size.pair_games
        ).elo
        for name, own in zip(runs, (elo[:-1] - elo[-1]).reshape(-1, size.seeds), strict=True):
            rank = {"adaptive": "best", "fixed": "between", "none": "worst"}[name.split()[1]]
            lab.results.mean("Tournament Elo above random", name, own, rank * (game != "gobang6"))
