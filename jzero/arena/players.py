"""Players that move on the device: random, pure MCTS, a bare network, or a network with search."""

import dataclasses
import functools
import time
from typing import Any

import jax
import numpy as np

from jzero import devices
from jzero.agent.style import PURE_MCTS, Style, Verdict
from jzero.agent.view import Weights
from jzero.config import SearchConfig, check_search
from jzero.games.base import State


@functools.lru_cache(maxsize=64)
def _program(style: Style) -> Any:
    """Players that differ only in their weights share one compilation."""
    return devices.batched(lambda weights, key, batch: style.judge(weights, key, *batch))


@dataclasses.dataclass(frozen=True, eq=False)
class Player:
    name: str
    style: Style
    weights: Weights = None

    def __post_init__(self) -> None:
        if self.style.search:
            check_search(self.style.search, self.style.net.heads if self.style.net else 0)

    def judge(self, states: State, seed: int = 0, active: Any = True, ply: Any = 0) -> Verdict:
        """Judges a batch of positions, spread over the devices."""
        lanes = len(jax.tree.leaves(states)[0])
        batch = states, np.broadcast_to(active, lanes), np.broadcast_to(np.int32(ply), lanes)
        return _program(self.style)(self.weights, seed, batch)

    def searching(self, search: SearchConfig | None) -> "Player":
        return dataclasses.replace(self, style=self.style._replace(search=search))

    def within(self, seconds: float) -> "Player":
        """This player with as many simulations as it runs in `seconds` on one opening position."""
        start = jax.tree.map(lambda x: np.asarray(x)[None], self.style.game.init())
        search, simulations = self.style.search or PURE_MCTS, 64
        for _ in range(
            2
        ):  # the second trial is near the final size, where the rate is the true one
            trial = self.searching(dataclasses.replace(search, simulations=simulations, calls=0))
            trial.judge(start)
            began = time.perf_counter()
            trial.judge(start)
            simulations = max(1, int(simulations * seconds / (time.perf_counter() - began)))
        return self.searching(dataclasses.replace(search, simulations=simulations, calls=0))
