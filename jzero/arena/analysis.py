"""What a player thinks of one position."""

import dataclasses
from typing import Any

import numpy as np

from jzero.arena.players import Player
from jzero.games import host
from jzero.games.base import Game, State


@dataclasses.dataclass(frozen=True)
class Candidate:
    move: str
    action: int
    prior: float
    q: float | None  # the value after the move, for the opponent; None if there is no estimate
    visits: int


@dataclasses.dataclass(frozen=True)
class Analysis:
    game: Game
    state: State = dataclasses.field(repr=False)
    to_play: int
    value: float  # for the player to move
    moves: list[Candidate]  # every legal move, the chosen one first; none if the game is over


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
