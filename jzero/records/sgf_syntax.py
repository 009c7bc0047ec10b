"""The main line of each game in an SGF collection, with the line number of every node.

sgfmill's parser would do, but it reports no places and drops properties written in lower case.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from sgfmill import sgf_grammar

from jzero.errors import JzeroError, quote

MOST_NESTING = 1000
_START = re.compile(r"\(\s*+;")
_TOKEN = re.compile(r"\s*+(?:\[((?:[^\\\]]++|\\.)*+)\]|([A-Za-z]++)|([;()])|(.)|\Z)", re.DOTALL)


class Node(NamedTuple):
    line: int
    properties: dict[str, list[str]]


class SgfError(JzeroError):
    def __init__(self, line: int, cause: object) -> None:
        super().__init__(f"line {line}: {cause}")


def escape(text: str) -> str:
    return sgf_grammar.escape_text(text.encode(errors="replace")).decode()


def holds_game(text: str) -> bool:
    return bool(_START.search(text))


def _unescape(name: str, value: str) -> str:
    """Only a comment keeps its line breaks."""
    convert = sgf_grammar.text_value if name == "C" else sgf_grammar.simpletext_value
    return convert(value.encode(errors="replace")).decode(errors="replace").strip()


def main_lines(text: str) -> Iterator[list[Node]]:
    """Text between games is skipped, as mail headers often are."""
    at, counted, line = 0, 0, 1
    while start := _START.search(text, at):
        nodes: list[Node] = []
        at, depth, on_main_line, name, before = start.start(), 0, True, "", ""
        while depth or not before:
            token = _TOKEN.match(text, at)
            assert token is not None
            value, word, mark, stray = token.groups()
            begins, at = token.start(token.lastindex or 0), token.end()
            line, counted = line + text.count("\n", counted, begins), begins
            kind = "value" if value is not None else "name" if word else mark

            if kind is None:
                if stray == "[":
                    raise SgfError(line, "a '[' is never closed")
                cause = f"unexpected {quote(stray)}" if stray else "the file ends inside a game"
                raise SgfError(line, cause)
            if before == "name" and kind != "value":
                raise SgfError(line, f"the property {quote(name)} has no value")
            if kind not in _MAY_FOLLOW[before]:
                raise SgfError(line, f"unexpected {quote(token[0].strip())}")
            before = kind

            if kind == "(":
                depth += 1
                if depth > MOST_NESTING:
                    raise SgfError(line, f"variations are nested more than {MOST_NESTING} deep")
            elif kind == ")":
                depth, on_main_line = depth - 1, False
            elif kind == "name":  # old files write "AddBlack" for AB
                name = word.upper() if len(word) <= 2 else re.sub("[a-z]", "", word)
            elif on_main_line and kind == ";":
                nodes.append(Node(line, {}))
            elif on_main_line:
                nodes[-1].properties.setdefault(name, []).append(_unescape(name, value))
        yield nodes


_MAY_FOLLOW = {
    "": ("(",),
    "(": (";",),
    ")": ("(", ")"),
    ";": ("name", ";", "(", ")"),
    "name": ("value",),
    "value": ("value", "name", ";", "(", ")"),
}
