"""The defaults that depend on the game, the machine or other settings."""

import contextlib
import math

import jax

from jzero import devices
from jzero.agent.view import Agent, has_border, moves_are_its_cells
from jzero.config import Config, NetConfig, override, uses_rave
from jzero.errors import JzeroError
from jzero.formats import checkpoints
from jzero.games import checker, make
from jzero.games.base import Game, initial_states, observation_shape
from jzero.games.in_a_row import in_a_row
from jzero.learn import selfplay
from jzero.learn.replay import MOST_OWNED_ACTIONS
from jzero.learn.transfer import KINDS, SIZES
from jzero.search import proofs

_ACCELERATOR = {
    "net": {"blocks": 8, "width": 64, "pointwise": False, "dense": 128},
    "search": {"simulations": 32, "considered": 16},
    "selfplay": {"lanes": 1024, "plies": 4},  # the lanes, like the batch, are for one chip
    "train": {"batch": 1024, "steps": 16},
    "eval": {"games": 256},
}
# The third head halves v's share of the loss: these weights give it back, and take it from q.
_THREE_HEADS = {"search": {"combine": "prior"}, "loss": {"value_weight": 4.0, "search_q": 0.25}}
# Muon's rate is for blocks that start as the identity, which a user's network may not have.
_USER_NETWORK = {"train": {"optimizer": "adam", "learning_rate": 0.002}}
_SMALL_BOARD = 42  # cells; up to here, more games beat a larger network
_MOST_LINED_CELLS = 81  # a line layer's arithmetic grows as the square of the cells

# What lets any game fit a 16 GiB card, and 12 GiB on the host, where saving copies the buffer.
_BUFFER_BYTES = 2 * 2**30  # for each host
_WINDOW_GROWS_TO = 2**29  # bytes; every checkpoint writes them
_CELLS_IN_A_BATCH = 2**17  # on one chip
_MOVES_IN_A_MATCH = 2**17  # eval.games times the game's actions, which sizes the opponent's trees


def with_heads_of(asked: Config) -> Config:
    """The plain defaults, but for the heads, which a user's network decides."""
    if not asked.net.module:
        return Config()
    out = Agent(make(asked.game), NetConfig(module=asked.net.module)).heads_offered()
    heads = {"heads": 2 if out.q is None else 3, "owner_head": out.owner is not None}
    return override(Config(), {"net": heads})


def suited_to(asked: Config) -> Config:
    game = make(asked.game)
    config = with_heads_of(asked)
    if devices.accelerated():
        config = override(config, _ACCELERATOR)
    config = override(config, {"selfplay": {"random_plies": _longest_opening(game)}})
    config = _with_network(config, asked, game)
    config = _with_method(config, asked)
    if not proofs.is_light(game, jax.eval_shape(lambda: initial_states(game, 1))):
        # One match against rollouts would take longer than many minutes of training.
        config = override(config, {"eval": {"opponent": "random"}})
    return _scaled(config, game)


def _cells(game: Game) -> int:
    """1 for an observation that is not a board."""
    shape = observation_shape(game)
    return math.prod(game.action_grid or shape[:2]) if len(shape) > 1 else 1


def _longest_opening(game: Game) -> int:
    length = _cells(game) if _cells(game) > 1 else checker.longest_random_game(game)
    return min(min(length, game.max_moves) * 2 // 3, 10**4)


def _with_network(config: Config, asked: Config, game: Game) -> Config:
    if not game.action_grid or asked.train.records or game.num_actions > MOST_OWNED_ACTIONS:
        config = override(config, {"net": {"owner_head": False}})
    if asked.net.module:
        return override(config, _USER_NETWORK)

    start = None
    if asked.train.init:
        with contextlib.suppress(JzeroError):  # reading its weights will name the fault
            start = checkpoints.read_model(asked.train.init)[0].net
    pooled_start = start is not None and start.family == asked.net.family == "pooled"
    if _cells(game) == 1 and not pooled_start:
        blocks, width = (4, 256) if devices.accelerated() else (2, 64)
        return override(config, {"net": {"family": "dense", "blocks": blocks, "width": width}})
    if _cells(game) <= _SMALL_BOARD and not devices.accelerated():
        config = override(config, {"net": {"blocks": 5, "width": 16}})
    if asked.net.family == "pooled":
        config = _with_pooled_parts(config, asked, game)
    if start and pooled_start:
        sizes = {x: max(getattr(start, x), getattr(config.net, x)) for x in SIZES}
        config = override(config, {"net": sizes | {x: getattr(start, x) for x in KINDS}})
    return config


def _with_pooled_parts(config: Config, asked: Config, game: Game) -> Config:
    """The future head says all that the owner head does, wherever it fits."""
    parts = {
        "lines": True,
        "batch_norm": True,
        "legal_plane": moves_are_its_cells(game),
        "turn_plane": game.action_grid is None,
        "winning_lines": in_a_row(game) > 0 and _cells(game) <= _MOST_LINED_CELLS,
    }
    if not (has_border(game) or asked.train.records):
        parts |= {"future_head": True, "owner_head": False}
    return override(config, {"net": parts})


def _with_method(config: Config, asked: Config) -> Config:
    if uses_rave(asked):
        config = override(config, {"search": {"policy": "puct"}})
    if asked.search.policy != "gumbel" or uses_rave(asked) or asked.search.expand_threshold:
        config = override(config, {"search": {"simulations": 64}, "selfplay": {"full_every": 1}})
    elif asked.net.heads == 3 and not asked.train.records:
        config = override(config, _THREE_HEADS)
    config = override(config, {"search": {"proofs": True}})
    if asked.eval.rating and asked.eval.every == Config().eval.every:
        # The fixed opponent is soon beaten, and its rollouts can take a tenth of the time.
        config = override(config, {"eval": {"doubling": True}})
    if asked.train.kl_target:
        config = override(config, {"train": {"steps": 5}})
    return config


def _scaled(config: Config, game: Game) -> Config:
    """Lanes and batch grow with the chips and shrink with the game.

    They move together, so a position is trained on equally often at any size.
    """
    chips = devices.count() if devices.accelerated() else 1
    room = _iterations_of_a_lane(config, game, _BUFFER_BYTES) / (chips * config.train.window)
    lanes = chips * _halved(config.selfplay.lanes, min(room, _CELLS_IN_A_BATCH / _cells(game)))
    sizes = {
        "selfplay": {"lanes": lanes},
        "train": {"batch": max(config.train.batch * lanes // config.selfplay.lanes, 1)},
        "eval": {"games": _halved(config.eval.games, _MOVES_IN_A_MATCH / game.num_actions)},
    }
    return override(config, sizes)


def _iterations_of_a_lane(config: Config, game: Game, memory: int) -> float:
    """How many fit in that much memory on each host."""
    lane = selfplay.empty_replay(Agent(game, config.net), 1, config.selfplay.plies)
    size = sum(x.size * x.dtype.itemsize for x in jax.tree.leaves(lane))
    return memory * jax.process_count() / size


def widest_window(config: Config, game: Game) -> int:
    room = _iterations_of_a_lane(config, game, _WINDOW_GROWS_TO) / config.selfplay.lanes
    return max(int(room), config.train.window)


def _halved(count: int, limit: float) -> int:
    while count > max(limit, 1):
        count //= 2
    return count
