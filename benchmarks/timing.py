"""How every benchmark is timed."""

import statistics
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax

from jzero import devices
from jzero.arena import match
from jzero.games import Game, host

REPEATS = 11
SHORTEST = 0.5  # seconds that a measurement lasts at least
PATIENCE = 25.0  # seconds after which a slow measurement is not repeated again


class Sample(NamedTuple):
    """Repeated measurements of one quantity."""

    values: list[float]

    @property
    def median(self) -> float:
        return statistics.median(self.values)

    def __str__(self) -> str:
        if len(self.values) == 1:
            return f"{self.median:,.0f} (once)"
        return f"{self.median:,.0f} ({min(self.values):,.0f} to {max(self.values):,.0f})"


class Row(NamedTuple):
    measure: str
    ours: Sample
    theirs: Sample


def print_table(rows: Iterable[Row]) -> None:
    print("| Measure | jzero | Compared with | Ratio |\n|---|--:|--:|--:|", flush=True)
    for row in rows:
        ratio = row.ours.median / row.theirs.median
        print(f"| {row.measure} | {row.ours} | {row.theirs} | {ratio:.2f}× |", flush=True)


def rates(
    *jobs: Callable[[], float], repeats: int = REPEATS, shortest: float = SHORTEST
) -> list[Sample]:
    """Work a second of each job, which returns the work that it did.

    The jobs take turns, so a change in the machine's speed touches them alike.
    """
    samples, spent = [Sample([]) for _ in jobs], [0.0] * len(jobs)
    for _ in range(repeats):
        for i, job in enumerate(jobs):
            if spent[i] < PATIENCE:
                began, work, seconds = time.perf_counter(), 0.0, 0.0
                while seconds < shortest:
                    work += job()
                    seconds = time.perf_counter() - began
                samples[i].values.append(work / seconds)
                spent[i] += seconds
    return samples


def compiled(function: Callable[..., Any], *args: Any) -> Callable[[], float]:
    """A job that runs `function` on all devices. Its first result is the work done."""
    program = devices.parallel(function).lower(*args).compile()
    return lambda: float(jax.device_get(program(*args)[0]).sum())


def keys() -> Any:
    return devices.deal(jax.random.split(jax.random.PRNGKey(0), devices.count()))[:, 0]


def openings(game: Game, lanes: int) -> Any:
    """Positions after two random moves, dealt over the devices."""
    return devices.deal(host.replay(game, match.random_openings(game, lanes, 2)))
