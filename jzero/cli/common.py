"""What several commands share."""

import dataclasses
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import tyro

from jzero.errors import JzeroError

T = TypeVar("T")
Devices = Annotated[
    int | None, tyro.conf.arg(help="CPU devices to search on. By default one a core, up to 8.")
]
_MOST_CPU_DEVICES = 256


def parse(target: Callable[..., T], name: str, args: list[str], **options: Any) -> T:
    config = (tyro.conf.DisallowNone, *options.pop("config", (tyro.conf.FlagCreatePairsOff,)))
    return tyro.cli(target, args=args, prog=f"jzero {name}", config=config, **options)


def start_jax(cpu_devices: int | None = None) -> None:
    if cpu_devices is not None and not 1 <= cpu_devices <= _MOST_CPU_DEVICES:
        raise JzeroError(f"--devices must be from 1 to {_MOST_CPU_DEVICES}, not {cpu_devices}")
    from jzero import devices

    devices.setup(cpu_devices)


def at_least(low: float, **values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not low <= value <= 2**31 - 1:
            flag = "--" + name.replace("_", "-")
            raise JzeroError(f"{flag} must be from {low} to {2**31 - 1}, not {value}")


def claim(path: Path | None) -> None:
    """Refuses, before any game is played, a file that would be overwritten or cannot be made."""
    from jzero.formats.files import write_text

    if path is not None:
        if path.exists():
            raise JzeroError(f"{path} already exists: choose another name")
        write_text(path, "")
        path.unlink()


def note(message: str) -> None:
    print(f"note: {message}", file=sys.stderr)


def print_table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """The first column is aligned left, and the others right."""
    lines = [list(header), *([str(x) for x in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *rest in lines:
        cells = (x.rjust(width) for x, width in zip(rest, widths[1:], strict=True))
        print("  ".join([first.ljust(widths[0]), *cells]))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Contest:
    game: str | None = None
    """The game, if no player is a model or it is to play on another board."""
    games: int = 100
    """Games between each pair. Each opening is played from both seats."""
    opening_plies: int = 2
    """Random moves that start those games."""
    all_openings: bool = False
    """Play every first move from both seats instead."""
    openings: Path | None = None
    """Play this file's openings, one a line, from both seats instead."""
    sims: int | None = None
    """Simulations a move, for each player that gives no budget of its own."""
    calls: int | None = None
    """That budget in network calls."""
    seconds: float | None = None
    """That budget in seconds a move. Games are then played one at a time."""
    engine_timeout: float = 300.0
    """Seconds that a GTP engine may take to answer."""
    sgf: Path | None = None
    """Save the games here."""
    seed: int = 0
    """The random seed."""
    devices: Devices = None
    json: bool = False
    """Print one JSON object."""


def run_contest(specs: list[str], options: Contest, show: Callable[..., None]) -> None:
    """Plays a round robin and calls `show(names, games)`, even if it is cut short."""
    at_least(1, games=options.games)
    at_least(0, opening_plies=options.opening_plies, seed=options.seed)
    at_least(0.001, engine_timeout=options.engine_timeout)
    if options.all_openings and options.openings:
        raise JzeroError("give either --all-openings or --openings, not both")
    start_jax(options.devices)
    from jzero.arena import match
    from jzero.arena.specs import contestants
    from jzero.records import positions, sgf

    claim(options.sgf)
    budget = {"sims": options.sims, "calls": options.calls, "seconds": options.seconds}
    with contestants(specs, options.game, budget, options.engine_timeout, note) as (game, players):
        count = None
        if options.openings:
            openings: Any = positions.read_openings(options.openings, game, note)
        elif options.all_openings:
            openings = match.all_openings(game)
        else:
            count = options.games
            openings = match.random_openings(
                game, -(-count // 2), options.opening_plies, options.seed
            )
        games = []
        try:
            for played in match.round_robin(game, players, openings, options.seed, count):
                games.append(played)  # one by one, so that a fault leaves the finished games
        finally:
            if games:
                show([player.name for player in players], games)
                if options.sgf:
                    sgf.write(options.sgf, game, [outcome.game for _, _, outcome in games])
