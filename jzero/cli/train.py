"""Trains by self-play, or on game records. Options apply on top of a preset or a config file."""

import dataclasses
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import tyro

from jzero import cli, presets
from jzero.cli.common import at_least, parse
from jzero.config import Config
from jzero.errors import JzeroError

_Flag = Annotated[bool, tyro.conf.FlagCreatePairsOff]


@dataclasses.dataclass(frozen=True)
class Launch:
    heads: int | None = None
    """Short for --net.heads."""
    preset: Annotated[str | None, tyro.conf.arg(help=f"One of {', '.join(presets.NAMES)}.")] = None
    config: Path | None = None
    """A TOML file of options, such as another run's config.toml."""
    out: Path | None = None
    """The run folder. By default a new one under runs/."""
    minutes: float | None = None
    """Stop after this much wall time, compilation included."""
    resume: _Flag = False
    """Go on with the run in --out."""
    devices: int | None = None
    """CPU devices on this host. By default one a core, up to 8."""
    checkpoint_seconds: float = 60.0
    """Seconds between checkpoints."""
    tensorboard: _Flag = False
    """Also log to OUT/tensorboard."""
    coordinator: str | None = None
    """ADDRESS:PORT of host 0, to run on several hosts."""
    hosts: int = 1
    """The number of hosts."""
    host_id: int | None = None
    """This host's number, from 0. By default $JAX_PROCESS_ID."""


def _optional(group: type, bases: tuple[type, ...] = ()) -> type:
    """`group` with None as every default, so that a flag given can be told from one left out."""
    fields: list[Any] = []
    for field in dataclasses.fields(group):
        if dataclasses.is_dataclass(field.default):
            inner = _optional(type(field.default))
            fields.append((field.name, inner, inner()))
        else:
            hint = f"(default: {field.default})" if field.default != "" else ""
            note = tyro.conf.arg(help=field.metadata["help"] + ".", help_behavior_hint=hint)
            fields.append((field.name, Annotated[field.type | None, note], None))  # type: ignore[operator]
    doc = {"__doc__": group.__doc__}
    return dataclasses.make_dataclass(
        group.__name__, fields, bases=bases, namespace=doc, frozen=True
    )


def _given(values: dict[str, Any]) -> dict[str, Any]:
    found = {k: _given(v) if isinstance(v, dict) else v for k, v in values.items()}
    return {k: v for k, v in found.items() if v is not None and v != {}}


def _host_id(flags: Launch) -> int:
    text = os.environ.get("JAX_PROCESS_ID", "") if flags.host_id is None else str(flags.host_id)
    port = (flags.coordinator or "").rpartition(":")[2]
    if not (port.isdecimal() and ":" in (flags.coordinator or "") and 0 < int(port) < 65536):
        raise JzeroError("several hosts need --coordinator ADDRESS:PORT")
    if not (flags.hosts > 1 and text.isdecimal() and int(text) < flags.hosts):
        raise JzeroError("several hosts need --hosts above 1, and a --host-id from 0 to hosts - 1")
    return int(text)


def main(args: list[str]) -> None:
    flags: Any = parse(_optional(Config, (Launch,)), "train", args, description=__doc__, config=())
    values = dataclasses.asdict(flags)
    if flags.heads is not None:
        values["net"]["heads"] = flags.heads
    options = _given({field.name: values[field.name] for field in dataclasses.fields(Config)})
    at_least(0, checkpoint_seconds=flags.checkpoint_seconds)
    if flags.devices is not None and not 1 <= flags.devices <= 256:
        raise JzeroError(f"--devices must be from 1 to 256, not {flags.devices}")
    several = flags.coordinator or flags.hosts != 1
    host_id = _host_id(flags) if several else 0

    from jzero import devices

    devices.setup(flags.devices)
    if several:
        devices.join(flags.coordinator, flags.hosts, host_id)
    try:
        _train(flags, options)
    except JzeroError as error:
        if not several:
            raise
        # An orderly exit would wait for the other hosts, which may be gone or waiting for this one.
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(1)


def _train(flags: Launch, options: dict[str, Any]) -> None:
    from jzero.learn import loop, session
    from jzero.views.progress import Progress

    progress = Progress(tensorboard=flags.tensorboard)
    try:
        with progress:
            folder = session.train(
                flags.out,
                flags.preset,
                flags.config,
                options,
                progress,
                flags.resume,
                flags.minutes,
                flags.checkpoint_seconds,
                cli.STARTED,
            )
    except loop.Stopped:
        progress.say("Stopped and saved. --resume goes on from here.")
        raise
    progress.say(f"Saved in {folder}")
