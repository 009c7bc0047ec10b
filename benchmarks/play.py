"""The search for play on one position, with the bundled hex9-small weights."""

import itertools
import time
from collections.abc import Callable, Iterator

from benchmarks.timing import REPEATS, Row, Sample, rates
from jzero.arena import analysis, match, specs
from jzero.games import host

MODEL = "hex9-small"
SIMULATIONS = 1600


def _thinking(spec: str) -> Callable[[], float]:
    analyst = analysis.Analyst(specs.player(spec))
    game = analyst.player.style.game
    lines = match.random_openings(game, REPEATS, 6)
    positions = itertools.cycle([host.replay(game, [line]) for line in lines])
    analyst.analyze(host.start(game, 1))
    return lambda: analyst.analyze(next(positions), keep=False).simulations


def rows() -> Iterator[Row]:
    jobs = (_thinking(f"{MODEL},sims={SIMULATIONS},search={kind}") for kind in ("play", "training"))
    yield Row("Simulations a second on one position, against the training search", *rates(*jobs))

    timed, taken = _thinking(f"{MODEL},seconds=1"), []
    for _ in range(REPEATS):
        began = time.perf_counter()
        timed()
        taken.append(1000 * (time.perf_counter() - began))
    yield Row(
        "Milliseconds that a move takes, against those it is given", Sample(taken), Sample([1000])
    )
