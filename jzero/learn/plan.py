"""The default schedule: how a run grows, so that one command suits five minutes or nine hours."""

from typing import Any, NamedTuple

from jzero import devices, schedule
from jzero.config import Config, override, uses_rave
from jzero.errors import JzeroError
from jzero.formats import checkpoints
from jzero.games import make
from jzero.learn import defaults


class _Stage(NamedTuple):
    since: int  # iterations
    blocks: int
    width: int  # a multiple of 16, which fills a CPU's vectors
    simulations: int
    window: int
    batch: int  # times the first; an iteration's steps shrink to match
    average: float
    openings: int = 1  # this and resigning rest on v, so a long game waits until it can be trusted
    resign: float = 0.0


_Stages = tuple[_Stage, ...]


class _Model(NamedTuple):
    config: Config
    iteration: int


# Each change compiles a new step, so they are few, and far apart.
_STAGES = (
    _Stage(0, 4, 32, 16, 120, 1, 0.99),
    _Stage(1200, 8, 32, 16, 240, 2, 0.99),
    _Stage(4000, 10, 48, 32, 640, 4, 0.99, openings=4, resign=0.5),
    _Stage(16000, 12, 64, 32, 640, 4, 0.995, openings=4, resign=0.5),
)
# With few moves even a tiny search is far ahead of the network, which then needs many targets.
_FEW_MOVES = 8
_FEW_MOVES_OPTIONS = {
    "search": {"simulations": 8, "considered": 4},
    "selfplay": {"full_every": 1},
    "train": {"recent": 0.5},
}
_FEW_MOVES_STAGES = (
    _Stage(0, 4, 32, 8, 1280, 1, 0.99, openings=8, resign=0.8),
    _Stage(900, 8, 48, 8, 1280, 2, 0.998, openings=8, resign=0.8),
    _Stage(4000, 10, 48, 16, 1280, 4, 0.998, openings=8, resign=0.8),
    _Stage(16000, 12, 64, 16, 1280, 4, 0.998, openings=8, resign=0.8),
)
_RATES = ((0, 0.01), (200, 0.008), (800, 0.004), (4000, 0.0015), (16000, 0.0005), (64000, 0.0002))
_FIRST_BOARD, _ITERATIONS_A_BOARD, _MOST_BOARDS = 7, 200, 3
_MOST_WARMUP = 3000  # updates


def scheduled(base: Config, asked: Config) -> Config:
    """`base` with a schedule for whatever the method that was asked for lets change."""
    train, selfplay = asked.train, asked.selfplay
    if train.records or train.epochs or train.kl_target or selfplay.games:
        return base
    pooled = base.net.family == asked.net.family == "pooled" and not asked.net.module
    stages, model = _STAGES, _starting_model(asked)
    if pooled and _suits_few_moves(asked):
        base, stages = override(base, _FEW_MOVES_OPTIONS), _FEW_MOVES_STAGES
    columns = _sizes(base, model, stages) if pooled else {}
    columns |= _budgets(base, asked, stages)
    since = [x.since for x in stages]
    texts: dict[str, Any] = {
        k: schedule.text(zip(since, v, strict=True)) for k, v in columns.items()
    }
    if train.decay == 1:
        scale = base.train.learning_rate / _RATES[0][1]
        texts["learning_rate"] = schedule.text((at, f"{rate * scale:.3g}") for at, rate in _RATES)
    if pooled and not train.init:
        texts["board"] = _boards(asked.game)
    start = texts["start"] = _progress(asked, model, stages)
    # A model's first games fill an empty buffer, and must not undo what it knows.
    warmup = {"warmup": min(base.train.warmup + start, _MOST_WARMUP)}
    return override(base, {"schedule": texts, "train": warmup})


def _search_can_change(asked: Config) -> bool:
    plain_gumbel = asked.search.policy == "gumbel" and not asked.search.expand_threshold
    return plain_gumbel and not asked.selfplay.reuse_tree


def _suits_few_moves(asked: Config) -> bool:
    few = make(asked.game).num_actions <= _FEW_MOVES
    return few and _search_can_change(asked) and not (uses_rave(asked) or devices.accelerated())


def _budgets(base: Config, asked: Config, stages: _Stages) -> dict[str, list[Any]]:
    """Each stage's value of every option but the network's."""
    columns: dict[str, list[Any]] = {}
    selfplay, plain = asked.selfplay, Config().selfplay
    if _search_can_change(asked):
        columns["simulations"] = [max(x.simulations, base.search.simulations) for x in stages]
    if (selfplay.lanes, selfplay.plies) == (plain.lanes, plain.plies):
        widest = defaults.widest_window(base, make(asked.game))
        columns["window"] = [min(x.window, widest) for x in stages]
    if not devices.accelerated():
        columns["batch"] = [base.train.batch * x.batch for x in stages]
        columns["steps"] = [base.train.steps // x.batch for x in stages]
    for name in ("average", "openings", "resign"):
        columns[name] = [getattr(x, name) for x in stages]
    return columns


def _starting_model(asked: Config) -> _Model | None:
    if not asked.train.init:
        return None
    try:
        config, _, iteration = checkpoints.read_trained(asked.train.init)
    except JzeroError:  # reading its weights will name the fault
        return None
    return _Model(config, iteration)


def _sizes(base: Config, model: _Model | None, stages: _Stages) -> dict[str, list[Any]]:
    """A starting model cannot shrink, and an accelerator runs a small network no faster."""
    floors = ([model.config.net] if model else []) + [base.net] * devices.accelerated()
    return {
        name: [max(getattr(x, name) for x in (stage, *floors)) for stage in stages]
        for name in ("blocks", "width")
    }


def _boards(name: str) -> str:
    game = make(name)
    smaller = [x for x in game.smaller_boards() if min(make(x).action_grid or [0]) >= _FIRST_BOARD]
    boards = [*smaller[:_MOST_BOARDS], game.name]
    return (
        schedule.text((i * _ITERATIONS_A_BOARD, x) for i, x in enumerate(boards)) if smaller else ""
    )


def _progress(asked: Config, model: _Model | None, stages: _Stages) -> int:
    """How far the starting model got in this game. One with no schedule goes by its size too."""
    if model is None or model.config.game != make(asked.game).name:
        return 0
    config, iteration = model
    reached = [x for x in stages if x.blocks <= config.net.blocks and x.width <= config.net.width]
    by_size = reached[-1].since if reached and config.schedule == Config().schedule else 0
    return config.schedule.start + iteration + by_size
