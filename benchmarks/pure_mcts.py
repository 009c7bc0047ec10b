"""Pure MCTS against OpenSpiel's C++ MCTSBot on hex9, with one OpenSpiel process a core."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import pyspiel
from jax import Array

from benchmarks.timing import Row, compiled, keys, openings, rates
from jzero import devices, make
from jzero.agent.style import PURE_MCTS, Style
from jzero.arena import match

LANES = 128


def _open_spiel(opening: list[int]) -> int:
    game = pyspiel.load_game("hex(board_size=9)")
    rollouts = pyspiel.RandomRolloutEvaluator(1, 0)
    bot = pyspiel.MCTSBot(game, rollouts, 2.0, PURE_MCTS.simulations, 1000, False, 0, False)
    state = game.new_initial_state()
    for action in opening:
        state.apply_action(action)
    return bot.mcts_search(state).explore_count


def rows() -> Iterator[Row]:
    game = make("hex9")

    def run(key: Array, states: Any) -> tuple[Array, Array]:
        verdict = Style(game, None, PURE_MCTS).judge(None, key, states, ~states.done)
        return verdict.visits, verdict.action

    lines = match.random_openings(game, LANES, 2)
    with ProcessPoolExecutor(devices.cores(), multiprocessing.get_context("spawn")) as pool:

        def peer() -> float:
            return sum(pool.map(_open_spiel, lines, chunksize=8))

        peer()  # starts the processes
        ours, theirs = rates(compiled(run, keys(), openings(game, LANES)), peer)
    yield Row("Pure MCTS against OpenSpiel's `MCTSBot`, simulations a second", ours, theirs)
