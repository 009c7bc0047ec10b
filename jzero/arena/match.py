"""Matches between any two players. Games are played in batches, or one at a time with an engine."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jzero.arena.engines import RESIGN, GtpEngine
from jzero.arena.players import Player
from jzero.errors import JzeroError
from jzero.formats.sgf import PlayedGame
from jzero.games import host
from jzero.games.base import Game

Contestant = Player | GtpEngine
Opening = Sequence[int]
_BATCH = 256


class Outcome(NamedTuple):
    colour: int  # of the match's first player
    game: PlayedGame

    @property
    def result(self) -> float:
        """For the first player."""
        return self.game.result * (1 - 2 * self.colour)


class Summary(NamedTuple):
    """For the first player. A draw is half a point."""

    games: int
    wins: int
    draws: int
    losses: int
    score: float
    low: float  # Wilson's 95% interval
    high: float
    wins_as_black: int
    wins_as_white: int
    distinct_games: int


def wilson(points: float, games: int) -> tuple[float, float]:
    z2 = 1.96**2
    spread = 1.96 * (points * (games - points) / games + z2 / 4) ** 0.5
    return max((points + z2 / 2 - spread) / (games + z2), 0), min(
        (points + z2 / 2 + spread) / (games + z2), 1
    )


def summarise(outcomes: Sequence[Outcome]) -> Summary:
    wins = [sum(o.result > 0 for o in outcomes if o.colour == colour) for colour in (0, 1)]
    games, draws = len(outcomes), sum(o.result == 0 for o in outcomes)
    points, distinct = sum(wins) + draws / 2, len({tuple(o.game.actions) for o in outcomes})
    tally = games, sum(wins), draws, games - sum(wins) - draws
    return Summary(*tally, points / games, *wilson(points, games), wins[0], wins[1], distinct)


def all_openings(game: Game) -> list[Opening]:
    """Every first move."""
    return [[int(a)] for a in np.flatnonzero(host.facts(game, host.start(game, 1)).legal[0])]


def random_openings(game: Game, count: int, plies: int, seed: int = 0) -> list[Opening]:
    """Random lines that stop short of the game's end, and repeat only if there are too few."""
    rng, states = np.random.default_rng(seed), host.start(game, 4 * count)
    lines: list[list[int]] = [[] for _ in range(4 * count)]
    going, now = np.ones(len(lines), bool), host.facts(game, states)
    for _ in range(min(plies, game.max_moves)):
        actions = np.argmax(rng.random(now.legal.shape) + now.legal, axis=1)
        states = host.advance(game, states, np.where(going, actions, -1))
        now = host.facts(game, states)
        going &= ~now.done
        for i in np.flatnonzero(going):
            lines[i].append(int(actions[i]))
    return list(itertools.islice(itertools.cycle(dict.fromkeys(map(tuple, lines))), count))


def play(
    game: Game,
    first: Contestant,
    second: Contestant,
    openings: Sequence[Opening],
    seed: int = 0,
    games: int | None = None,
) -> Iterator[Outcome]:
    """Plays each opening once from each seat, up to `games` in all. Yields games as they finish."""
    for player in (first, second):
        if (own := player.style.game if isinstance(player, Player) else player.game) != game:
            raise JzeroError(f"{player.name} plays {own.name}, and the match is of {game.name}")
    seatings = [(opening, colour) for opening in openings for colour in (0, 1)][:games]
    batched = isinstance(first, Player) and isinstance(second, Player)
    batches = -(-len(seatings) // _BATCH) if batched else len(seatings)
    size, rng = -(-len(seatings) // batches), np.random.default_rng(seed)
    for at in range(0, len(seatings), size):
        yield from _play_batch(game, (first, second), seatings[at : at + size], rng)


def _play_batch(
    game: Game,
    players: tuple[Contestant, Contestant],
    seatings: list[tuple[Opening, int]],
    rng: np.random.Generator,
) -> Iterator[Outcome]:
    states, seats = host.start(game, len(seatings)), np.array([colour for _, colour in seatings])
    actions: list[list[int]] = [[] for _ in seatings]
    colours: list[list[int]] = [[] for _ in seatings]
    now, resigned = host.facts(game, states), np.zeros(len(seatings), bool)

    def make(moves: np.ndarray) -> None:
        nonlocal states, now
        for i in np.flatnonzero(moves >= 0):
            actions[i].append(int(moves[i]))
            colours[i].append(int(now.to_play[i]))
        resigned[moves == RESIGN] = True
        states = host.advance(game, states, moves)
        now = host.facts(game, states)

    for moves in host.padded([opening for opening, _ in seatings]).T:
        make(moves)
    for seat, player in itertools.islice(itertools.cycle(enumerate(players)), 2 * game.max_moves):
        moving = ~now.done & ~resigned & (now.to_play == seats ^ seat)
        if not moving.any():
            continue
        if isinstance(player, GtpEngine):
            chosen: Any = player.move(actions[0], colours[0], now.to_play[0], now.legal[0])
        else:
            plies = [len(line) for line in actions]
            chosen = player.judge(states, int(rng.integers(2**31)), moving, plies).action
        make(np.where(moving, chosen, -1))

    results = np.where(resigned, 2.0 * now.to_play - 1, now.result)
    for i, seat in enumerate(map(int, seats)):
        black, white = players[seat].name, players[1 - seat].name
        yield Outcome(
            seat,
            PlayedGame(black, white, actions[i], colours[i], float(results[i]), bool(resigned[i])),
        )


def round_robin(
    game: Game,
    players: Sequence[Contestant],
    openings: Sequence[Opening],
    seed: int = 0,
    games: int | None = None,
) -> Iterator[tuple[int, int, Outcome]]:
    """Every pair's match. Yields Black's index, White's index and the game."""
    for number, pair in enumerate(itertools.combinations(range(len(players)), 2)):
        first, second = (players[i] for i in pair)
        for outcome in play(game, first, second, openings, seed * 2**20 + number, games):
            yield pair[outcome.colour], pair[1 - outcome.colour], outcome
