"""Every setting of a run, grouped by stage. The defaults are jzero's own recipe on a laptop CPU."""

import dataclasses
import math
import typing
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from jzero.errors import JzeroError, quote, suggest

Enhancement = Literal["none", "rollout", "rave", "rora", "wro", "wrora"]
WITH_RAVE = ("rave", "rora", "wrora")
HOPELESS = -0.9  # the search's value below which a player may resign
T = TypeVar("T")


def option(default: Any, meaning: str, low: float = 0, high: float = 10**7) -> Any:
    return field(default=default, metadata={"help": meaning, "low": low, "high": high})


@dataclass(frozen=True)
class NetConfig:
    """The network."""

    family: Literal["pooled", "residual", "four-conv", "small", "dense"] = option(
        "pooled", "The tower"
    )
    heads: int = option(3, "2 for p and v, 3 to add q", 2, 3)
    blocks: int = option(6, "Residual blocks, in the pooled, residual and dense families", 1, 200)
    width: int = option(24, "Filters; the small family has 1, 2 and 4 times as many", 1, 8192)
    pointwise: bool = option(True, "A pooled block's second convolution is 1x1 rather than 3x3")
    owner_head: bool = option(True, "Also predict who will play each move later in the game")
    dense: int = option(64, "Units of the first hidden dense layer", 2, 65536)
    dropout: float = option(0.0, "d: dropout after hidden dense layers", 0, 0.99)
    precision: Literal["auto", "float32", "bfloat16", "float16"] = option(
        "auto", "The arithmetic of this run; auto suits the device"
    )
    module: str = option("", "Your own flax module, as package.module:Class, in place of a family")
    lines: bool = option(False, "A pooled network pools rows and columns, not the whole board")
    legal_plane: bool = option(False, "The network also sees which cells are legal moves")
    future_head: bool = option(False, "Also predict how the board changes by the game's end")
    turn_plane: bool = option(False, "The network also sees which colour is to move")
    batch_norm: bool = option(False, "A pooled network normalises what goes into each ReLU")
    winning_lines: bool = option(False, "A pooled network follows the lines that can still win")


@dataclass(frozen=True)
class SearchConfig:
    """The search for each move."""

    policy: Literal["gumbel", "puct", "mohex"] = option("gumbel", "The selection rule")
    simulations: int = option(16, "m: simulations a move", 1)
    calls: int = option(0, "If above 0, a budget in network calls that replaces simulations")
    expand_threshold: int = option(0, "n_th: visits before an edge is expanded", 0, 10**4)
    c_puct: float = option(1.5, "c: PUCT's exploration weight")
    considered: int = option(8, "Root moves that Gumbel search compares", 1, 1024)
    value_scale: float = option(0.2, "How far Gumbel search trusts values over the prior", 0, 1000)
    enhancement: Enhancement = option("none", "Rollouts or RAVE in every search")
    rollout_weight: float = option(0.5, "w of that enhancement, if it is wro or wrora", 0, 1)
    combine: Literal["none", "min", "prior"] = option(
        "none", "Mix a leaf's v with -min q, or with -q of its highest-prior move"
    )
    combine_weight: float = option(0.5, "The share of q in that mix", 0, 1)
    symmetry: bool = option(False, "Average the network over every symmetry of each leaf")
    proofs: bool = option(False, "Back up exact results, and look one move ahead by the rules")


@dataclass(frozen=True)
class SelfPlayConfig:
    """The games."""

    lanes: int = option(64, "Games played at once, over all devices", 1)
    plies: int = option(8, "Moves a lane plays each iteration; games carry over", 1, 10**5)
    games: int = option(0, "E: if above 0, play exactly this many whole games an iteration")
    random_plies: int = option(
        0, "The longest random opening; 2/3 of the board unless set", 0, 10**4
    )
    openings: int = option(1, "Start from the most even of this many random openings", 1, 64)
    sampled_plies: int = option(1000, "T' or eta: plies that explore before best play starts")
    temperature: float = option(1.0, "tau: those plies are drawn by visits^(1/tau); not Gumbel")
    noise_fraction: float = option(0.25, "epsilon: the weight of Dirichlet noise; not Gumbel", 0, 1)
    noise_alpha: float = option(0.3, "alpha of that noise", 1e-6)
    noise_in: Literal["prior", "move"] = option("prior", "Where that noise goes")
    full_every: int = option(
        4, "One ply in this many gets the full search and trains p; the rest get a quarter", 1, 100
    )
    reuse_tree: bool = option(False, "Keep the subtree of the move played")
    resign: float = option(
        0.0, f"The chance of resigning at each turn valued below {HOPELESS}", 0, 1
    )


@dataclass(frozen=True)
class TrainConfig:
    """The updates."""

    window: int = option(80, "rs: iterations kept in the replay buffer", 1, 10**5)
    recent: float = option(0.1, "Use only this newest share of the run, if that is less", 0, 1)
    max_positions: int = option(0, "If above 0, use only the window's newest positions", 0, 10**9)
    batch: int = option(64, "bs: positions an update, over all devices", 1)
    steps: int = option(32, "Updates an iteration", 1)
    epochs: int = option(0, "ep: if above 0, passes over the buffer that replace steps", 0, 10**4)
    kl_target: float = option(0.0, "If above 0, take the steps on one batch under KL control")
    optimizer: Literal["muon", "adam", "sgd"] = option("muon", "sgd has momentum")
    learning_rate: float = option(0.01, "lr", 0, 1e30)
    warmup: int = option(50, "Updates over which the learning rate rises from zero")
    decay: float = option(1.0, "Multiplies the learning rate after each iteration", 0, 1)
    momentum: float = option(0.9, "The momentum of sgd", 0, 1)
    weight_decay: float = option(0.02, "Decoupled; with muon, only on the weights that Muon moves")
    average: float = option(0.97, "Play with a moving average of the weights, of this decay", 0, 1)
    symmetry: bool = option(True, "Turn or mirror each sampled position at random")
    init: str = option("", "A model whose weights start the run")
    records: str = option("", "A file or folder of games to learn from instead of self-play")


@dataclass(frozen=True)
class LossConfig:
    """The loss. The r terms and search_q count only with three heads."""

    kind: Literal["sum", "policy", "value", "weighted", "product"] = option(
        "sum", "How the policy and value losses are joined"
    )
    value_weight: float = option(2.0, "w: the weight of the value loss in the sum")
    policy_share: float = option(0.5, "lambda of the weighted loss", 0, 1)
    r1: float = option(0.0, "Weight of R1: q of the move played against the result")
    r2: float = option(0.0, "Weight of R2: in a lost position every move loses")
    r2_after_sampling: bool = option(False, "Apply R2 only after the sampled plies")
    r3: float = option(0.0, "Weight of R3: v and q agree")
    search_q: float = option(1.0, "Weight of q against the search's value of each visited move")
    search_value: float = option(0.5, "The search value's share of the target for v", 0, 1)
    owner: float = option(2.0, "Weight of the owner head's error, if there is one")
    l2: float = option(0.0, "Weight of the squared parameters")
    future: float = option(8.0, "Weight of the future head's error, if there is one")


@dataclass(frozen=True)
class GateConfig:
    """The match that a new network must win."""

    games: int = option(0, "n: games against the current network; 0 for no gate")
    threshold: float = option(0.55, "u: the share of decided games needed", 0, 1)


@dataclass(frozen=True)
class WarmStartConfig:
    """An enhanced search for the first iterations."""

    schedule: Literal["off", "fixed", "adaptive"] = option("off", "When the enhancement stops")
    enhancement: Enhancement = option("wrora", "The enhancement")
    iterations: int = option(5, "I': the length of the fixed schedule", 1)


@dataclass(frozen=True)
class EvalConfig:
    """The score against a fixed opponent, and the rating."""

    opponent: Literal["rave", "mcts", "random"] = option("rave", "rave is pure MCTS with RAVE")
    simulations: int = option(100, "The opponent's simulations a move", 1)
    search: bool = option(False, "Play with the run's search rather than the bare network")
    games: int = option(64, "Games a match; 0 for no score")
    every: int = option(40, "Iterations between matches", 1)
    rating: bool = option(True, "Also rate the network against its own earlier ones")
    doubling: bool = option(False, "Score only after 1, 2, 4, 8... times eval.every iterations")


@dataclass(frozen=True)
class ScheduleConfig:
    """What follows the run's progress, as in "16 32@400": values, and the iterations they start at.

    The defaults suit the game and the machine. Setting an option itself fixes it instead.
    """

    start: int = option(0, "The progress before this run: that of train.init", 0, 10**9)
    board: str = option("", "The game that self-play is on")
    blocks: str = option("", "net.blocks")
    width: str = option("", "net.width")
    simulations: str = option("", "search.simulations")
    openings: str = option("", "selfplay.openings")
    resign: str = option("", "selfplay.resign")
    window: str = option("", "train.window")
    batch: str = option("", "train.batch")
    steps: str = option("", "train.steps")
    average: str = option("", "train.average")
    learning_rate: str = option("", "train.learning_rate, which glides from point to point")


SCHEDULED = {  # each option that can follow a schedule, and its group
    **dict.fromkeys(("blocks", "width"), "net"),
    "simulations": "search",
    **dict.fromkeys(("openings", "resign"), "selfplay"),
    **dict.fromkeys(("window", "batch", "steps", "average", "learning_rate"), "train"),
}
_PAIRED = {("train", "batch"), ("train", "steps")}  # one falls as the other grows, or neither moves


@dataclass(frozen=True)
class Config:
    game: str = option("hex9", "hex9, othello6, connect4, gobang6, pgx:go_9x9, module:Class, ...")
    seed: int = option(0, "The random seed", 0, 2**31 - 1)
    iterations: int = option(0, "I: the run's total; 0 to go on until stopped", 0, 10**9)
    net: NetConfig = NetConfig()
    search: SearchConfig = SearchConfig()
    selfplay: SelfPlayConfig = SelfPlayConfig()
    train: TrainConfig = TrainConfig()
    loss: LossConfig = LossConfig()
    gate: GateConfig = GateConfig()
    warm_start: WarmStartConfig = WarmStartConfig()
    eval: EvalConfig = EvalConfig()
    schedule: ScheduleConfig = ScheduleConfig()


def override(base: T, changes: Mapping[str, Any], prefix: str = "") -> T:
    """A copy of a config or group with `changes`, a nested dict, checked and applied.

    An option that is set no longer follows its schedule.
    """
    fields = {f.name: f for f in dataclasses.fields(base)}  # type: ignore[arg-type]
    updates = {}
    for key, value in changes.items():
        name = _name(key)
        if name == "bfloat16" and isinstance(base, NetConfig):  # the released form of precision
            if type(value) is not bool:
                raise JzeroError(f"net.bfloat16 must be true or false, not {quote(value)}")
            name, value = "precision", "bfloat16" if value else "float32"
        if name not in fields:
            known = [prefix + option for option in flatten(base)]
            nested = [option for option in known if option.endswith(f".{name}")]
            hint = suggest(nested[0] if nested else prefix + name, known)
            raise JzeroError(f"unknown option {quote(prefix + key)}{hint}")
        current = getattr(base, name)
        if not dataclasses.is_dataclass(current):
            updates[name] = _checked(prefix + name, fields[name], value)
        elif isinstance(value, Mapping):
            updates[name] = override(current, value, f"{name}.")
        else:
            raise JzeroError(f"{name} is a group of options, not a value")
    if isinstance(base, Config):
        given = {
            (_name(k), _name(x)) for k, v in changes.items() if isinstance(v, Mapping) for x in v
        }
        if given & _PAIRED:
            given |= _PAIRED
        fixed: Any = {name: "" for name, group in SCHEDULED.items() if (group, name) in given}
        updates["schedule"] = dataclasses.replace(updates.get("schedule", base.schedule), **fixed)
    return dataclasses.replace(base, **updates)  # type: ignore[type-var]


def _name(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _checked(name: str, spec: dataclasses.Field, value: Any) -> Any:
    if choices := typing.get_args(spec.type):
        if str(value).strip().lower() not in choices:
            raise JzeroError(f"{name} must be one of {', '.join(choices)}, not {quote(value)}")
        return value.strip().lower()
    if spec.type in (str, bool):
        if type(value) is not spec.type:
            kind = "text" if spec.type is str else "true or false"
            raise JzeroError(f"{name} must be {kind}, not {quote(value)}")
        return value
    low, high = spec.metadata["low"], spec.metadata["high"]
    number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (number and low <= value <= high and (spec.type is float or value == math.floor(value))):
        kind = "a whole number" if spec.type is int else "a number"
        raise JzeroError(f"{name} must be {kind} from {low} to {high}, not {quote(value)}")
    return int(value) if spec.type is int else float(value)


def flatten(config: Any) -> dict[str, Any]:
    """{'game': ..., 'net.heads': ...}"""
    flat = {}
    for name, value in dataclasses.asdict(config).items():
        group = isinstance(value, dict)
        flat.update({f"{name}.{k}": v for k, v in value.items()} if group else {name: value})
    return flat


def uses_rave(config: Config) -> bool:
    warm = config.warm_start
    return config.search.enhancement in WITH_RAVE or (
        warm.schedule != "off" and warm.enhancement in WITH_RAVE
    )


def check_search(search: SearchConfig, heads: int) -> None:
    """Refuses a search that contradicts itself or the network."""
    if heads < 3 and search.expand_threshold:
        raise JzeroError(
            f"an expansion threshold ({search.expand_threshold}) needs the q head: "
            "use three heads, or a threshold of 0"
        )
    if heads < 3 and search.combine != "none":
        raise JzeroError("combining v and q needs the q head: use three heads")
    if search.enhancement in WITH_RAVE and search.policy != "puct":
        raise JzeroError(f"{search.enhancement} extends PUCT: use search.policy puct")


def check(config: Config) -> None:
    """Refuses settings that contradict each other."""
    check_search(config.search, config.net.heads)
    train, warm = config.train, config.warm_start.schedule != "off"
    for clash, cause in (
        (
            uses_rave(config) and config.search.policy != "puct",
            f"a warm start with {config.warm_start.enhancement} needs search.policy puct",
        ),
        (warm and config.warm_start.enhancement == "none", "a warm start needs an enhancement"),
        (
            warm and config.search.enhancement != "none",
            "a warm start switches to default search, so search.enhancement must be none",
        ),
        (warm and train.records, "train.records replaces self-play, so there is no warm start"),
        (train.kl_target and train.epochs, "KL control trains on one batch: set train.epochs 0"),
        (train.average == 1, "with train.average 1 the player would never change"),
    ):
        if clash:
            raise JzeroError(cause)
