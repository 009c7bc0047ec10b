"""The warm-start paper's Table 2 on Gobang, with its own start and network (Wang et al.)."""

from typing import NamedTuple

from experiments import sizes
from experiments.runner import Lab, Options
from experiments.warm_start import GAMES, TABLE_2, against_default

GAME = "gobang6"
_GAMES_A_NETWORK = 10
_NETWORKS: dict[str, Options] = {"16 filters": sizes.SMALL, "the paper's network": {}}


class Size(NamedTuple):
    networks: dict[str, Options]
    enhancements: tuple[str, ...]
    seeds: int
    simulations: int = 100


SCALES = {
    "smoke": Size({"2 filters": sizes.SMOKE}, ("wrora", "rollout"), 1, 3),
    "small": Size(_NETWORKS, ("wrora",), 4),
    "paper": Size(_NETWORKS, tuple(TABLE_2), 10),
}


def run(lab: Lab, size: Size) -> None:
    column = GAMES.index(GAME)
    for network, options in size.networks.items():
        base = options | {"game": GAME}
        pairs = against_default(base, size.seeds, size.enhancements, size.simulations)
        for name, played in lab.matches(GAME, pairs, _GAMES_A_NETWORK, plies=0).items():
            measure = f"Score against default search from the empty board, {network}"
            lab.results.score(measure, name, played, TABLE_2[name][column], size.seeds)
