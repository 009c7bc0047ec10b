"""A user's evaluation function, which stands where a player's network would."""

import dataclasses
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jzero.errors import JzeroError, blamed_on
from jzero.games.base import Game, State, examples
from jzero.search.tree import Evaluate, Evaluation

_TRIAL_BATCH = 13  # unlike the moves of any usual game, so that swapped axes show


@dataclasses.dataclass(frozen=True, eq=False)
class OwnEvaluator:
    function: Evaluate
    heads: int  # 3 if it gives q, else 2
    family: ClassVar[str] = "function"

    def __call__(self, key: Array, states: State) -> Evaluation:
        out = self.function(key, states)
        logits, value, q = jax.tree.map(jnp.float32, out[:3])
        return Evaluation(logits, value, q, unit=out.unit)


def checked(game: Game, function: Evaluate) -> OwnEvaluator:
    """Traces the function, and explains what fails."""
    with blamed_on("evaluate(key, states)"):
        out = jax.eval_shape(lambda: function(jax.random.key(0), examples(game, _TRIAL_BATCH)))
    if not isinstance(out, Evaluation):
        raise JzeroError(
            f"evaluate must return a jzero.search.Evaluation, not a {type(out).__name__}"
        )
    per_move = (_TRIAL_BATCH, game.num_actions)
    wanted = {"prior_logits": per_move, "value": per_move[:1]}
    for name, shape in (wanted if out.q is None else wanted | {"q": per_move}).items():
        if (found := getattr(getattr(out, name), "shape", None)) != shape:
            raise JzeroError(
                f"for {_TRIAL_BATCH} states, evaluate's {name} must have shape {shape}, not {found}"
            )
    return OwnEvaluator(function, 2 if out.q is None else 3)
