"""Batched, jit-compiled tree search."""

from jzero.search.dropin import gumbel_muzero_policy, muzero_policy
from jzero.search.policies import SearchOutput, gumbel_policy, puct_policy
from jzero.search.reuse import new_tree, subtree
from jzero.search.selection import puct
from jzero.search.stochastic import stochastic_muzero_policy
from jzero.search.tree import Edges, Evaluation

__all__ = [
    "Edges",
    "Evaluation",
    "SearchOutput",
    "gumbel_muzero_policy",
    "gumbel_policy",
    "muzero_policy",
    "new_tree",
    "puct",
    "puct_policy",
    "stochastic_muzero_policy",
    "subtree",
]
