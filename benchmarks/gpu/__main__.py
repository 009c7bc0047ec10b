import functools
from collections.abc import Iterator
from typing import Any
from unittest import mock

import jax
import tyro

from benchmarks.gpu import searches
from benchmarks.gpu.cards import A100, T4, Card
from benchmarks.gpu.hlo import Cost, Op, Program
from jzero import devices
from jzero.learn import memory, settings, state, step
from jzero.nets import precision

MIB = 2**20
STEPS = (
    ("hex9", None, T4),
    ("hex9", None, A100),
    ("hex9", "three-head", T4),
    ("pgx:chess", None, T4),
)
COLUMNS = "Convolutions | Kernels | Host waits | MiB written | Memory in MiB | jzero's estimate"


def _cells(program: Program, loop: Op) -> list[str]:
    """A round's own counts, plus those of one round of each innermost loop."""
    innermost = [x for x in program.open_loops(loop) if not program.open_loops(x)]
    own, level = program.round(loop), sum(map(program.round, innermost), Cost())
    return [
        f"{own.kernels} + {level.kernels} d",
        f"{own.waits} + {level.waits} d",
        f"{own.written / MIB:,.2f} + {level.written / MIB:,.2f} d",
    ]


def _rows(name: str, compiled: Any, estimate: str, outline: bool) -> Iterator[str]:
    program, use = Program(compiled.as_text()), compiled.memory_analysis()
    taken = use.argument_size_in_bytes + use.temp_size_in_bytes + use.output_size_in_bytes
    taken -= use.alias_size_in_bytes
    loop, types = program.search_loop(), ", ".join(program.convolution_types())
    rows = [[name, types, *_cells(program, loop), f"{taken / MIB:,.0f}", estimate]]
    for inner in filter(program.open_loops, program.open_loops(loop)):
        rows.append(["The same, a simulation with no network", "", *_cells(program, inner), "", ""])
    yield from ("| " + " | ".join(row) + " |" for row in rows)
    if outline:
        yield from program.outline()


def _step(game: str, preset: str | None, card: Card) -> tuple[Any, int]:
    """The training step with the defaults of that card, and the memory that jzero expects."""
    with mock.patch.object(devices, "accelerated", return_value=True):
        options = {"game": game, "net": {"precision": precision.of_device(card)}}
        config = settings.resolve(preset, None, options)
        like = state.shapes(config)
        compiled = card.compile(functools.partial(step.step, config), like, donate=True)
        return compiled, sum(memory.on_device(config, like).values())


def main(only: str = "", outline: bool = False) -> None:
    """Prints the table of docs/accelerators.md. It needs jax[cuda12] and pgx, but no GPU.

    Args:
        only: Just the rows whose name holds this.
        outline: Also list each program's loops, with their kernels and large copies.
    """
    jax.config.update("jax_platforms", "cpu")
    print(f"JAX {jax.__version__}\n\n| Program | {COLUMNS} |\n|---|---|--:|--:|--:|--:|--:|")
    for game, preset, card in STEPS:
        name = f"{f'`{preset}`' if preset else 'Default'} step, {game}, {card.name}"
        if only in name:
            compiled, estimate = _step(game, preset, card)
            print(*_rows(name, compiled, f"{estimate / MIB:,.0f}", outline), sep="\n", flush=True)
    for search, function in searches.compared().items():
        if only in (name := f"{search} simulations, {T4.name}"):
            compiled = T4.compile(function, searches.inputs())
            print(*_rows(name, compiled, "", outline), sep="\n", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
