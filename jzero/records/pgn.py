"""Othello games in PGN, as Edax and the exports of the WTHOR database write them."""

import re
from collections.abc import Iterator

from jzero.errors import JzeroError, quote
from jzero.games import make
from jzero.games.base import Game
from jzero.games.othello import Othello
from jzero.records import movelists, other_forms
from jzero.records.transcript import Play, Transcript

_TAG = r'\[\s*+(?P<tag>\w++)\s++"(?P<value>(?:[^"\\\n]++|\\.|"(?!\s*+\]))*+)"\s*+\]'
_TOKEN = re.compile(
    rf"{_TAG}|\{{(?P<comment>[^}}]*+)\}}|(?:;|^[%#]|^```).*+|\$[0-9]++"
    r"|(?P<word>[^\s\[\]{}();$]++)|(?P<mark>\S)",
    re.MULTILINE,
)
_FIRST_TAG = re.compile(rf"^[ \t]*+{_TAG}", re.MULTILINE)
_SCORE = re.compile("([0-9]{1,3})-([0-9]{1,3})")
_ENDING = re.compile(rf"{_SCORE.pattern}|1/2-1/2|\*")
_CHESS_MOVE = re.compile(r"(?:[0-9]++\.++)?(?:[KQRBN][a-h1-8]?x?|[a-h]x)[a-h][1-8]|O-O")
_PROPERTIES = {"event": "EV", "site": "PC", "date": "DT", "round": "RO"}  # SGF's for each tag
_HEAD = 4096  # characters within which the first tag must stand


def holds_game(text: str) -> bool:
    return bool(_FIRST_TAG.search(text[:_HEAD].partition("(;")[0]))


class _Game:
    """One game, as its tokens arrive."""

    def __init__(self, rules: Game, line: int) -> None:
        self.rules, self.line = rules, line
        self.tags: dict[str, str] = {}
        self.plays: list[Play] = []
        self.comment = self.ending = ""
        self.notes: list[str] = []
        self.depth = 0  # in variations

    def take(self, token: re.Match[str], line: int) -> None:
        if token["mark"] == "(":
            self.depth += 1
            self.notes = ["the game's variations are left out"]
        elif token["mark"] == ")" and self.depth:
            self.depth -= 1
        elif token["mark"]:
            raise JzeroError(f"{quote(token['mark'])} is out of place, or never closed")
        elif token["tag"]:
            self.tags[token["tag"].lower()] = re.sub(r"\\(.)", r"\1", token["value"]).strip()
        elif token["comment"] and not self.depth:
            self.remark(token["comment"].strip())
        elif token["word"] and not self.depth:
            self.play(token["word"], line)

    def remark(self, text: str) -> None:
        if self.plays:
            last = self.plays[-1]
            self.plays[-1] = last._replace(comment=f"{last.comment}\n{text}".strip())
        else:
            self.comment = f"{self.comment}\n{text}".strip()

    def play(self, word: str, line: int) -> None:
        # e4 and d4 are chess's usual first moves, and in Othello they hold discs from the start.
        if _CHESS_MOVE.match(word) or (not self.plays and word.split(".")[-1] in ("e4", "d4")):
            raise other_forms.refusal("chess's PGN")
        if "fen" in self.tags:
            raise JzeroError("the game starts from a FEN tag; give its position as a board string")
        if self.ending:
            raise JzeroError(f"{quote(word)} comes after the game's result")
        if _ENDING.fullmatch(word):
            self.ending = word
        else:
            self.plays += [Play(name, line=line) for name in self.names(word.rstrip("!?"))]

    def names(self, word: str) -> list[str]:
        return [name for x in word.split(",") for name in movelists.moves_in(self.rules, x, [])]

    def transcript(self, source: str) -> Transcript:
        if self.depth:
            raise JzeroError("a '(' is never closed")
        tags = {name: value for name, value in self.tags.items() if value.strip("?.")}
        black, white, said = (tags.pop(name, "") for name in ("black", "white", "result"))
        result, margin = _result(said if said.strip("*") else self.ending)
        details = {_PROPERTIES[name]: tags.pop(name) for name in _PROPERTIES if name in tags}
        details["GC"] = "\n".join(f"{name}: {value}" for name, value in tags.items())
        return Transcript(
            self.plays,
            self.rules.name,
            source,
            self.line,
            black=black,
            white=white,
            result=result,
            margin=margin,
            comment=self.comment,
            notes=tuple(self.notes),
            details=details,
        )


def _result(text: str) -> tuple[float | None, int]:
    """For Black, whose score comes first, and the winner's lead in discs if that is given."""
    if score := _SCORE.fullmatch(text.replace(" ", "")):
        black, white = int(score[1]), int(score[2])
        if black + white:
            return float((black > white) - (black < white)), abs(black - white) * (
                black + white > 1
            )
    return (0.0 if text == "1/2-1/2" else None), 0


def parse(text: str, expected: Game | None, source: str) -> Iterator[Transcript]:
    """A game starts at a tag that follows moves, or that the game before it has already."""
    rules = expected if isinstance(expected, Othello) else make("othello8")
    first = _FIRST_TAG.search(text)
    at = first.start() if first else 0
    line = 1 + text.count("\n", 0, at)
    game = _Game(rules, line)
    try:
        for token in _TOKEN.finditer(text, at):
            line, at = line + text.count("\n", at, token.start()), token.start()
            if token["tag"] and (game.plays or game.ending or _repeats(token["tag"], game)):
                yield game.transcript(source)
                game = _Game(rules, line)
            game.take(token, line)
        yield game.transcript(source)
    except JzeroError as error:
        raise JzeroError(f"{Transcript([], None, source, line).place()}{error}") from error


def _repeats(tag: str, game: _Game) -> bool:
    return tag.lower() in game.tags.keys() - {"date"}  # Edax writes the date twice
