"""What a player thinks of one position."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from jzero.arena.players import Player
from jzero.games import host
from jzero.games.base import Game, State


@dataclasses.dataclass(frozen=True)
class Proof:
    """An exact result for the player to move. It prints as "win in 3"."""

    value: float
    plies: int  # until the game ends along the proof, counting both sides' moves

    def __str__(self) -> str:
        result = "win" if self.value > 0 else "loss" if self.value < 0 else "draw"
        return f"{result} in {self.plies}"


@dataclasses.dataclass(frozen=True)
class Candidate:
    move: str
    action: int
    prior: float
    q: float | None  # the value after the move, for the opponent; None if there is no estimate
    visits: int
    proof: Proof | None = None  # for the player who makes the move


@dataclasses.dataclass(frozen=True)
class Analysis:
    game: Game
    state: State = dataclasses.field(repr=False)
    to_play: int
    value: float  # for the player to move
    moves: list[Candidate]  # every legal move, the chosen one first; none if the game is over
    proof: Proof | None = None
    line: list[str] = dataclasses.field(default_factory=list)  # the expected moves from here
    simulations: int = 0


class Analyst:
    """A player that thinks about one position after another. Use it from one thread at a time."""

    def __init__(self, player: Player) -> None:
        self.player = player

    def updates(
        self, states: State, seed: int = 0, seconds: float | None = None
    ) -> Iterator[Analysis]:
        """The analysis as it deepens, ending with the final one. Stop iterating to stop it.

        `states` is a batch of one. `seconds` replaces the budget of a player that searches.
        """
        timed = seconds is not None and self.player.style.search
        yield analyze(
            self.player.within(seconds) if timed and seconds else self.player, states, seed
        )

    def analyze(self, states: State, seed: int = 0, seconds: float | None = None) -> Analysis:
        *_, final = self.updates(states, seed, seconds)
        return final


def analyze(player: Player, states: State, seed: int = 0) -> Analysis:
    """`states` is a batch of one."""
    game = player.style.game
    now: Any = host.pick(host.facts(game, states), 0)
    state, to_play = host.pick(states, 0), int(now.to_play)
    if now.done:
        return Analysis(game, state, to_play, float(now.result) * (1 - 2 * to_play), [])
    seen = host.pick(player.judge(states, seed), 0)
    legal = sorted(
        map(int, np.flatnonzero(now.legal)),
        key=lambda a: (a != seen.action, -seen.visits[a], -seen.preference[a]),
    )
    q = [None if np.isnan(x) else -float(x) for x in seen.action_values]
    moves = [
        Candidate(game.action_name(a), a, float(seen.prior[a]), q[a], int(seen.visits[a]))
        for a in legal
    ]
    return Analysis(game, state, to_play, float(seen.value), moves)


def opening_values(player: Player) -> tuple[Analysis, dict[int, float]]:
    """The starting position, and the bare network's value of each first move for its maker."""
    game, bare = player.style.game, player.searching(None)
    start = analyze(bare, host.start(game, 1))
    actions = [move.action for move in start.moves]
    states = host.replay(game, [[action] for action in actions])
    same_side = host.facts(game, states).to_play == start.to_play
    values = bare.judge(states).value * np.where(same_side, 1, -1)
    return start, dict(zip(actions, map(float, values), strict=True))
