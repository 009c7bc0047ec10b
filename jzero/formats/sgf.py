"""The released name of `jzero.records.sgf`."""

from jzero.records.sgf import PlayedGame, parse, read, text, write

__all__ = ["PlayedGame", "parse", "read", "text", "write"]
