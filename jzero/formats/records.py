"""The released name of `jzero.records`."""

from jzero.records import SUFFIXES, choose, game_of, parse, read, read_openings, transcripts

__all__ = ["SUFFIXES", "choose", "game_of", "parse", "read", "read_openings", "transcripts"]
