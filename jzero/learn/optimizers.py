"""Optimisers with a learning rate of 1. The update scales them by the iteration's rate."""

from typing import Any

import jax
import optax

from jzero.config import TrainConfig


def _hidden_kernels(params: Any) -> Any:
    """Muon takes the tower's inner convolutions, each as a matrix, and only they are decayed.

    Adam takes the rest.
    """

    def axes(path: Any, x: Any) -> Any:
        inner = x.ndim >= 4 and "stem" not in jax.tree_util.keystr(path)
        return optax.contrib.MuonDimensionNumbers((-4, -3, -2), -1) if inner else None

    return jax.tree.map_with_path(axes, params)


def build(config: TrainConfig) -> optax.GradientTransformation:
    if config.optimizer == "muon":
        return optax.contrib.muon(
            1.0,
            weight_decay=config.weight_decay,
            consistent_rms=0.2,  # the size of Adam's steps, so that the two can share a rate
            muon_weight_dimension_numbers=_hidden_kernels,
        )
    return optax.chain(
        optax.scale_by_adam() if config.optimizer == "adam" else optax.trace(config.momentum),
        optax.add_decayed_weights(config.weight_decay),
        optax.scale(-1.0),
    )
