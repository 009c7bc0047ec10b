"""One TOML file a preset. `base` names a preset to build on, and `two_heads` holds the changes
that apply when the network has two heads."""

import tomllib
from pathlib import Path
from typing import Any

from jzero.errors import JzeroError, quote, suggest

_FOLDER = Path(__file__).parent
NAMES = sorted(path.stem for path in _FOLDER.glob("[!_]*.toml"))


def layers(name: str) -> list[dict[str, Any]]:
    """The preset's tables, the most basic first."""
    name = str(name).strip().lower()
    if name not in NAMES:
        raise JzeroError(
            f"unknown preset {quote(name)}{suggest(name, NAMES)}; "
            f"the choices are {', '.join(NAMES)}"
        )
    tables: list[dict[str, Any]] = []
    while name:
        tables.insert(0, tomllib.loads((_FOLDER / f"{name}.toml").read_text("utf-8")))
        name = tables[0].pop("base", "")
    return tables
