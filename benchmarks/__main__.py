import importlib
import platform
from typing import Literal, get_args

import jax
import tyro

from benchmarks.timing import print_table
from jzero import devices

Group = Literal["search", "play", "network", "step", "games", "pure_mcts", "first_run"]


def main(only: tuple[Group, ...] = get_args(Group)) -> None:
    """Prints a Markdown table. Run it with nothing else running.

    Args:
        only: The groups to measure.
    """
    devices.setup()
    print(f"JAX {jax.__version__}, Python {platform.python_version()}, {devices.describe()}\n")
    groups = (importlib.import_module(f"benchmarks.{group}") for group in only)
    print_table(row for group in groups for row in group.rows())


if __name__ == "__main__":
    tyro.cli(main)
