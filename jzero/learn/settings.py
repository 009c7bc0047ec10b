"""Resolves a run's config: defaults for the machine, then a preset or file, then single options."""

import dataclasses
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jax

from jzero import presets, schedule
from jzero.agent.view import Agent
from jzero.config import Config, check, flatten, override
from jzero.errors import JzeroError
from jzero.formats import configs
from jzero.games import checked, make
from jzero.learn import defaults, plan, selfplay, stages, transfer
from jzero.learn.replay import MOST_OWNED_ACTIONS

_PATHS = ("init", "records")
# What a resumed run cannot change, by what depends on it.
_FIXED = {
    "the saved weights": (
        "game",
        *(f"net.{x}" for x in ("module", "family", "heads", "owner_head", "future_head")),
        *(f"net.{x}" for x in ("blocks", "width", "pointwise", "dense", "lines")),
        *(f"net.{x}" for x in ("batch_norm", "legal_plane", "turn_plane", "winning_lines")),
    ),
    "the saved games": (
        *(f"selfplay.{x}" for x in ("lanes", "plies", "games", "reuse_tree")),
        "train.window",
        "train.records",
    ),
    "the optimiser's state": ("train.optimizer", "train.kl_target"),
    "the way that the run began": ("seed", "train.init", "schedule.start", "eval.rating"),
}
_NEW_RUN = "to go on with other settings, start a new run with train.init"


class Change(NamedTuple):
    name: str
    old: Any
    new: Any

    def __str__(self) -> str:
        return f"{self.name}: {self.old} -> {self.new}"


def resolve(preset: str | None, file: Path | None, options: Mapping[str, Any]) -> Config:
    """The config of a new run. A user's game and network are checked."""
    asked = _layered(Config(), preset, file, options)
    game = checked(asked.game)
    asked = _layered(defaults.with_heads_of(asked), preset, file, options)

    def with_defaults_for(asked: Config) -> Config:
        base = defaults.suited_to(asked)
        if not preset:  # a paper's settings stand as they were published
            base = plan.scheduled(base, asked)
        return _at(_normalised(_layered(base, preset, file, options, asked.net.heads)), 0)

    config = with_defaults_for(asked)
    if (model := transfer.starting_model(config)) != config.train.init:
        config = with_defaults_for(override(asked, {"train": {"init": model}}))
    check(config)
    Agent(game, config.net).check()
    if config.net.owner_head and game.num_actions > MOST_OWNED_ACTIONS:
        raise JzeroError(f"net.owner_head takes games of up to {MOST_OWNED_ACTIONS:,} actions")
    return config


def _at(config: Config, iteration: int) -> Config:
    schedule.check(config)
    stages.check_boards(config)
    return schedule.at(config, iteration)


def _layered(
    base: Config, preset: str | None, file: Path | None, options: Mapping[str, Any], heads: int = 3
) -> Config:
    """`base`, then the preset or file as it stands for that many heads, then `options`."""
    if preset and file:
        raise JzeroError("give either a preset or a config file, not both")
    layers = presets.layers(preset) if preset else configs.layers(file) if file else []
    if file and not layers[-1]:
        raise JzeroError(f"{file} sets no options")
    two_heads = [layer.pop("two_heads", {}) for layer in layers]
    for layer in (*layers, *(two_heads if heads == 2 else ()), options):
        base = override(base, layer)
    return base


def _normalised(config: Config, saved: Config | None = None) -> Config:
    """With the game's own name, and full paths to the files that exist or that `saved` names."""
    paths = {}
    for name in _PATHS:
        given, before = getattr(config.train, name), getattr(saved.train, name) if saved else ""
        full = str(Path(given).resolve()) if given not in ("", before) else given
        if full == before or (given and Path(given).exists()):
            paths[name] = full
    return override(config, {"game": make(config.game).name, "train": paths})


def resumed(
    saved: Config,
    preset: str | None,
    file: Path | None,
    options: Mapping[str, Any],
    edited: Config | None = None,
    done: int = 0,
) -> Config:
    """The config that a run goes on with. A change that its saved state does not fit is refused.

    `saved` is the config of the checkpoint after `done` iterations, and `edited` the run folder's.
    The preset or file and the options apply on top of that, and not of the defaults, which may
    have changed.
    """
    base = schedule.at(edited or saved, done)
    options = {"game": override(base, options).game, **options}
    heads = _layered(base, preset, file, options).net.heads
    config = _at(_normalised(_layered(base, preset, file, options, heads), saved), done)
    if "iterations" not in options:
        config = dataclasses.replace(config, iterations=base.iterations)
    _check_changes(saved, config, base)
    if (board := schedule.board(saved, done)) != schedule.board(config, done):
        raise JzeroError(
            f"the saved games are of {board}, and schedule.board must go on from there"
        )
    try:
        checked(config.game)
    except JzeroError as error:  # a run that was allowed to start may go on
        logging.getLogger("jzero").warning("warning: %s", error)
    return config


def changes(saved: Config, config: Config) -> list[Change]:
    """The settings that differ, leaving aside the run's length."""
    before = flatten(saved)
    found = (Change(name, before[name], new) for name, new in flatten(config).items())
    return [x for x in found if x.old != x.new and x.name != "iterations"]


def _check_changes(saved: Config, config: Config, edited: Config) -> None:
    in_file = changes(saved, edited)
    for change in changes(saved, config):
        for part, names in _FIXED.items():
            if change.name in names:
                undo = "undo the edit to its config.toml, or " if change in in_file else ""
                raise JzeroError(
                    f"the run has {change.name} = {change.old!r}, and resuming cannot change it to "
                    f"{change.new!r}, which would not fit {part}; {undo}{_NEW_RUN}"
                )
    check(config)
    if config.selfplay.reuse_tree and _games_in_progress(config) != _games_in_progress(saved):
        raise JzeroError(
            "the run keeps its search trees (selfplay.reuse_tree), so resuming cannot change the "
            f"search's budget or its use of RAVE; {_NEW_RUN}"
        )


def _games_in_progress(config: Config) -> list[jax.ShapeDtypeStruct]:
    return jax.tree.leaves(jax.eval_shape(lambda: selfplay.new_games(config, make(config.game), 1)))
