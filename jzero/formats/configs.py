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

FORMAT = 1  # of configs, checkpoints and run folders alike
_MOST_NESTING = 16


def check_format(version: object, path: Path) -> None:
    if version != FORMAT:
        raise JzeroError(
            f"{path} has format {quote(version)} and this jzero reads format {FORMAT}; "
            "upgrade jzero"
        )


def read_table(path: Path) -> dict[str, Any]:
    """The options that a file sets, checked one by one."""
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
    for key in [key for key in table if key.lower() == "format"]:
        check_format(table.pop(key), path)
    try:
        override(Config(), table)
    except JzeroError as error:
        raise JzeroError(f"{path}: {error}") from error
    return table


def read(path: Path) -> Config:
    """A config that jzero wrote. An option added later must default to the earlier behaviour."""
    table = read_table(path)
    if "game" not in map(str.lower, table):
        raise JzeroError(f"{path} is damaged: it names no game")
    config = override(Config(), table)
    check(config)
    return config


def write(path: Path, config: Config) -> None:
    write_text(path, tomli_w.dumps({"format": FORMAT, **dataclasses.asdict(config)}))
