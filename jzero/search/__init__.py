"""Batched, jit-compiled tree search."""

from jzero.search.dropin import gumbel_muzero_policy, muzero_policy
from jzero.search.policies import SearchOutput, gumbel_policy, puct_policy
from jzero.search.tree import Evaluation

__all__ = [
    "Evaluation",
    "SearchOutput",
    "gumbel_muzero_policy",
    "gumbel_policy",
    "muzero_policy",
    "puct_policy",
]
