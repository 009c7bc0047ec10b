"""Games in any form that jzero knows, which it tells by their content."""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

from jzero.errors import JzeroError, quote
from jzero.formats.files import MIB, plain, read_bytes
from jzero.games import make
from jzero.games.base import Game
from jzero.records import (
    board_strings,
    movelists,
    other_forms,
    pgn,
    psq,
    sgf,
    sgf_charsets,
    sgf_syntax,
    walk,
    wthor,
)
from jzero.records.record import Record
from jzero.records.transcript import Play, Transcript

LIMIT = 64 * MIB
SUFFIXES = (".sgf", ".hsgf")
_MORE_SUFFIXES = {"othello": (".pgn", ".wtb"), "gomoku": (".psq",)}
Lines = list[tuple[int, str]]  # each with its number


def parse(
    text: str | Sequence[str | int], game: Game | None = None, number: int = 1, source: str = ""
) -> Record:
    """One game from text, or from a sequence of names and actions.

    Without `game` the text must name a built-in one. `source` starts any message.
    """
    if isinstance(text, str):
        told = choose(transcripts(text, game, source), number)
    else:
        told = Transcript([_play(move) for move in text], source=source)
    return walk.follow(game or game_of(told), told)


def _play(move: str | int) -> Play:
    try:
        return Play(move.strip().lower() if isinstance(move, str) else int(move))
    except (TypeError, ValueError, OverflowError):
        raise JzeroError(f"{quote(move)} is neither a move's name nor an action") from None


def transcripts(text: str | bytes, game: Game | None = None, source: str = "") -> list[Transcript]:
    """The games in pasted text or a file's bytes. A list of moves is one game, on any lines."""
    if len(text) > LIMIT:
        raise JzeroError(f"the text is longer than the limit of {LIMIT // MIB} MiB")
    if isinstance(text, bytes) and wthor.holds_games(text):
        return wthor.parse(text, source)
    text = plain(text) if isinstance(text, str) else decode(text, source)
    if games := _not_listed(text, game, source):
        return games
    lines = _lines(text)
    if lines and all(movelists.is_link(line) for _, line in lines):
        return [_listed(line, game, source, n * (len(lines) > 1)) for n, line in lines]
    return [_listed(" ".join(line for _, line in lines), game, source, 0)]


def read(path: Path, game: Game | None = None, by_line: bool = False) -> list[Transcript]:
    """The games in a file. `by_line` says that its lists of moves are openings, and so short."""
    data, source = read_bytes(path, LIMIT), str(path)
    if wthor.holds_games(data):
        return wthor.parse(data, source)
    text = decode(data, source)
    if games := _not_listed(text, game, source):
        return games
    if path.suffix.lower() in SUFFIXES and not movelists.is_link(text):
        return sgf.parse(text, game, source)
    if not (lines := _lines(text)):
        raise JzeroError(f"{path} holds no {'openings' if by_line else 'games'}")
    return _lists(lines, game, source, by_line)


def files_in(folder: Path, game: Game) -> list[Path]:
    """Those in it or below it whose names say that they may hold this game."""
    suffixes = SUFFIXES + _MORE_SUFFIXES.get(game.name.rstrip("0123456789"), ())
    return sorted(path for path in folder.rglob("[!.]*") if path.suffix.lower() in suffixes)


def decode(data: bytes, source: str) -> str:
    other_forms.refuse_bytes(data, source)
    return sgf_charsets.decode(data, source)


def _not_listed(text: str, game: Game | None, source: str) -> list[Transcript]:
    """The games, or none if the text can only be lists of moves and links."""
    if pgn.holds_game(text):
        return list(pgn.parse(text, game, source))
    other_forms.refuse_text(text, source)
    if sgf_syntax.holds_game(text):
        return sgf.parse(text, game, source)
    lines = _lines(text)
    if psq.holds_game(lines):
        return list(psq.parse(lines, source))
    if lines and board_strings.is_board(lines[0][1]):
        return [_placed(board_strings.parse, line, source, n) for n, line in lines]
    return []


def _lists(lines: Lines, game: Game | None, source: str, by_line: bool) -> list[Transcript]:
    """Each line is a game, unless the lines number their moves on, or each have one move."""
    games = [_listed(line, game, source, n) for n, line in lines]
    if len(games) == 1 or all(told.game for told in games):
        return games
    numbers = [movelists.numbers(line) for _, line in lines]
    longest = max(len(told.events) for told in games)
    runs_on = any(found and found[0] != 1 for found in numbers)
    if runs_on and (max(map(len, numbers)) > 1 or (longest <= 2 and not by_line)):
        starts = [i for i, found in enumerate(numbers) if i == 0 or found[:1] == [1]]
    elif longest == 1 and not by_line:
        starts = [0]
    elif by_line and not runs_on:
        return games
    else:
        kind = "an opening" if by_line else "a game"
        note = f"each of the {len(games)} lines is read as {kind}; join them if they are one"
        return [told._replace(notes=(*told.notes, note)) for told in games]
    spans = (lines[start:end] for start, end in itertools.pairwise([*starts, len(lines)]))
    return [_listed(" ".join(x for _, x in span), game, source, span[0][0]) for span in spans]


def _lines(text: str) -> Lines:
    """Those that are not blank, comments or Markdown's fences."""
    lines = ((n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip('\t ,;"\xa0'))
    return [
        (n, line)
        for n, line in lines
        if movelists.is_link(line) or not line.lstrip().startswith(("#", "%", "```"))
    ]


def _listed(text: str, game: Game | None, source: str, line: int) -> Transcript:
    return _placed(lambda moves: movelists.parse(moves, game), text, source, line)


def _placed(parse: Callable[[str], Transcript], text: str, source: str, line: int) -> Transcript:
    try:
        return parse(text)._replace(source=source, line=line)
    except JzeroError as error:
        raise JzeroError(f"{Transcript([], None, source, line).place()}{error}") from error


def choose(games: Sequence[Transcript], number: int) -> Transcript:
    """`number` counts from 1."""
    if not 1 <= number <= len(games):
        holder = games[0].source or "the text"
        raise JzeroError(f"{holder} holds {len(games)} games, so there is no game {number}")
    return games[number - 1]


def game_of(told: Transcript) -> Game:
    """The game that a transcript names. A file never names code to import."""
    if told.game is None or ":" in told.game.removeprefix("pgx:"):
        raise JzeroError(f"{told.place()}say which game this is with --game")
    try:
        return make(told.game)
    except JzeroError as error:
        raise JzeroError(f"{told.place()}{error}") from error


def read_openings(
    path: Path, game: Game, tell: Callable[[str], None] = lambda note: None
) -> list[list[int]]:
    """Each game of a file as actions from the starting position. `tell` gets what was assumed."""
    games, openings = read(path, game, by_line=True), []
    for note in dict.fromkeys(note for told in games for note in told.notes):
        tell(f"{path}: {note}")
    for told, record in zip(games, walk.follow_all(game, games), strict=True):
        if not record.regular:
            raise JzeroError(
                f"{told.place()}an opening must be legal moves of {game.name} from its starting "
                "position, with no setup stones, move out of turn or trade of colours"
            )
        if record.over:
            raise JzeroError(f"{told.place()}the game is already over")
        openings.append(record.actions)
    return openings
