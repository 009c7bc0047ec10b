"""The released name of `jzero.records.positions`."""

from jzero.records.positions import PositionSet, holds_positions, read, read_openings

__all__ = ["PositionSet", "holds_positions", "read", "read_openings"]
