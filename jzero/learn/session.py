"""Starts or resumes a run in its folder. Everything that can be refused is refused first."""

import dataclasses
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jzero import devices
from jzero.errors import JzeroError
from jzero.formats.runs import RunFolder, unused_path
from jzero.learn import loop, settings, state


def train(
    out: Path | None,
    preset: str | None,
    file: Path | None,
    options: Mapping[str, Any],
    watcher: loop.Watcher,
    resume: bool = False,
    minutes: float | None = None,
    checkpoint_seconds: float = 60.0,
    began: float | None = None,
) -> Path:
    """Returns the run folder. `minutes` count from `began`, on `time.monotonic`'s clock."""
    if minutes is not None and not 0 < minutes < 1e9:
        raise JzeroError(f"minutes must be above 0, not {minutes}")
    if out is None and (resume or devices.several_hosts()):
        raise JzeroError(
            "resuming, or running on several hosts, needs the run's folder: give --out"
        )
    deadline = None if minutes is None else (began or time.monotonic()) + 60 * minutes

    # Resuming where there is no run yet starts one, if the command says what to train.
    existing = out is not None and resume and RunFolder(out).holds_run()
    if out is not None and existing:
        config = settings.resumed(RunFolder(out).config(), preset, file, options)
    elif resume and not (preset or file or "game" in options):
        raise JzeroError(f"there is no run to resume in {out}")
    else:
        config = settings.resolve(preset, file, options)
    folder = RunFolder(out or unused_path(config.game), writer=devices.is_writer())
    if not existing:
        folder.check_unused()
    like = state.shapes(config)
    state.check_memory(config, like)
    start = None if existing else loop.fresh_state(config, like)

    with devices.explained_failures():
        devices.from_every_host(0)  # every host has looked at the folder before one writes to it
        with folder.locked(new=not existing):
            start = start or folder.restore(like, bool(config.train.records), watcher.warn)
            done = 0 if start is None else int(start.shared.iteration)
            if len(set(devices.from_every_host(done))) > 1:
                raise JzeroError(f"the hosts see different checkpoints: {out} must be shared")
            if minutes and "iterations" not in options and 0 < config.iterations <= done:
                config = dataclasses.replace(config, iterations=0)
            folder.write_config(config)
            history = folder.rewind(done)
            start = state.to_devices(start or loop.fresh_state(config, like))
            watcher.start(config, folder, history)
            loop.run(config, folder, start, history, watcher, deadline, checkpoint_seconds)
    return folder.path
