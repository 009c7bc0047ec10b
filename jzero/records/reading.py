"""Games from text in any form that jzero knows: SGF, Little Golem's files, links and move lists."""

from collections.abc import Sequence
from pathlib import Path

from jzero.errors import JzeroError, quote
from jzero.formats.files import MIB, plain, read_bytes
from jzero.games import make
from jzero.games.base import Game
from jzero.records import movelists, sgf, sgf_charsets, sgf_syntax, walk
from jzero.records.record import Record
from jzero.records.transcript import Play, Transcript

LIMIT = 64 * MIB
SUFFIXES = (".sgf", ".hsgf")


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
    text = plain(text) if isinstance(text, str) else sgf_charsets.decode(text, source)
    if sgf_syntax.holds_game(text):
        return sgf.parse(text, game, source)
    lines = _lines(text)
    if lines and all(movelists.is_link(line) for _, line in lines):
        return [_listed(line, game, source, n * (len(lines) > 1)) for n, line in lines]
    return [_listed(" ".join(line for _, line in lines), game, source, 0)]


def read(path: Path, game: Game | None = None, by_line: bool = False) -> list[Transcript]:
    """The games in a file. Each line of moves is a game, unless they can only be one together.

    That is so if the moves are numbered on from line to line, or, without `by_line`, if each line
    has one move.
    """
    source = str(path)
    text = sgf_charsets.decode(read_bytes(path, LIMIT), source)
    if sgf_syntax.holds_game(text) or (
        path.suffix.lower() in SUFFIXES and not movelists.is_link(text)
    ):
        return sgf.parse(text, game, source)
    if not (lines := _lines(text)):
        raise JzeroError(f"{path} holds no {'openings' if by_line else 'games'}")
    if any(movelists.is_numbered(line) and line.split(".")[0].strip() != "1" for _, line in lines):
        return transcripts(text, game, source)
    games = [_listed(line, game, source, n) for n, line in lines]
    if by_line or len(games) == 1 or all(told.game for told in games):
        return games
    if all(len(told.events) == 1 for told in games):
        return transcripts(text, game, source)
    note = f"each of the {len(games)} lines is read as a game; join them if they are one"
    return [told._replace(notes=(*told.notes, note)) for told in games]


def _lines(text: str) -> list[tuple[int, str]]:
    """The numbered lines that are not blank, comments or Markdown's fences."""
    lines = ((n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip('\t ,;"\xa0'))
    return [
        (n, line)
        for n, line in lines
        if movelists.is_link(line) or not line.lstrip().startswith(("#", "```"))
    ]


def _listed(text: str, game: Game | None, source: str, line: int) -> Transcript:
    try:
        return movelists.parse(text, game)._replace(source=source, line=line)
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


def read_openings(path: Path, game: Game) -> list[list[int]]:
    """Each game of a file as actions from the starting position."""
    games, openings = read(path, game, by_line=True), []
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
