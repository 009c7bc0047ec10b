"""Games and positions as other programs write them.

A reader turns one form of text into a `Transcript`, and `walk` follows that by the rules into a
`Record`.
"""

from jzero.records.reading import (
    SUFFIXES,
    choose,
    files_in,
    game_of,
    parse,
    read,
    read_openings,
    transcripts,
)

__all__ = [
    "SUFFIXES",
    "choose",
    "files_in",
    "game_of",
    "parse",
    "read",
    "read_openings",
    "transcripts",
]
