"""What a saved model says of itself, and a small copy of it. Neither imports a user's module."""

import dataclasses
import importlib.machinery
import importlib.util
import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from jzero.config import Config, flatten
from jzero.formats import archives, checkpoints
from jzero.formats.checkpoints import Manifest
from jzero.formats.files import writing
from jzero.formats.logs import Line, Log

_NAMES_OF_FILES = ("train.init", "train.records", "eval.opponent")
_MODULE = re.compile(r"(?<![\w.])([^\W\d][\w.]*):\w")


class Saved(NamedTuple):
    path: Path  # of the checkpoint
    config: Config
    weights: Any
    manifest: Manifest
    latest: Line  # the newest value of each entry of the log, as far as this checkpoint


def read(model: str | Path) -> Saved:
    path, config, weights = checkpoints.newest_sound(model)
    manifest, folder, lines = checkpoints.read_manifest(path), path.resolve().parent, []
    if folder.name == "checkpoints":
        lines = Log(folder.with_name("metrics.jsonl")).read()
    lines = [line for line in lines if line["iteration"] <= manifest.iteration]
    latest = {name: x for line in [*lines, manifest.line or {}] for name, x in line.items()}
    if latest.get("iteration") != manifest.iteration:  # the log is cut, and its totals are too low
        latest = {"iteration": manifest.iteration}
    return Saved(path, config, weights, manifest, latest)


def modules(config: Config) -> dict[str, list[str]]:
    """Each module that the config names, with the options that name it."""
    found: dict[str, list[str]] = {}
    for option, value in flatten(config).items():
        if option not in _NAMES_OF_FILES:
            for module in dict.fromkeys(_MODULE.findall(str(value))):
                found.setdefault(module, []).append(option)
    return found


def is_installed(module: str) -> bool:
    """Whether its top package is on Python's path or in the working directory. None of it runs."""
    top = module.partition(".")[0]
    here = importlib.machinery.PathFinder.find_spec(top, [str(Path.cwd())])
    return top == "__main__" or bool(here or importlib.util.find_spec(top))


def share(saved: Saved, out: Path) -> None:
    """Writes the weights, the config and the last figures, as a zip file or else a folder."""

    def write(path: Path) -> None:
        config, manifest = _without_folders(saved.config), saved.manifest
        versions = manifest.versions or {}
        checkpoints.write(
            path, config, manifest.iteration, saved.latest, versions, weights=saved.weights
        )

    with writing(out):
        if out.suffix.lower() != archives.SUFFIX:
            write(out)
            return
        with tempfile.TemporaryDirectory(prefix=".jzero-", dir=out.parent) as scratch:
            write(Path(scratch, "model"))
            archives.pack(Path(scratch, "model"), Path(scratch, "archive"))
            Path(scratch, "archive").rename(out)


def _without_folders(config: Config) -> Config:
    """Full paths mean nothing on another machine, and tell of this one."""

    def short(text: str) -> str:
        return re.sub(r"^(gtp:)?.*[/\\](?=.)", r"\1", text)

    train = config.train
    return dataclasses.replace(
        config,
        train=dataclasses.replace(train, init=short(train.init), records=short(train.records)),
        eval=dataclasses.replace(config.eval, opponent=short(config.eval.opponent)),
    )
