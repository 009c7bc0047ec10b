"""Starts a run from another model's weights."""

from typing import Any

from flax import traverse_util

from jzero.errors import JzeroError
from jzero.formats import checkpoints
from jzero.nets import growth

_OPTIONAL = ("q_", "owner_", "future_")


def starting_weights(model: str, like: Any) -> Any:
    """A model's weights for a new run.

    The q, owner and future heads may be dropped or added, and a pooled network may grow. `like`
    gives what is new.
    """
    saved = traverse_util.flatten_dict(checkpoints.read_model(model)[1], sep=":")
    wanted = traverse_util.flatten_dict(like, sep=":")
    optional = {name for name in saved | wanted if name.split(":")[1].startswith(_OPTIONAL)}
    if extra := [name for name in saved if name not in wanted and name not in optional]:
        raise JzeroError(f"{model} does not fit these settings: the new network has no {extra[0]}")
    if "params:tower:blocks_kernel" in saved:
        saved = growth.grow(saved, wanted)
    new = {name: x for name, x in wanted.items() if name in optional}
    return checkpoints.fill(like, new | saved, model)
