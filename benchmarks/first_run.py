"""A first run's speed on all cores, against one core: `python -m benchmarks.first_run`.

Each turn runs the README's command in a new process with nothing cached. A process that has
compiled its programs can run them more slowly than one that has loaded them, and no other
benchmark would show that. It needs Linux, to keep a process to some of the cores.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import tyro

from benchmarks.timing import Row, Sample, print_table

TURNS, ITERATIONS = 3, 41
CHECKOUT = Path(__file__).parents[1]
_COMMAND = ("-m", "jzero.run", "--game", "hex9", "--heads", "3")
_INHERITED = ("XLA_FLAGS", "JAX_COMPILATION_CACHE_DIR")  # a first run has neither


class Speeds(NamedTuple):
    """Simulations a second, by the wall clock."""

    running: float  # from the first iteration's end to the last's, with all that the host does
    whole: float  # from the command's start to its exit


def _run_on(cores: set[int], command: Sequence[str], checkout: Path, cache: str) -> None:
    """A child starts on the cores of the thread that made it."""
    environment = {name: x for name, x in os.environ.items() if name not in _INHERITED}
    environment |= {"XDG_CACHE_HOME": cache, "JAX_PLATFORMS": "cpu"}
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        child = subprocess.run(command, cwd=checkout, env=environment, stdout=subprocess.DEVNULL)
    finally:
        os.sched_setaffinity(0, allowed)
    if child.returncode:
        sys.exit(f"error: the run ended with status {child.returncode}")


def _first_run(cores: set[int], flags: Sequence[str], checkout: Path) -> Speeds:
    with tempfile.TemporaryDirectory() as folder:
        run, began = Path(folder, "run"), time.monotonic()
        _run_on(cores, [sys.executable, *_COMMAND, "--out", str(run), *flags], checkout, folder)
        seconds = time.monotonic() - began
        first, *rest = map(json.loads, (run / "metrics.jsonl").read_text().splitlines())
    later = sum(line["simulations"] for line in rest)
    return Speeds(
        running=later / (rest[-1]["total_seconds"] - first["total_seconds"]),
        whole=(first["simulations"] + later) / seconds,
    )


def rows(
    turns: int = TURNS,
    iterations: int = ITERATIONS,
    flags: Sequence[str] = (),
    checkout: Path = CHECKOUT,
) -> Iterator[Row]:
    if not hasattr(os, "sched_setaffinity"):
        return
    every = os.sched_getaffinity(0)
    on_all: list[Speeds] = []
    on_one: list[Speeds] = []
    for _ in range(turns):
        for cores, found in ((every, on_all), ({min(every)}, on_one)):
            found.append(_first_run(cores, ["--iterations", str(iterations), *flags], checkout))
    measure = f"Simulations a second of a first run, {len(every)} cores against one"
    yield Row(measure, *(Sample([x.running for x in side]) for side in (on_all, on_one)))
    measure = "The same with start-up and compilation"
    yield Row(measure, *(Sample([x.whole for x in side]) for side in (on_all, on_one)))


def main(
    turns: int = TURNS, iterations: int = ITERATIONS, flags: str = "", checkout: Path = CHECKOUT
) -> None:
    """Prints a Markdown table. Run it with nothing else running.

    Args:
        turns: Runs on all cores, and as many on one.
        iterations: The length of each run.
        flags: More flags for jzero, as in --flags="--net.blocks 2".
        checkout: The jzero to run, such as an older one.
    """
    if turns < 1 or iterations < 2:
        sys.exit("error: it takes at least one turn and two iterations")
    print_table(rows(turns, iterations, flags.split(), checkout))


if __name__ == "__main__":
    tyro.cli(main)
