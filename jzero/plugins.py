"""Finds a user's class or function by its name, `package.module:name`.

Some take parameters after commas, as in `mine:TDLambda,lam=0.8`.
"""

import contextlib
import importlib
import inspect
import json
import math
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from jzero.errors import JzeroError, quote, suggest

_PLAIN = {bool: "true or false", int: "a whole number", float: "a number", str: "a word"}


@contextlib.contextmanager
def loading(name: str, what: str) -> Iterator[None]:
    """Turns any fault into an error that says `what` was being loaded."""
    here = str(Path.cwd())
    sys.path.append(here)  # a console script does not look in the working directory
    try:
        yield
    except Exception as error:
        raise JzeroError(f"cannot load the {what} {quote(name)}: {error}") from error
    finally:
        # By identity, since the module may have added entries, and one may be equal to ours.
        sys.path[:] = [entry for entry in sys.path if entry is not here]


def imported(name: str) -> Any:
    """Call it within `loading`."""
    module, _, attribute = name.partition(":")
    if not (module and attribute):
        raise ValueError("name it as package.module:Class")
    return getattr(importlib.import_module(module), attribute)


def check_subclass(found: Any, base: type, base_name: str) -> None:
    if not (isinstance(found, type) and issubclass(found, base)):
        raise TypeError(f"it is not a subclass of {base_name}")


def build(name: str, what: str, base: type, base_name: str, **arguments: Any) -> Any:
    """An instance of the class, which must derive from `base`. `what` it is goes into errors."""
    with loading(name, what):
        check_subclass(found := imported(name), base, base_name)
        return found(**arguments)


class Call(NamedTuple):
    """A class or function, with a value for each parameter that a config can hold."""

    name: str
    function: Any
    parameters: dict[str, Any]

    def __str__(self) -> str:
        return ",".join([self.name, *(f"{k}={_written(x)}" for k, x in self.parameters.items())])


def calls(text: str, what: str) -> list[Call]:
    """Those that `text` names, with spaces between them. What is not given has its default."""
    found = []
    for spec in re.sub(r"\s*([,=])\s*", r"\1", text).split():
        name, *given = spec.split(",")
        with loading(name, what):
            function = imported(name)
            found.append(Call(name, function, _parameters(function, given)))
    return found


def spelled_out(text: str, what: str) -> str:
    """With every default stated, so that a run keeps its values if the code's defaults change."""
    return " ".join(map(str, calls(text, what)))


def _parameters(function: Any, given: list[str]) -> dict[str, Any]:
    known = inspect.signature(function).parameters
    plain = {name: x for name, x in known.items() if _can_be_written(x.default)}
    values = {name: _value(x, _written(x.default)) for name, x in plain.items()}
    for name, equals, word in (x.partition("=") for x in given):
        if not equals:
            raise ValueError("give parameters as name=value, and put spaces between module:names")
        if name not in known:
            raise ValueError(f"it has no parameter {quote(name)}{suggest(name, list(known))}")
        values[name] = _value(known[name], word)
    return values


def _can_be_written(value: Any) -> bool:
    if type(value) is float:
        return math.isfinite(value)
    return type(value) in _PLAIN and not re.search(r"[\s,]|^$", str(value))


def _written(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _value(parameter: inspect.Parameter, word: str) -> Any:
    """Of the parameter's own type, if its annotation or its default gives one."""
    annotation = getattr(parameter.annotation, "__name__", parameter.annotation)
    kind = next((x for x in _PLAIN if x.__name__ == annotation), type(parameter.default))
    if kind is int and annotation != "int":  # a default of 1 does not rule out 1.5
        kind = int if re.fullmatch("-?[0-9]+", word) else float
    value: Any = word
    if kind is not str:
        for read in (float, int, {"true": True, "false": False}.__getitem__):
            with contextlib.suppress(ValueError, KeyError):
                value = read(word.lower())  # the last that fits is the narrowest
    if kind is float and type(value) is int:
        value = float(value)
    finite = type(value) is not float or math.isfinite(value)
    if kind in _PLAIN and not (type(value) is kind and word and finite):
        raise ValueError(f"{parameter.name} must be {_PLAIN[kind]}, not {quote(word)}")
    return value
