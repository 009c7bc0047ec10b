"""Moves a pooled network's weights into a deeper or wider one that gives nearly the same output."""

import re

import numpy as np

Arrays = dict[str, np.ndarray]  # by their path in the pytree, joined with colons

_PER_ACTION = r"(policy|q|owner|\w+_per_action)"  # the names of heads
_PER_CELL = r"(future|\w+_per_cell)"
_FAINT = 0.05  # new channels start this weak, because the tower's output is scaled over all of them


def grow(saved: Arrays, fresh: Arrays) -> Arrays:
    """`saved`, with what `fresh` has beyond it. Arrays that would have to shrink stay as they are.

    A new block starts as the identity, and no old unit listens to a new one until it learns to.
    """
    bias = "params:tower:stem_bias"
    narrow, wide = len(saved[bias]), len(fresh[bias])
    per_cell = "params:policy_filters:kernel" not in saved
    last = "output" if per_cell else "filters"
    reads_the_tower = f"params:({_PER_ACTION}_{last}|{_PER_CELL}_output|value_hidden):kernel"

    def grown(name: str, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        shape = new.shape
        if name.endswith("value_hidden:kernel"):  # each channel's mean, then its maximum
            old, new = (x.reshape(2, -1, x.shape[-1]) for x in (old, new))
        if re.fullmatch(reads_the_tower, name):
            old = old * (narrow / wide) ** 0.5
        new = new * (_FAINT if name.endswith("stem_kernel") else 1)
        corner = [slice(size) for size in old.shape]
        if old.ndim > 1:
            new[(*corner[:-2], slice(None), corner[-1])] = 0
        new[tuple(corner)] = old
        return new.reshape(shape)

    def fits(name: str) -> bool:
        if name not in fresh or not saved[name].ndim:
            return False
        old, new = saved[name].shape, fresh[name].shape
        if not per_cell and re.match(f"params:{_PER_ACTION}_output:", name):
            return False  # these belong to one board
        if name.endswith("cells_bias") and old[:2] != new[:2]:
            return False
        same_planes = old[-2:-1] == new[-2:-1] or not name.endswith("stem_kernel")
        return same_planes and all(np.less_equal(old, new))

    return saved | {n: grown(n, saved[n], np.asarray(fresh[n])) for n in saved if fits(n)}
