"""Towers and heads."""

from jzero.nets.network import Network, Prediction

__all__ = ["Network", "Prediction"]
