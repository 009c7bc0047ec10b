"""The main command, as a user runs it: its speed by stage, and its weights along the way."""

import io
import itertools
import json
import math
import statistics
import tempfile
import time
import zipfile
from pathlib import Path
from typing import Any

from benchmarks import options
from benchmarks.accelerator import children
from benchmarks.accelerator.results import Findings, Results

_ARCHIVES = 4
_STRETCHES = 8  # of a run, in its table


def _archive(checkpoint: Path, path: Path) -> None:
    """The model alone, as `jzero share` packs it, but without starting JAX beside the run."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in checkpoint.rglob("*"):
            if (name := file.relative_to(checkpoint)).parts[0] != "state":
                archive.write(file, name)
    path.write_bytes(packed.getvalue())


class _Keeper:
    """Each quarter of the run has an archive, which holds its last checkpoint's model."""

    def __init__(self, run: Path, minutes: float, folder: Path) -> None:
        self._run, self._minutes, self._folder = run, minutes, folder
        self._began, self._newest = time.monotonic(), ""
        self.kept: dict[str, dict[str, Any]] = {}

    def look(self) -> None:
        newest = max(self._run.glob("checkpoints/[0-9]*"), default=None)
        if newest is None or newest.name == self._newest or not int(newest.name):
            return
        minutes = (time.monotonic() - self._began) / 60
        quarter = min(math.ceil(_ARCHIVES * minutes / self._minutes), _ARCHIVES)
        path = self._folder / f"model-{quarter}.zip"
        try:
            _archive(newest, path)
        except FileNotFoundError:  # the run has deleted it for a newer one
            return
        self._newest = newest.name
        self.kept[path.name] = {"iteration": int(newest.name), "minutes": round(minutes, 2)}


def _stretch(lines: list[Findings]) -> Findings:
    """The clock includes whatever the host does between steps, such as compiling and saving."""
    rated = [line["rating"] for line in lines if "rating" in line]
    return {
        "iteration": lines[-1]["iteration"],
        "clock": lines[-1]["total_seconds"],
        "in_steps": sum(line["seconds"] for line in lines),
        "step_seconds": statistics.median(line["seconds"] for line in lines),
        "evaluations": sum(line["evaluations"] for line in lines),
        "games": lines[-1]["total_games"],
        "rating": rated[-1] if rated else None,
    }


def _stretches(log: Path) -> list[Findings]:
    lines = list(map(json.loads, log.read_text().split("\n")[:-1])) if log.exists() else []
    length = max(math.ceil(len(lines) / _STRETCHES), 1)
    return [_stretch(lines[i : i + length]) for i in range(0, len(lines), length)]


def _show(results: Results, stretches: list[Findings]) -> None:
    header = ["To iteration", "Seconds", "In steps", "ms a step", "Evaluations a second"]
    rows = [
        [
            f"{now['iteration']:,}",
            f"{now['clock']:,.0f}",
            f"{now['in_steps'] / (now['clock'] - before['clock']):.0%}",
            f"{1000 * now['step_seconds']:,.1f}",
            f"{now['evaluations'] / now['in_steps']:,.0f}",
            f"{now['games']:,}",
            "" if now["rating"] is None else f"{now['rating']:,.0f}",
        ]
        for before, now in itertools.pairwise([{"clock": 0.0}, *stretches])
    ]
    results.table([*header, "Games", "Rating"], rows)


def config_flags(words: tuple[str, ...], folder: Path) -> list[str]:
    """What gives a jzero command these options."""
    path = folder / "options.toml"
    path.write_text(options.as_toml(['game="hex9"', "net.heads=3", *words]))
    return ["--config", str(path)]


def train(
    results: Results,
    name: str,
    words: tuple[str, ...],
    environment: dict[str, str],
    minutes: float,
    deadline: float,
    keep_models: bool,
) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder, "run")
        command = ["-m", "jzero.run", "--out", str(run), "--minutes", f"{minutes:.2f}"]
        command += config_flags(words, Path(folder)) if words else ["--game=hex9", "--heads=3"]
        keeper = _Keeper(run, minutes, results.folder)
        look = keeper.look if keep_models else lambda: None
        with children.started(children.Job(name, command, environment)) as child:
            child.wait(deadline, look)
            look()
            stretches, saved = _stretches(run / "metrics.jsonl"), run / "config.toml"
            config = saved.read_text() if saved.exists() else None
            results.keep(child, stretches=stretches, models=keeper.kept, config=config)
    _show(results, stretches)
    for archive, at in keeper.kept.items():
        results.say(f"- {archive}: iteration {at['iteration']:,}, after {at['minutes']} minutes")
