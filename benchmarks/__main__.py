import importlib
import platform
from typing import Literal, get_args

import jax
import tyro

from jzero import devices

Group = Literal["search", "play", "network", "step", "games", "pure_mcts"]


def main(only: tuple[Group, ...] = get_args(Group)) -> None:
    """Prints a Markdown table. Run it with nothing else running.

    Args:
        only: The groups to measure.
    """
    devices.setup()
    print(f"JAX {jax.__version__}, Python {platform.python_version()}, {devices.describe()}\n")
    print("| Measure | jzero | Compared with | Ratio |\n|---|--:|--:|--:|")
    for group in only:
        for row in importlib.import_module(f"benchmarks.{group}").rows():
            ratio = row.ours.median / row.theirs.median
            print(f"| {row.measure} | {row.ours} | {row.theirs} | {ratio:.2f}× |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
