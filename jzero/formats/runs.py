"""The run folder: config.toml, metrics.jsonl, changes.jsonl and checkpoints/."""

import contextlib
import itertools
import json
import re
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filelock

from jzero.config import Config
from jzero.errors import JzeroError
from jzero.formats import checkpoints, configs, paths
from jzero.formats.files import MIB, read_text, sync, write_text, writing

FULL_CHECKPOINTS = 3
MOST_CHECKPOINTS = 32  # the rest hold weights alone
CHECKPOINT_SECONDS = 60.0
DRIVE_BYTES_AN_HOUR = 400_000_000  # what is deleted there counts until the bin is emptied
_LOCK = ".lock"


def unused_path(game: str) -> Path:
    """runs/GAME, or runs/GAME-2 and so on if that is taken."""
    name = re.sub(r"[^\w-]", "-", game)
    names = itertools.chain([name], (f"{name}-{i}" for i in itertools.count(2)))
    return next(path for name in names if not (path := Path("runs", name)).exists())


class RunFolder:
    """On a host that is not the `writer`, every method that would write does nothing."""

    def __init__(self, path: Path, writer: bool = True) -> None:
        paths.refuse_url(path)
        self.path, self.writer = path, writer
        self.metrics = path / "metrics.jsonl"
        self.changes = path / "changes.jsonl"
        self.checkpoints = path / "checkpoints"
        self.on_drive = writer and paths.on_drive(path)
        self._unwritten = ""  # lines of the log
        self._saved_bytes: int | None = None  # of the newest checkpoint

    def holds_run(self) -> bool:
        return (self.path / "config.toml").is_file()

    def check_unused(self) -> None:
        if self.holds_run():
            with self.locked():  # a run in progress is the more useful thing to be told
                raise JzeroError(
                    f"{self.path} already holds a run: add --resume, or choose another --out"
                )
        if self.path.exists() and not self.path.is_dir():
            raise JzeroError(f"{self.path} is a file, not a folder: choose another --out")
        if self.metrics.exists() or self.checkpoints.exists():
            raise JzeroError(
                f"{self.path} holds a run without its config.toml: copy that back from a "
                "checkpoint, or choose another --out"
            )

    @contextlib.contextmanager
    def locked(self, new: bool = False) -> Iterator[None]:
        """Holds the folder for this process. The system frees the lock if the process dies."""
        lock = filelock.FileLock(self.path / _LOCK)
        try:
            if self.writer:
                with writing(self.path):
                    self.path.mkdir(parents=True, exist_ok=True)
                    try:
                        lock.acquire(blocking=False)
                    except filelock.Timeout:
                        raise JzeroError(f"{self.path} is in use by another process") from None
                if new and self.holds_run():
                    raise JzeroError(f"another process has just made a run in {self.path}")
            yield
        finally:
            with contextlib.suppress(JzeroError):  # these lines follow the last checkpoint
                self._flush()
            lock.release()

    def config(self) -> Config:
        if not self.holds_run():
            raise JzeroError(f"{self.path} is not a run folder: it has no config.toml")
        return configs.read(self.path / "config.toml")

    def saved_config(self) -> tuple[Config, int] | None:
        """The settings and the iteration of the newest checkpoint that has any."""
        for path in reversed(checkpoints.numbered(self.checkpoints)):
            with contextlib.suppress(checkpoints.Damaged):
                return checkpoints.read_config(path), checkpoints.iteration_of(path)
        return None

    def write_config(self, config: Config) -> None:
        if self.writer:
            configs.write(self.path / "config.toml", config)

    def history(self) -> list[dict[str, Any]]:
        """The log. A last line that a crash cut short is left out."""
        text = read_text(self.metrics, 1024 * MIB) if self.metrics.exists() else ""
        lines, records = text.split("\n"), []
        for number, line in enumerate(lines, 1):
            try:
                if line.strip():
                    record = json.loads(line)
                    numbers = all(isinstance(x, int | float) for x in record.values())
                    if not numbers or "iteration" not in record:
                        raise ValueError
                    records.append(record)
            except (ValueError, AttributeError, RecursionError):
                if number < len(lines):
                    raise JzeroError(
                        f"{self.metrics}, line {number}: not a line of metrics"
                    ) from None
        return records

    def rewind(self, iteration: int) -> list[dict[str, Any]]:
        """Drops the log lines after `iteration`, which will be played again."""
        kept = [record for record in self.history() if record["iteration"] <= iteration]
        if self.writer:
            write_text(self.metrics, "".join(json.dumps(record) + "\n" for record in kept))
        return kept

    def log(self, record: dict[str, Any]) -> None:
        """Drive keeps every version of a file, so there the log is written with the checkpoints."""
        if self.writer:
            self._unwritten += json.dumps(record) + "\n"
            if not self.on_drive:
                self._flush()

    def _flush(self) -> None:
        lines, self._unwritten = self._unwritten, ""
        if lines:
            with (
                writing(self.metrics, "; the last checkpoint is kept"),
                self.metrics.open("a") as f,
            ):
                f.write(lines)

    def log_changes(self, iteration: int, changes: list[dict[str, Any]]) -> None:
        """Notes settings that changed after `iteration`, in place of any that were never saved."""
        text, kept = read_text(self.changes, 16 * MIB) if self.changes.exists() else "", []
        for number, line in enumerate(text.split("\n"), 1):
            try:
                if line.strip() and json.loads(line)["after_iteration"] < iteration:
                    kept.append(line)
            except (ValueError, LookupError, TypeError, RecursionError):
                raise JzeroError(f"{self.changes}, line {number}: not a change") from None
        kept += [json.dumps({"after_iteration": iteration, **change}) for change in changes]
        if self.writer and (kept or text):
            write_text(self.changes, "".join(line + "\n" for line in kept))

    def pause(self) -> float:
        """The seconds to leave between checkpoints. On Drive a larger one waits longer."""
        if not self.on_drive:
            return CHECKPOINT_SECONDS
        if self._saved_bytes is None:
            newest = checkpoints.numbered(self.checkpoints)[-1:]
            files = [file for path in newest for file in path.rglob("*") if file.is_file()]
            self._saved_bytes = sum(file.stat().st_size for file in [*files, self.metrics])
        return max(CHECKPOINT_SECONDS, 3600 * self._saved_bytes / DRIVE_BYTES_AN_HOUR)

    def save(self, config: Config, iteration: int, weights: Any, state: Any) -> None:
        path = self.checkpoints / f"{iteration:06d}"
        if not self.writer or path.exists():
            return
        self._flush()
        self._saved_bytes = None
        with writing(path, "; the last checkpoint is kept"):
            sync(self.metrics)
            checkpoints.write(path, config, iteration, weights=weights, state=state)
            self._thin()

    def _thin(self) -> None:
        saved = checkpoints.numbered(self.checkpoints)
        for old in saved[:-FULL_CHECKPOINTS]:
            self._discard(old / "state")
        while len(saved) > MOST_CHECKPOINTS:  # drop the one that leaves the smallest gap
            inner = range(1, len(saved) - FULL_CHECKPOINTS)
            crowded = min(inner, key=lambda i: int(saved[i + 1].name) - int(saved[i - 1].name))
            self._discard(saved.pop(crowded))

    def _discard(self, path: Path) -> None:
        """Renames first, so that a crash leaves nothing half removed where it would be read."""
        if path.exists():
            trash = self.checkpoints / ".trash.tmp"
            shutil.rmtree(trash, ignore_errors=True)
            shutil.rmtree(path.rename(trash))

    def restore(
        self, like: Callable[[int], Any], any_buffer: bool, warn: Callable[[str], None]
    ) -> Any:
        """The state in the newest sound checkpoint, or None if the run has saved none.

        `like` gives the shapes that the state has after an iteration.
        """
        saved, damaged = checkpoints.numbered(self.checkpoints), []
        for path in reversed(saved[-FULL_CHECKPOINTS:]):
            try:
                checkpoints.read_config(path)
                checkpoints.read(path, "weights")
                arrays = checkpoints.read(path, "state")
            except checkpoints.Damaged as error:
                warn(f"{error}; trying the checkpoint before")
                damaged.append(path)
                continue
            shapes = like(checkpoints.iteration_of(path))
            state = checkpoints.fill(shapes, arrays, path, "lanes:replay" if any_buffer else "\0")
            self._tidy(damaged)
            return state
        if saved:
            raise JzeroError(
                f"no checkpoint in {self.checkpoints} can be resumed; sound weights there can "
                "still start a new run, with train.init"
            )
        return None

    def _tidy(self, damaged: list[Path]) -> None:
        """Removes what a crash left, and moves damaged checkpoints out of the way."""
        if not self.writer:
            return
        with writing(self.checkpoints):
            for draft in self.checkpoints.glob(".*.tmp"):
                shutil.rmtree(draft)
            if damaged:
                self._discard(self.path / "damaged")
                (self.path / "damaged").mkdir()
            for path in damaged:
                path.rename(self.path / "damaged" / path.name)
