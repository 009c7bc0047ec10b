import importlib
import sys
import time
from pathlib import Path
from typing import Literal

import tyro

from experiments.runner import Lab, Scale
from jzero.errors import JzeroError

Study = Literal[
    "heads",
    "supervised",
    "parameters",
    "losses",
    "warm_start",
    "gobang",
    "gomoku",
    "recipe",
    "cards",
]


def main(
    study: Study,
    /,
    scale: Scale = "small",
    out: Path = Path("runs/experiments"),
    positions: Path | None = None,
    workers: int | None = None,
) -> None:
    """Runs a study, or goes on with it, and writes CSV, a plot and a table.

    Args:
        study: Which one.
        scale: smoke only checks that it runs; medium has only the paper's main comparison; paper
            has the published settings.
        out: Everything goes in OUT/STUDY-SCALE.
        positions: A folder of solved positions, named like hex9.tsv, for the heads study.
        workers: Processes. By default one a core, or one on an accelerator.
    """
    module, began = importlib.import_module(f"experiments.{study}"), time.monotonic()
    if scale not in module.SCALES:
        raise JzeroError(f"{study} has no {scale} scale; it has {', '.join(module.SCALES)}")
    with Lab(out / f"{study}-{scale}", scale, workers, positions) as lab:
        module.run(lab, module.SCALES[scale])
    print(lab.results.write(lab.folder))
    print(f"Written to {lab.folder} after {(time.monotonic() - began) / 60:.1f} minutes")


if __name__ == "__main__":
    try:
        tyro.cli(main)
    except JzeroError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
