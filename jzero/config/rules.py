"""The one table of defaults that depend on the game, the device or other options.

The rules apply in order, each over the last, and then the user's options apply over them all.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from jzero.config import schedule, stages
from jzero.config.checks import uses_rave, waits_for_results
from jzero.config.facts import Facts
from jzero.config.options import BUILT_IN_OPPONENTS, OPTIONS, ScheduleConfig
from jzero.config.stages import Plan, Stage


class Rule(NamedTuple):
    name: str
    reason: str
    applies: Callable[[Facts], Any]
    # For each option a value, or a function of the facts, which may return None to leave it be.
    values: dict[str, Any]
    # Presets skip the rules, except those that fit a network or a game that the user swaps in.
    with_presets: bool = False


_FIRST_BOARD, _ITERATIONS_A_BOARD, _MOST_BOARDS = 7, 200, 3
_MOST_WARMUP = 3000  # updates
_MOST_WINDOW = int(OPTIONS["train.window"].traits.high)
_FEW_MOVES = 8
_DICE_OPENING = 64  # plies
_LONG_EPISODE = 1000  # moves
_SMALL_BOARD = 42  # cells
_MOST_LINED_CELLS = 81  # a line layer's arithmetic grows as the square of the cells

_BUFFER_BYTES = 2 * 2**30  # for each host. A 16 GiB card holds that, and 12 GiB can save it
_BUFFER_SHARE = 6  # with more memory, the buffer may take one part in this many
_WINDOW_GROWS_TO = 2**29  # bytes, on a CPU; every checkpoint writes them
_CELLS_IN_A_BATCH = 2**17  # on one small chip
_MOVES_IN_A_MATCH = 2**17  # eval.games times the game's actions, which sizes the opponent's trees


# The kinds of run.


def _asks_for_pooled(f: Facts) -> bool:
    return f.asked.net.family == "pooled" and not f.asked.net.module


def _starts_from_pooled(f: Facts) -> bool:
    return _asks_for_pooled(f) and f.model is not None and f.model.config.net.family == "pooled"


def _has_no_board(f: Facts) -> bool:
    return f.game.cells == 1 and not _starts_from_pooled(f) and not f.asked.net.module


def _is_pooled(f: Facts) -> bool:
    return _asks_for_pooled(f) and not _has_no_board(f)


def _is_gumbel(f: Facts) -> bool:
    search = f.asked.search
    return search.policy == "gumbel" and not (search.expand_threshold or search.rule)


def _learns_from_visits(f: Facts) -> bool:
    return not _is_gumbel(f) or uses_rave(f.asked)


def _games_carry_over(f: Facts) -> bool:
    return not (f.asked.train.records or f.asked.selfplay.games)


def _has_stages(f: Facts) -> bool:
    return _games_carry_over(f) and not (f.asked.train.epochs or f.asked.train.kl_target)


def _starts_small(f: Facts) -> bool:
    return _has_stages(f) and _is_pooled(f) and not (f.asked.train.init or f.device.accelerated)


def _search_can_grow(f: Facts) -> bool:
    return _has_stages(f) and _is_gumbel(f) and not f.asked.selfplay.reuse_tree


def _is_sure_duel(f: Facts) -> bool:
    """Two players, and no chance."""
    return f.game.players == 2 and not f.game.stochastic


def _needs_many_moves(f: Facts) -> bool:
    return not (_is_sure_duel(f) or f.device.accelerated or _learns_from_visits(f))


def _has_long_episodes(f: Facts) -> bool:
    return f.game.players == 1 and f.game.stochastic and f.game.max_moves >= _LONG_EPISODE


def _waits_for_results(f: Facts) -> bool:
    settings = f.asked if "loss.td_lambda" in f.given else f.defaults
    return waits_for_results(settings, f.game.players)


def _is_cpu_recipe(f: Facts) -> bool:
    """Plain self-play of a pooled network, in a sure duel on a CPU."""
    return _is_pooled(f) and _has_stages(f) and _is_sure_duel(f) and not f.device.accelerated


def _has_few_moves(f: Facts) -> bool:
    plain_search = _search_can_grow(f) and not uses_rave(f.asked)
    return f.game.actions <= _FEW_MOVES and _is_cpu_recipe(f) and plain_search


def _has_long_endings(f: Facts) -> bool:
    """Such as Go and chess, whose games go on long after they are decided."""
    return _is_sure_duel(f) and f.game.max_moves >= 2 * f.game.cells and not f.game.light_rules


def _is_long(f: Facts) -> bool:
    return _has_long_endings(f) and f.game.moves_on_grid and _is_cpu_recipe(f)


def _is_large_hex(f: Facts) -> bool:
    large = f.game.has_border and f.game.cells > _SMALL_BOARD
    return large and _is_cpu_recipe(f) and not _learns_from_visits(f)


def _can_drop_fast_plies(f: Facts) -> bool:
    wanted = "selfplay.keep_fast" in f.given and f.asked.selfplay.keep_fast
    has_them = _as_run(f, "selfplay.full_every") > 1
    return _is_cpu_recipe(f) and f.game.light_rules and has_them and not wanted


# Sizes.


def _halved(count: int, limit: float) -> int:
    while count > max(limit, 1):
        count //= 2
    return count


def _as_run(f: Facts, name: str) -> int:
    """The run's value of an option: the user's, or else the default so far."""
    return operator.attrgetter(name)(f.asked if name in f.given else f.defaults)


def _buffer_bytes(f: Facts) -> float:
    """For each host, through which a checkpoint passes whole."""
    device = f.device
    if not device.accelerated or math.isinf(device.memory):
        return _BUFFER_BYTES
    memory = min(device.memory * device.count, device.host_memory) / device.hosts
    return max(_BUFFER_BYTES, 2**30 * (memory / _BUFFER_SHARE // 2**30))


def _iterations_in(memory: float, f: Facts, lanes: int, plies: int) -> float:
    """How many iterations' positions fit in that much memory on each host."""
    return memory * f.device.hosts / (lanes * plies * f.game.row_bytes(f.defaults.net))


def _whole_game(f: Facts) -> int:
    """The window in which the longest game's first ply is still there when it ends."""
    return min(-(-f.game.max_moves // _as_run(f, "selfplay.plies")) + 1, _MOST_WINDOW)


def _lanes(f: Facts) -> int:
    selfplay, chips = f.defaults.selfplay, f.device.chips
    room = _iterations_in(_buffer_bytes(f), f, chips, selfplay.plies) / f.defaults.train.window
    cells = _CELLS_IN_A_BATCH * (stages.card_size(f.device) if f.device.accelerated else 1)
    return chips * _halved(selfplay.lanes, min(room, cells / f.game.cells))


def _batch(f: Facts) -> int:
    """It moves with the lanes, so a position is trained on equally often at any size."""
    return max(f.defaults.train.batch * _lanes(f) // f.defaults.selfplay.lanes, 1)


def _as_in_model(name: str) -> Callable[[Facts], Any]:
    def value(f: Facts) -> Any:
        assert f.model is not None
        saved, default = (getattr(x.net, name) for x in (f.model.config, f.defaults))
        return saved if OPTIONS[f"net.{name}"].traits.from_init == "same" else max(saved, default)

    return value


# Schedules.


def _plan(f: Facts) -> Plan:
    if not _is_sure_duel(f):
        plan = (
            stages.for_card(f.device, f.game.cells)
            if f.device.accelerated
            else stages.SHORT_TARGETS
        )
        return plan._replace(stages=tuple(x._replace(openings=1, resign=0.0) for x in plan.stages))
    if f.device.accelerated:
        return stages.for_card(f.device, f.game.cells)
    if _is_long(f):
        return stages.LONG_GAMES
    if _is_large_hex(f):
        return stages.EVEN_GAMES
    return stages.FEW_MOVES if _has_few_moves(f) else stages.CPU


def _staged(value: Callable[[Facts, Stage], Any]) -> Callable[[Facts], str]:
    def text(f: Facts) -> str:
        plan = _plan(f)
        return schedule.text(((x.since, value(f, x)) for x in plan.stages), plan.in_positions)

    return text


def _size(name: str) -> Callable[[Facts], str]:
    """A starting model cannot shrink."""

    def value(f: Facts, stage: Stage) -> int:
        return max(getattr(stage, name), getattr(f.model.config.net, name) if f.model else 0)

    return _staged(value)


def _in_iterations(f: Facts, amount: int) -> int:
    """From the plan's unit."""
    unit = (
        _as_run(f, "selfplay.lanes") * _as_run(f, "selfplay.plies") if _plan(f).in_positions else 1
    )
    return -(-amount // unit)


def _window(f: Facts, stage: Stage) -> int:
    """More lanes or plies than the default narrow it only if the buffer would grow too large."""
    default, floor = f.defaults.selfplay, f.defaults.train.window
    room = _iterations_in(
        _buffer_bytes(f), f, _as_run(f, "selfplay.lanes"), _as_run(f, "selfplay.plies")
    )
    if not f.device.accelerated:
        room = min(room, _iterations_in(_WINDOW_GROWS_TO, f, default.lanes, default.plies))
    return max(min(_in_iterations(f, stage.window), int(room), _MOST_WINDOW), floor)


def _rates(f: Facts) -> str:
    _, rates, in_positions = _plan(f)
    scale = f.defaults.train.learning_rate / rates[0][1]
    return schedule.text(((since, f"{rate * scale:.3g}") for since, rate in rates), in_positions)


def _boards(f: Facts) -> str | None:
    smaller = [name for name, side in f.game.smaller_boards.items() if side >= _FIRST_BOARD]
    boards = [*smaller[:_MOST_BOARDS], f.game.name]
    points = ((i * _ITERATIONS_A_BOARD, name) for i, name in enumerate(boards))
    return schedule.text(points) if smaller else None


def _progress(f: Facts) -> int:
    """How far the starting model got. One with no schedule goes by its size too."""
    assert f.model is not None
    config, iteration = f.model
    net, plan, done = config.net, _plan(f), config.schedule.start + iteration
    reached = [x for x in plan.stages if x.blocks <= net.blocks and x.width <= net.width]
    by_size = reached[-1].since if reached and config.schedule == ScheduleConfig() else 0
    unit = schedule.positions_an_iteration(config) if plan.in_positions else 1
    return _in_iterations(f, done * unit + by_size)


RULES = (
    Rule(
        "accelerator",
        "a GPU or TPU needs large batches to keep busy",
        lambda f: f.device.accelerated,
        {
            "net.blocks": lambda f: _plan(f).stages[0].blocks,
            "net.width": lambda f: _plan(f).stages[0].width,
            "net.pointwise": False,
            "net.dense": 128,
            "search.simulations": 32,
            "search.considered": 16,
            "selfplay.lanes": lambda f: 512 * stages.card_size(f.device),  # for one chip
            "selfplay.fixed_plan": True,
            "train.batch": lambda f: 1024 * stages.card_size(f.device),  # for one chip
            "train.steps": 16,
            "train.window": 32,
            "eval.games": 256,
        },
    ),
    Rule(
        "shared-calls",
        "on a GPU or TPU, plain Gumbel search is faster with fewer and larger network calls",
        lambda f: f.device.accelerated and not (_learns_from_visits(f) or f.asked.search.calls),
        {"search.leaves": 4},
    ),
    Rule(
        "openings",
        "random openings of up to two thirds of a game vary the positions",
        lambda f: not f.game.stochastic,
        {"selfplay.random_plies": lambda f: min(f.game.length * 2 // 3, 10**4)},
    ),
    Rule(
        "dice-openings",
        "two players who share a blind spot never leave it, unless random moves take them out",
        lambda f: f.game.stochastic and f.game.players == 2,
        {
            "selfplay.random_plies": lambda f: min(f.game.max_moves // 2, _DICE_OPENING),
            "selfplay.fixed_plan": True,
        },
    ),
    Rule(
        "own-network",
        "your network decides its heads, and may not suit Muon's rate",
        lambda f: f.asked.net.module,
        {
            "net.heads": lambda f: f.own_heads["heads"],
            "net.owner_head": lambda f: f.own_heads["owner_head"],
            "train.optimizer": "adam",
            "train.learning_rate": 0.002,
        },
    ),
    Rule(
        "no-owner",
        "the owner head needs self-play, and moves that are cells",
        lambda f: f.asked.train.records or not f.game.fits_owner_head,
        {"net.owner_head": False},
    ),
    Rule(
        "small-board",
        f"on a CPU, up to {_SMALL_BOARD} cells, more games beat a larger network",
        lambda f: f.game.cells <= _SMALL_BOARD and not (f.device.accelerated or f.asked.net.module),
        {"net.blocks": 5, "net.width": 16},
    ),
    Rule(
        "no-board",
        "convolutions need a board",
        _has_no_board,
        {
            "net.family": "dense",
            "net.blocks": lambda f: 4 if f.device.accelerated else 2,
            "net.width": lambda f: 256 if f.device.accelerated else 64,
        },
    ),
    Rule(
        "pooled-parts",
        "a pooled network gets each part that fits the game",
        _is_pooled,
        {
            "net.lines": True,
            "net.batch_norm": True,
            "net.legal_plane": lambda f: f.game.moves_on_grid and not f.game.has_border,
            "net.turn_plane": lambda f: not f.game.moves_on_grid,
            "net.winning_lines": lambda f: f.game.in_a_row and f.game.cells <= _MOST_LINED_CELLS,
        },
        with_presets=True,
    ),
    Rule(
        "future-head",
        "in self-play on a board with no border, it says all that the owner head does",
        lambda f: _is_pooled(f) and not (f.game.has_border or f.asked.train.records),
        {"net.future_head": True, "net.owner_head": False},
    ),
    Rule(
        "hints",
        "a shallow network cannot count Go's liberties",
        lambda f: _is_pooled(f) and f.game.has_hints,
        {"net.hints": True},
    ),
    Rule(
        "starting-model",
        "the weights of train.init need a network of their kind, and no smaller",
        _starts_from_pooled,
        {name: _as_in_model(x.name) for name, x in OPTIONS.items() if x.traits.from_init},
        with_presets=True,
    ),
    Rule(
        "hinted-future",
        "the future head's loss is a mean over planes, and few hints say who owns a point",
        lambda f: _is_pooled(f) and _as_run(f, "net.hints"),
        {"loss.future": 24.0},
    ),
    Rule("rave", "RAVE extends PUCT", lambda f: uses_rave(f.asked), {"search.policy": "puct"}),
    Rule(
        "own-rule",
        "a selection rule replaces PUCT's formula",
        lambda f: bool(f.asked.search.rule),
        {"search.policy": "puct"},
    ),
    Rule(
        "visit-counts",
        "with PUCT, MoHex selection or a threshold, a small search gives poor targets",
        _learns_from_visits,
        {"search.simulations": 64, "selfplay.full_every": 1},
    ),
    Rule(
        "three-heads",
        "in plain Gumbel self-play, q helps at the leaves but dilutes the value's loss",
        lambda f: f.asked.net.heads == 3 and not (_learns_from_visits(f) or f.asked.train.records),
        {"search.combine": "prior", "loss.value_weight": 4.0, "loss.search_q": 0.25},
    ),
    Rule("proofs", "exact results make better targets", _is_sure_duel, {"search.proofs": True}),
    Rule(
        "short-targets",
        "with chance or one player, the next few moves say more than the game's end",
        lambda f: not _is_sure_duel(f),
        {
            "loss.td_lambda": 0.8,
            "loss.value_weight": lambda f: 32.0 if f.game.players == 1 else 8.0,
            "net.owner_head": False,
            "net.future_head": False,
            "selfplay.full_every": 1,
        },
    ),
    Rule(
        "many-moves",
        "on a CPU, such games need many positions more than they need a deep search",
        _needs_many_moves,
        {
            "search.simulations": 8,
            "search.considered": 4,
            "selfplay.lanes": 256,
            "selfplay.plies": 16,
            "train.batch": 512,
            "train.steps": 16,
            "train.window": 16,
        },
    ),
    Rule(
        "long-episodes",
        "in a long game of chance for one, a move changes a small share of the sum",
        lambda f: _needs_many_moves(f) and _has_long_episodes(f),
        {
            "loss.td_lambda": 0.95,
            "loss.value_weight": 1000.0,
            "loss.search_q": 1.0,
            "search.value_scale": 0.5,
            "search.simulations": 4,
        },
    ),
    Rule(
        "one-player",
        "there is nobody to be rated against",
        lambda f: f.game.players == 1,
        {"eval.rating": False},
    ),
    Rule(
        "rare-scores",
        "with a rating at the usual pace, a built-in opponent soon tells little",
        lambda f: (
            f.asked.eval.rating
            and f.game.players == 2
            and f.asked.eval.every == f.defaults.eval.every
            and f.asked.eval.opponent.strip().lower() in BUILT_IN_OPPONENTS
        ),
        {"eval.doubling": True},
    ),
    Rule(
        "kl-control",
        "KL control takes all its steps on one batch",
        lambda f: f.asked.train.kl_target,
        {"train.steps": 5},
        with_presets=True,
    ),
    Rule(
        "heavy-rules",
        "in games such as Go, chess and those of chance, a match against rollouts takes minutes",
        lambda f: not (f.game.light_rules and _is_sure_duel(f)),
        {"eval.opponent": "random"},
        with_presets=True,
    ),
    Rule(
        "match-size",
        "the opponent's trees grow with the game's actions",
        lambda f: f.defaults.eval.games * f.game.actions > _MOVES_IN_A_MATCH,
        {
            "eval.games": lambda f: _halved(
                f.defaults.eval.games, _MOVES_IN_A_MATCH / f.game.actions
            )
        },
        with_presets=True,
    ),
    Rule(
        "whole-games",
        "each lane's share of the buffer must hold the longest game",
        lambda f: (
            _games_carry_over(f)
            and _waits_for_results(f)
            and _whole_game(f) > f.defaults.train.window
        ),
        {"train.window": _whole_game},
    ),
    Rule(
        "lanes",
        "lanes and batch grow with the chips, and halve until a large game fits",
        lambda f: _lanes(f) != f.defaults.selfplay.lanes,
        {"selfplay.lanes": _lanes, "train.batch": _batch},
    ),
    Rule(
        "few-moves",
        f"with up to {_FEW_MOVES} moves a tiny Gumbel search is far ahead of a pooled network",
        _has_few_moves,
        {
            "search.simulations": 8,
            "search.considered": 4,
            "selfplay.full_every": 1,
            "train.recent": 0.5,
        },
    ),
    Rule(
        "long-games",
        "on a CPU, a game that outlasts its board gives few results, so more time goes to play",
        _is_long,
        {"train.steps": 16},
    ),
    Rule(
        "long-endings",
        "resigning would cut short nearly every game, and leave few endings to learn from",
        lambda f: _has_long_endings(f) and _has_stages(f),
        {"selfplay.play_out": 0.125},
    ),
    Rule(
        "full-searches",
        "on a CPU, updates cost more than play, and a fast ply adds little to its neighbours",
        _can_drop_fast_plies,
        {"selfplay.keep_fast": False, "train.steps": 16},
    ),
    Rule(
        "first-moves",
        "Hex's swap rule needs the value of every first move, and few long openings teach it",
        _is_large_hex,
        {"selfplay.one_ply": 0.4},
    ),
    Rule(
        "stages",
        "a run of plain self-play needs more and steadier data as it learns",
        _has_stages,
        {
            "schedule.window": _staged(_window),
            "schedule.average": _staged(lambda f, stage: stage.average),
            "schedule.openings": _staged(lambda f, stage: stage.openings),
            "schedule.resign": _staged(lambda f, stage: stage.resign),
        },
    ),
    Rule(
        "growing-network",
        "a small pooled network learns sooner, and a large one further",
        lambda f: _has_stages(f) and _is_pooled(f),
        {"schedule.blocks": _size("blocks"), "schedule.width": _size("width")},
    ),
    Rule(
        "growing-search",
        "plain Gumbel search can start small, and deepen with the network",
        _search_can_grow,
        {
            "schedule.simulations": _staged(
                lambda f, stage: max(stage.simulations, f.defaults.search.simulations)
            )
        },
    ),
    Rule(
        "growing-batch",
        "on a CPU, later stages take fewer and larger updates",
        lambda f: _has_stages(f) and not f.device.accelerated,
        {
            "schedule.batch": _staged(lambda f, stage: f.defaults.train.batch * stage.batch),
            "schedule.steps": _staged(lambda f, stage: f.defaults.train.steps // stage.batch),
        },
    ),
    Rule(
        "falling-rate",
        "with no train.decay, the rate falls as the run goes on",
        lambda f: _has_stages(f) and f.asked.train.decay == 1,
        {"schedule.learning_rate": _rates},
    ),
    Rule(
        "growing-board",
        "on a CPU, a new pooled network learns the basics sooner on a smaller board",
        _starts_small,
        {"schedule.board": _boards},
    ),
    Rule(
        "going-on",
        "a model of this game goes on from its stage, gently while the buffer fills",
        lambda f: _has_stages(f) and f.model and f.model.config.game == f.game.name,
        {
            "schedule.start": _progress,
            "train.warmup": lambda f: min(f.defaults.train.warmup + _progress(f), _MOST_WARMUP),
        },
    ),
)
