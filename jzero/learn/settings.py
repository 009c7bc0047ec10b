"""Resolves a run's config: defaults for the machine, then a preset or file, then single options."""

import contextlib
import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jax

from jzero import devices, presets
from jzero.config import Config, check, flatten, override, uses_rave
from jzero.errors import JzeroError
from jzero.formats import checkpoints, configs
from jzero.games import make

_SIZES = ("blocks", "width", "dense")
_ACCELERATOR = {
    "net": {"blocks": 8, "width": 64, "pointwise": False, "dense": 128, "bfloat16": True},
    "search": {"simulations": 32, "considered": 16},
    "selfplay": {"lanes": 1024, "plies": 4},
    "train": {"batch": 1024, "steps": 16},
    "eval": {"games": 256},
}
# The third head halves v's share of the loss: these weights give it back, and take it from q.
_THREE_HEADS = {"search": {"combine": "prior"}, "loss": {"value_weight": 4.0, "search_q": 0.25}}


def resolve(
    preset: str | None, file: Path | None, options: Mapping[str, Any], base: Config | None = None
) -> Config:
    """`base` replaces the defaults."""
    if preset and file:
        raise JzeroError("give either a preset or a config file, not both")
    layers = presets.layers(preset) if preset else configs.layers(file) if file else []
    if file and not layers[-1]:
        raise JzeroError(f"{file} sets no options")
    two_heads = [layer.pop("two_heads", {}) for layer in layers]

    def apply(base: Config, extra: list[dict[str, Any]]) -> Config:
        for changes in (*layers, *extra, options):
            base = override(base, changes)
        return base

    asked = apply(base or Config(), [])
    config = apply(base or _defaults(asked), two_heads if asked.net.heads == 2 else [])
    check(config)
    paths = {name: getattr(config.train, name) for name in ("init", "records")}
    paths = {name: str(Path(p).resolve()) for name, p in paths.items() if p and Path(p).exists()}
    return override(config, {"game": make(config.game).name, "train": paths})


def _defaults(asked: Config) -> Config:
    """The defaults that depend on the game, the machine or other settings."""
    game = make(asked.game)
    cells = math.prod(
        game.action_grid or jax.eval_shape(lambda: game.observe(game.init())).shape[:2]
    )
    config = override(Config(), {"selfplay": {"random_plies": min(cells, game.max_moves) * 2 // 3}})
    if not game.action_grid or asked.train.records:
        config = override(config, {"net": {"owner_head": False}})
    if devices.accelerated():
        config = override(config, _ACCELERATOR)
    elif cells <= 42:  # on a small board, more games beat a larger network
        config = override(config, {"net": {"blocks": 5, "width": 16}})
    if uses_rave(asked):
        config = override(config, {"search": {"policy": "puct"}})
    if asked.search.policy != "gumbel" or uses_rave(asked) or asked.search.expand_threshold:
        config = override(config, {"search": {"simulations": 64}, "selfplay": {"full_every": 1}})
    elif asked.net.heads == 3 and not asked.train.records:
        config = override(config, _THREE_HEADS)
    if asked.train.kl_target:
        config = override(config, {"train": {"steps": 5}})
    if asked.train.init:  # a network can grow, but not shrink
        with contextlib.suppress(JzeroError):  # reading its weights will name the fault
            net = configs.read(checkpoints.locate(asked.train.init) / "config.toml").net
            if net.family == asked.net.family == "pooled":
                sizes = {x: max(getattr(net, x), getattr(config.net, x)) for x in _SIZES}
                config = override(config, {"net": sizes | {"pointwise": net.pointwise}})
    return config


def resumed(
    saved: Config, preset: str | None, file: Path | None, options: Mapping[str, Any]
) -> Config:
    """The saved config with its new length. Any other option must be what it was."""
    asked = override(saved, options)
    if preset or file:  # over the saved config, since the defaults may have changed
        asked = resolve(preset, file, {"game": asked.game, **options}, saved)
    total = asked.iterations if "iterations" in options else saved.iterations
    asked = dataclasses.replace(asked, game=make(asked.game).name, iterations=total)
    before = flatten(saved)
    for name, value in flatten(asked).items():
        if name in ("train.init", "train.records") and value:
            value = str(Path(value).resolve()) if Path(before[name]).is_absolute() else value
        if name != "iterations" and value != before[name]:
            raise JzeroError(
                f"the run has {name} = {before[name]!r}, and resuming cannot change it to "
                f"{value!r}; to go on with other settings, start a new run with train.init"
            )
    return dataclasses.replace(saved, iterations=total)
