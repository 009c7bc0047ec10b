"""A model of Pig against optimal play: `python -m benchmarks.pig RUN`.

Optimal play comes from value iteration in NumPy, which shares no code with the game. It gives
the first player 53.06%, as in Neller and Presser's "Optimal Play of the Dice Game Pig" (2004).
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import tyro
from jax import Array

import jzero
import jzero.learn
from jzero.arena import match, specs
from jzero.arena.players import Player
from jzero.games import host
from jzero.games.pig import ROLL, Pig, PigState
from jzero.search import Evaluation

_TOLERANCE = 1e-10


@functools.cache
def chances(target: int) -> np.ndarray:
    """[own score, other's score, at stake, roll or hold]: the mover's chance to win after it."""
    stakes = np.arange(target)
    wins = np.ones((target, target, target + 6))  # which stays where the target is reached
    after = np.zeros((target, target, target, 2))
    for total in reversed(range(2 * target - 1)):  # a turn never lowers the sum of the scores
        i = np.arange(max(total - target + 1, 0), min(total, target - 1) + 1)
        j, change = total - i, 1.0
        holding = 1 - wins[j[:, None], np.minimum(i[:, None] + stakes, target - 1), 0]
        holding[:, 0] = 0  # a turn starts with a roll
        while change > _TOLERANCE:
            before, bust = wins[i, j, 0], 1 - wins[j, i, 0]
            for k in reversed(range(target - i.min())):
                rolling = (bust + wins[i, j, k + 2 : k + 7].sum(1)) / 6
                after[i, j, k] = np.stack([rolling, holding[:, k]], 1)
                wins[i, j, k] = np.where(i + k < target, after[i, j, k].max(1), 1)
            change = np.abs(wins[i, j, 0] - before).max()
    return after


def optimal(game: Pig) -> jzero.Model:
    table = jnp.asarray(2 * chances(game.target) - 1, jnp.float32)

    def evaluate(key: Array, states: PigState) -> Evaluation:
        scores = jnp.where(states.player[:, None] == 0, states.scores, states.scores[:, ::-1])
        values = table[scores[:, 0], scores[:, 1], states.turn_total]
        return Evaluation(30.0 * jax.nn.one_hot(values.argmax(1), 2), values.max(1))

    return jzero.learn.model(game, evaluate, "optimal")


class _Wide(Player):
    """So small a network leaves the host most of the work, unless the batch is large."""

    @property
    def lanes(self) -> int:
        return 500


def main(run: str, /, simulations: int = 64, games: int = 4000, seed: int = 0) -> None:
    """Prints the model's score, and the share of its rolls that lose the turn's points."""
    player = specs.player(run, sims=simulations)
    game = player.style.game
    if not isinstance(game, Pig):
        raise SystemExit(f"{run} plays {game.name}, not Pig")
    rival = optimal(game)._player.searching(None)
    deals = match.random_openings(game, -(-games // 2), 0, seed)
    outcomes = list(
        match.play(game, _Wide(**vars(player)), _Wide(**vars(rival)), deals, seed, games)
    )
    summary = match.summarise(outcomes)
    print(f"score {summary.score:.1%} ({summary.low:.1%} to {summary.high:.1%}) in {games} games")

    for colour in (0, 1):  # the two seats share their dice, so each is a sample of its own
        played = [x.game for x in outcomes if x.colour == colour]
        actions = host.padded([x.actions for x in played])
        trail: list[Any] = []
        last = host.replay(game, [x.actions for x in played], trail, [x.seed for x in played])
        dice = np.stack([states.die for states in [*trail[1:], last]], 1)
        own = (actions == ROLL) & (host.padded([x.colours for x in played]) == colour)
        rolls, busts = int(own.sum()), int(np.sum(own & (dice == 1)))
        low, high = match.wilson(busts, rolls)
        seat = ("Black", "White")[colour]
        print(f"as {seat}, {busts / rolls:.2%} ({low:.2%} to {high:.2%}) of {rolls} rolls bust")


if __name__ == "__main__":
    tyro.cli(main)
