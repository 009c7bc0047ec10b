"""config.toml."""

import dataclasses
import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from jzero.config import Config, check, override
from jzero.errors import JzeroError, quote
from jzero.formats.files import MIB, read_text, write_text

FORMAT = 2  # of configs, checkpoints and run folders alike
_MOST_NESTING = 16
# What a file that jzero wrote means by leaving out an option, which it does if it is older.
_IF_ABSENT = {
    "net": {"pointwise": False, "owner_head": False},
    "search": {"value_scale": 0.1},
    "selfplay": {"full_every": 1},
}


def check_format(version: object, path: Path) -> None:
    if not isinstance(version, int | float):
        raise JzeroError(f"{path}: format must be a number, not {quote(version)}")
    if version not in range(1, FORMAT + 1):
        raise JzeroError(
            f"{path} has format {quote(version)} and this jzero reads formats 1 to {FORMAT}; "
            "upgrade jzero"
        )


def layers(path: Path) -> list[dict[str, Any]]:
    """The options that a file implies, then those that it sets, checked one by one."""
    text = read_text(path, MIB, legacy=False)
    for number, line in enumerate(text.split("\n"), 1):
        if re.split("[=#]", line, maxsplit=1)[0].count(".") > _MOST_NESTING:
            raise JzeroError(f"{path}, line {number}: nested more than {_MOST_NESTING} deep")
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise JzeroError(f"{path}: nested more than {_MOST_NESTING} deep") from None
    except ValueError as error:
        raise JzeroError(f"{path} is not valid TOML: {error}") from error
    versions = [key for key in table if key.lower() == "format"]
    for key in versions:
        check_format(table.pop(key), path)
    try:
        override(Config(), table)
    except JzeroError as error:
        raise JzeroError(f"{path}: {error}") from error
    return [dict(_IF_ABSENT) if versions else {}, table]


def read(path: Path) -> Config:
    """A config that jzero wrote."""
    table = layers(path)[-1]
    if "game" not in map(str.lower, table):
        raise JzeroError(f"{path} is damaged: it names no game")
    config = override(override(Config(), _IF_ABSENT), table)
    check(config)
    return config


def write(path: Path, config: Config) -> None:
    write_text(path, tomli_w.dumps({"format": FORMAT, **dataclasses.asdict(config)}))
