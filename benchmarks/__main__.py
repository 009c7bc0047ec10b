import importlib
import platform
from typing import Literal

import jax
import tyro

from jzero import devices

Group = Literal["search", "network", "games", "pure_mcts"]


def main(only: tuple[Group, ...] = ("search", "network", "games", "pure_mcts")) -> None:
    """Prints a Markdown table. Run it with nothing else running.

    Args:
        only: The groups to measure.
    """
    devices.setup()
    print(f"JAX {jax.__version__}, Python {platform.python_version()}, {devices.describe()}\n")
    print("| Measure | jzero | Compared with | Ratio | Target | Met |\n|---|--:|--:|--:|--:|---|")
    for group in only:
        for row in importlib.import_module(f"benchmarks.{group}").rows():
            ratio = row.ours.median / row.theirs.median
            met = ratio <= row.target if row.at_most else ratio >= row.target
            target = f"{'≤' if row.at_most else '≥'} {row.target:g}×"
            cells = (
                row.measure,
                row.ours,
                row.theirs,
                f"{ratio:.2f}×",
                target,
                "yes" if met else "no",
            )
            print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
