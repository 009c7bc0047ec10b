"""Matches between any two players: in batches, or one game at a time with an engine or a clock.

With chance, an opening comes with the seed of its dice, so both seats and all pairs get the same.
"""

import collections
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jzero.arena.engines import RESIGN, GtpEngine
from jzero.arena.players import Player
from jzero.errors import JzeroError
from jzero.games import host
from jzero.games.base import Game, State
from jzero.records.sgf import PlayedGame

Contestant = Player | GtpEngine
Opening = Sequence[int]


class Deal(list[int]):
    """An opening in a game with chance."""

    def __init__(self, moves: Opening, seed: int) -> None:
        super().__init__(moves)
        self.seed = seed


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
    points, different = sum(wins) + draws / 2, distinct([o.game for o in outcomes])
    tally = games, sum(wins), draws, games - sum(wins) - draws
    return Summary(*tally, points / games, *wilson(points, games), wins[0], wins[1], different)


def distinct(games: Sequence[PlayedGame]) -> int:
    return len({(played.seed, *played.actions) for played in games})


def usual_opening_plies(game: Game) -> int:
    """Dice vary games by themselves, and random moves would only lower one player's return."""
    return 0 if game.stochastic or game.num_players == 1 else 2


def all_openings(game: Game) -> list[Opening]:
    """Every first move."""
    return [[int(a)] for a in np.flatnonzero(host.facts(game, host.start(game, 1)).legal[0])]


def random_openings(game: Game, count: int, plies: int, seed: int = 0) -> list[Opening]:
    """Random lines that stop short of the game's end, and repeat only if there are too few."""
    rng = np.random.default_rng(seed)
    dice = rng.choice(host.SEEDS, count, replace=False) if game.stochastic else None
    lines: list[list[int]] = [[] for _ in range(count if game.stochastic else 4 * count)]
    states = host.start(game, len(lines), dice)
    going, now = np.ones(len(lines), bool), host.facts(game, states)
    for ply in range(min(plies, game.max_moves)):
        actions = np.argmax(rng.random(now.legal.shape) + now.legal, axis=1)
        states = host.advance(game, states, np.where(going, actions, -1), dice, ply)
        now = host.facts(game, states)
        going &= ~now.done
        for i in np.flatnonzero(going):
            lines[i].append(int(actions[i]))
    if dice is not None:
        return list(map(Deal, lines, dice.tolist()))
    return list(itertools.islice(itertools.cycle(dict.fromkeys(map(tuple, lines))), count))


def positions(game: Game, openings: Sequence[Opening]) -> State:
    """The one after each opening."""
    return host.replay(game, openings, seed=[_seed_of(game, opening) for opening in openings])


def _seed_of(game: Game, opening: Opening) -> int:
    if game.stochastic and not isinstance(opening, Deal):
        raise JzeroError(f"{game.name} has chance, so moves alone do not give an opening")
    return getattr(opening, "seed", 0)


def play(
    game: Game,
    first: Contestant,
    second: Contestant,
    openings: Sequence[Opening],
    seed: int = 0,
    games: int | None = None,
) -> Iterator[Outcome]:
    """Plays each opening once from each seat, up to `games` in all. Yields games as they finish."""
    if game.num_players == 1:
        raise JzeroError(f"{game.name} has one player, so two cannot meet in it")
    for player in (first, second):
        _check_game(game, player)
    seatings = [(opening, colour) for opening in openings for colour in (0, 1)][:games]
    lanes = min(p.lanes if isinstance(p, Player) else 1 for p in (first, second))
    tables = _Tables(game, seatings, min(lanes, len(seatings)))
    movers, rng = [_mover(player) for player in (first, second)], np.random.default_rng(seed)
    for seat in itertools.cycle((0, 1)):
        for colour, played in tables.clear():
            black, white = (second, first) if colour else (first, second)
            yield Outcome(colour, played._replace(black=black.name, white=white.name))
        if not tables.busy.any():
            return
        moving = tables.busy & (tables.now.to_play == tables.seats ^ seat)
        if moving.any():
            chosen = movers[seat](tables, int(rng.integers(2**31)), moving)
            tables.make(np.where(moving, chosen, -1))


def alone(
    game: Game, player: Player, openings: Sequence[Opening], seed: int = 0
) -> Iterator[tuple[int, PlayedGame]]:
    """Plays each opening once, making every move. Yields its index and its game as they finish."""
    _check_game(game, player)
    numbered = [(opening, index) for index, opening in enumerate(openings)]
    tables = _Tables(game, numbered, min(player.lanes, len(openings)))
    mover, rng = _mover(player), np.random.default_rng(seed)
    white = player.name if game.num_players == 2 else ""
    while True:
        for index, played in tables.clear():
            yield index, played._replace(black=player.name, white=white)
        if not tables.busy.any():
            return
        chosen = mover(tables, int(rng.integers(2**31)), tables.busy)
        tables.make(np.where(tables.busy, chosen, -1))


def against_itself(game: Game, player: Player, games: int, seed: int) -> Iterator[PlayedGame]:
    """From the starting position. With chance, each game has dice of its own."""
    if game.stochastic or game.num_players == 1:
        return (x for _, x in alone(game, player, random_openings(game, games, 0, seed), seed))
    return (outcome.game for outcome in play(game, player, player, [[]] * games, seed, games))


def _check_game(game: Game, player: Contestant) -> None:
    if (own := player.style.game if isinstance(player, Player) else player.game) != game:
        raise JzeroError(f"{player.name} plays {own.name}, and the match is of {game.name}")


class _Tables:
    """The games in progress, one a lane. A game that ends frees its lane for the next."""

    def __init__(self, game: Game, seatings: list[tuple[Opening, int]], lanes: int) -> None:
        self.game, self._waiting = game, collections.deque(seatings)
        self._seeds, self._earned = np.zeros(lanes, int), np.zeros(lanes)
        self.states = host.start(game, lanes, self._seeds)
        self.now = host.facts(game, self.states)
        self.busy, self._resigned = np.zeros((2, lanes), bool)
        self.seats = np.zeros(lanes, int)  # what came with the opening: the first player's colour
        self.actions: list[list[int]] = [[] for _ in range(lanes)]
        self.colours: list[list[int]] = [[] for _ in range(lanes)]

    @property
    def made(self) -> np.ndarray:
        return np.array([len(line) for line in self.actions])

    def make(self, moves: np.ndarray) -> None:
        """-1 leaves a lane as it is."""
        self.states = host.advance(self.game, self.states, moves, self._seeds, self.made)
        for i in np.flatnonzero(moves >= 0):
            self.actions[i].append(int(moves[i]))
            self.colours[i].append(int(self.now.to_play[i]))
        self._resigned |= moves == RESIGN
        self.now = host.facts(self.game, self.states)
        self._earned += np.where(moves >= 0, self.now.result, 0)

    def clear(self) -> Iterator[tuple[int, PlayedGame]]:
        """Yields the games that have ended, without their players' names, and starts others.

        At the move limit a game for two is drawn, and one player keeps its sum.
        """
        while True:
            long = self.made >= self.game.max_moves
            for i in np.flatnonzero(self.busy & (self.now.done | self._resigned | long)):
                self.busy[i] = False
                yield int(self.seats[i]), self._played(int(i))
            if self.busy.all() or not self._waiting:
                return
            self._start(np.flatnonzero(~self.busy)[: len(self._waiting)])

    def _played(self, lane: int) -> PlayedGame:
        resigned = bool(self._resigned[lane])
        return PlayedGame(
            black="",
            white="",
            actions=self.actions[lane],
            colours=self.colours[lane],
            result=float(2 * self.now.to_play[lane] - 1 if resigned else self._earned[lane]),
            resigned=resigned,
            seed=int(self._seeds[lane]) if self.game.stochastic else None,
        )

    def _start(self, lanes: np.ndarray) -> None:
        lines: list[Opening] = [[] for _ in self.actions]
        for i in lanes:
            lines[i], self.seats[i] = self._waiting.popleft()
            self._seeds[i] = _seed_of(self.game, lines[i])
            self.actions[i], self.colours[i] = [], []
        self.busy[lanes], self._resigned[lanes], self._earned[lanes] = True, False, 0
        fresh = host.start(self.game, len(lanes), self._seeds[lanes])
        self.states = host.put(self.states, lanes, fresh)
        self.now = host.facts(self.game, self.states)
        for moves in host.padded(lines).T:
            self.make(moves)


def _mover(player: Contestant) -> Callable[[_Tables, int, np.ndarray], Any]:
    """(tables, seed, the lanes to move in) -> actions"""
    if isinstance(player, GtpEngine):
        return lambda t, *_: player.move(
            t.actions[0], t.colours[0], t.now.to_play[0], t.now.legal[0]
        )
    thinker = player.thinker()
    return lambda t, *turn: thinker.judge(t.states, *turn, t.made).action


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
