"""Matches between any two players: in batches, or one game at a time with an engine or a clock."""

import collections
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jzero.arena.engines import RESIGN, GtpEngine
from jzero.arena.players import Player
from jzero.errors import JzeroError
from jzero.games import host
from jzero.games.base import Game
from jzero.records.sgf import PlayedGame

Contestant = Player | GtpEngine
Opening = Sequence[int]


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
    lanes = min(p.lanes if isinstance(p, Player) else 1 for p in (first, second))
    tables = _Tables(game, seatings, min(lanes, len(seatings)))
    movers, rng = [_mover(player) for player in (first, second)], np.random.default_rng(seed)
    for seat in itertools.cycle((0, 1)):
        for colour, record in tables.clear():
            black, white = (second, first) if colour else (first, second)
            yield Outcome(colour, PlayedGame(black.name, white.name, *record))
        if not tables.busy.any():
            return
        moving = tables.busy & (tables.now.to_play == tables.seats ^ seat)
        if moving.any():
            chosen = movers[seat](tables, int(rng.integers(2**31)), moving)
            tables.make(np.where(moving, chosen, -1))


class _Tables:
    """The games in progress, one a lane. A game that ends frees its lane for the next."""

    def __init__(self, game: Game, seatings: list[tuple[Opening, int]], lanes: int) -> None:
        self.game, self._waiting = game, collections.deque(seatings)
        self.states = host.start(game, lanes)
        self.now = host.facts(game, self.states)
        self.busy, self._resigned = np.zeros((2, lanes), bool)
        self.seats = np.zeros(lanes, int)  # the first player's colour
        self.actions: list[list[int]] = [[] for _ in range(lanes)]
        self.colours: list[list[int]] = [[] for _ in range(lanes)]

    def make(self, moves: np.ndarray) -> None:
        """-1 leaves a lane as it is."""
        for i in np.flatnonzero(moves >= 0):
            self.actions[i].append(int(moves[i]))
            self.colours[i].append(int(self.now.to_play[i]))
        self._resigned |= moves == RESIGN
        self.states = host.advance(self.game, self.states, moves)
        self.now = host.facts(self.game, self.states)

    def clear(self) -> Iterator[tuple[int, tuple[list[int], list[int], float, bool]]]:
        """Yields the games that have ended, and starts others. One at the move limit is drawn."""
        while True:
            long = np.array([len(line) >= self.game.max_moves for line in self.actions])
            results = np.where(self._resigned, 2.0 * self.now.to_play - 1, self.now.result)
            for i in np.flatnonzero(self.busy & (self.now.done | self._resigned | long)):
                self.busy[i], record = False, (self.actions[i], self.colours[i])
                yield int(self.seats[i]), (*record, float(results[i]), bool(self._resigned[i]))
            if self.busy.all() or not self._waiting:
                return
            self._start(np.flatnonzero(~self.busy)[: len(self._waiting)])

    def _start(self, lanes: np.ndarray) -> None:
        openings: list[Opening] = [[] for _ in self.actions]
        for i in lanes:
            openings[i], self.seats[i] = self._waiting.popleft()
            self.actions[i], self.colours[i] = [], []
        self.busy[lanes], self._resigned[lanes] = True, False
        both = host.join([self.states, host.start(self.game, 1)])
        index = np.arange(len(openings))
        index[lanes] = len(openings)
        self.states = host.pick(both, index)
        self.now = host.facts(self.game, self.states)
        for moves in host.padded(openings).T:
            self.make(moves)


def _mover(player: Contestant) -> Callable[[_Tables, int, np.ndarray], Any]:
    """(tables, seed, the lanes to move in) -> actions"""
    if isinstance(player, GtpEngine):
        return lambda t, *_: player.move(
            t.actions[0], t.colours[0], t.now.to_play[0], t.now.legal[0]
        )
    thinker = player.thinker()
    return lambda t, *turn: thinker.judge(t.states, *turn, [len(x) for x in t.actions]).action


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
