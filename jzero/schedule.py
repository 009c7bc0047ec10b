"""The released name of `jzero.config.schedule`."""

from jzero.config.schedule import at, board, changes, check, next_change, points, text

__all__ = ["at", "board", "changes", "check", "next_change", "points", "text"]
