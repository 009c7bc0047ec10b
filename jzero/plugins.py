"""Finds a user's class by its name, `package.module:Class`."""

import importlib
import sys
from pathlib import Path
from typing import Any

from jzero.errors import JzeroError, quote


def build(name: str, what: str, base: type, base_name: str, **arguments: Any) -> Any:
    """An instance of the class, which must derive from `base`. `what` it is goes into errors."""
    module, _, attribute = name.partition(":")
    here = str(Path.cwd())
    sys.path.append(here)  # a console script does not look in the working directory
    try:
        if not (module and attribute):
            raise ValueError("name it as package.module:Class")
        found = getattr(importlib.import_module(module), attribute)
        if not (isinstance(found, type) and issubclass(found, base)):
            raise TypeError(f"it is not a subclass of {base_name}")
        return found(**arguments)
    except Exception as error:
        raise JzeroError(f"cannot load the {what} {quote(name)}: {error}") from error
    finally:
        # By identity, since the module may have added entries, and one may be equal to ours.
        sys.path[:] = [entry for entry in sys.path if entry is not here]
