"""Players that move on the device: random, pure MCTS, a bare network, or a network with search."""

import dataclasses
from typing import Any

import jax
import numpy as np

from jzero import devices
from jzero.agent.style import PlayConfig, Style, Verdict
from jzero.agent.view import Weights
from jzero.arena.levels import Level
from jzero.arena.thinking import Thinker
from jzero.config import SearchConfig
from jzero.games import host
from jzero.games.base import State

# Positions that a device judges at once.
_LANES_ON_A_CPU, _LANES_WITH_TREES, _LANES_ON_AN_ACCELERATOR = 64, 16, 128


@dataclasses.dataclass(frozen=True, eq=False)
class Player:
    name: str
    style: Style
    weights: Weights = None
    seconds: float | None = None  # a move; it replaces the style's budget
    trained: SearchConfig | None = None  # the search that a model trained with
    level: Level | None = None  # below full strength; it replaces any budget

    def __post_init__(self) -> None:
        self.style.check()

    @property
    def lanes(self) -> int:
        """The most positions to judge at once. Against the clock, one has the whole machine."""
        if self.seconds and not self.level:
            return 1
        on_a_cpu = (
            _LANES_WITH_TREES if isinstance(self.style.search, PlayConfig) else _LANES_ON_A_CPU
        )
        each = _LANES_ON_AN_ACCELERATOR if devices.accelerated() else on_a_cpu
        return each * jax.local_device_count()

    def thinker(self) -> Thinker:
        return Thinker(self.style, self.weights, self.seconds, self.level)

    def judge(self, states: State, seed: int = 0, active: Any = True, ply: Any = 0) -> Verdict:
        """Judges any number of unrelated positions, in batches of one size: one compilation."""
        count, thinker = len(jax.tree.leaves(states)[0]), self.thinker()
        size = -(-count // -(-count // self.lanes))
        index = np.minimum(np.arange(-(-count // size) * size), count - 1).reshape(-1, size)
        inputs = states, np.broadcast_to(active, count), np.broadcast_to(ply, count)
        parts = []
        for number, chosen in enumerate(index):
            some, *rest = host.pick(inputs, chosen)
            parts.append(thinker.judge(some, seed + number, *rest, keep=False))
        return host.pick(host.join(parts), slice(count))

    def searching(self, search: SearchConfig | PlayConfig | None) -> "Player":
        """With this search, at full strength."""
        return dataclasses.replace(self, style=self.style._replace(search=search), level=None)
