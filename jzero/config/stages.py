"""The stages that a default run grows through. Each compiles a new step, so they are few.

A CPU's count iterations, which have one size there. A card's count positions.
"""

from typing import NamedTuple

from jzero.config.facts import Device


class Stage(NamedTuple):
    since: int
    blocks: int
    width: int  # a multiple of 16, which fills a CPU's vectors and a card's tiles
    simulations: int
    window: int  # in the unit of `since`
    batch: int  # times the first; an iteration's steps shrink to match
    average: float
    openings: int = 1  # this and resigning rest on v, so a long game waits until it can be trusted
    resign: float = 0.0


class Plan(NamedTuple):
    stages: tuple[Stage, ...]
    rates: tuple[tuple[int, float], ...]  # (since, learning rate)
    in_positions: bool = False


_RATES = ((0, 0.01), (200, 0.008), (800, 0.004), (4000, 0.0015), (16000, 0.0005), (64000, 0.0002))
CPU = Plan(
    (
        Stage(0, 4, 32, 16, 120, 1, 0.99),
        Stage(1200, 8, 32, 16, 240, 2, 0.99),
        Stage(4000, 10, 48, 32, 640, 4, 0.99, openings=4, resign=0.5),
        Stage(16000, 12, 64, 32, 640, 4, 0.995, openings=4, resign=0.5),
    ),
    _RATES,
)
# A small chance of resigning still plays most wins out, while v cannot yet be trusted.
LONG_GAMES = Plan(tuple(x._replace(resign=max(x.resign, 0.1)) for x in CPU.stages), _RATES)
EVEN_GAMES = Plan(tuple(x._replace(openings=4, resign=0.5) for x in CPU.stages), _RATES)
FEW_MOVES = Plan(
    (
        Stage(0, 4, 32, 8, 1280, 1, 0.99, openings=8, resign=0.8),
        Stage(900, 8, 48, 8, 1280, 2, 0.998, openings=8, resign=0.8),
        Stage(4000, 10, 48, 16, 1280, 4, 0.998, openings=8, resign=0.8),
        Stage(16000, 12, 64, 16, 1280, 4, 0.998, openings=8, resign=0.8),
    ),
    _RATES,
)
# With chance or one player. Its iterations are eight times as large, and their targets soon stale.
SHORT_TARGETS = Plan(
    (Stage(0, 2, 32, 4, 16, 1, 0.97),),
    ((0, 0.01), (100, 0.005), (1000, 0.002), (4000, 0.0005), (16000, 0.0002)),
)

_M = 10**6
# A card trusts v within seconds, so it resigns and chooses openings from the start.
_CARD_STAGES = (
    Stage(0, 8, 64, 32, 1 * _M, 1, 0.99, openings=4, resign=0.5),
    Stage(10 * _M, 10, 96, 32, 2 * _M, 1, 0.99, openings=4, resign=0.5),
    Stage(40 * _M, 12, 128, 32, 4 * _M, 1, 0.99, openings=4, resign=0.5),
    Stage(150 * _M, 16, 192, 32, 8 * _M, 1, 0.995, openings=4, resign=0.5),
    Stage(500 * _M, 20, 256, 32, 16 * _M, 1, 0.995, openings=4, resign=0.5),
)
_CARD_RATES = ((0, 0.01), (4 * _M, 0.006), (16 * _M, 0.002), (64 * _M, 0.0007), (256 * _M, 0.0002))
_CARD_CELLS = 81  # a smaller board gets through positions sooner, so its stages last for more
_SMALL_CARD = 12e9  # bytes that JAX may take of a T4


def card_size(device: Device) -> int:
    """1 for a T4 or a TPU v5e, 2 for an A100 of 40 GB, 4 for an H100. Speed goes with memory."""
    if not device.accelerated or device.memory == float("inf"):
        return 1
    return next((size for size in (4, 2) if device.memory >= size * _SMALL_CARD), 1)


def for_card(device: Device, cells: int) -> Plan:
    """A large device skips the stages that would be over before the next had compiled."""
    power, stretch = card_size(device) * device.chips, max(_CARD_CELLS // cells, 1)
    first, *later = _CARD_STAGES[(power >= 4) + (power >= 8) :]
    stages = (first._replace(since=0), *(x._replace(since=stretch * x.since) for x in later))
    return Plan(stages, _CARD_RATES, in_positions=True)
