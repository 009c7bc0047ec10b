"""A user's selection rule, which `search.rule` names."""

import jax.numpy as jnp
from jax import Array

from jzero import plugins
from jzero.errors import JzeroError, blamed_on
from jzero.search.selection import Rule
from jzero.search.tree import Edges

WHAT = "selection rule"


def named(text: str) -> Rule:
    """The function with its parameters. Tracing it explains any fault."""
    calls = plugins.calls(text, WHAT)
    if len(calls) != 1:
        raise JzeroError(f"search.rule names one function, not {len(calls)}")
    name, function, parameters = calls[0]

    def rule(edges: Edges) -> Array:
        with blamed_on(f"the {WHAT} {name}"):
            scores = function(edges, **parameters)
            if jnp.shape(scores) != edges.prior.shape:
                raise ValueError(
                    f"it must score each move, with shape {edges.prior.shape}, "
                    f"not {jnp.shape(scores)}"
                )
            return scores

    return rule
