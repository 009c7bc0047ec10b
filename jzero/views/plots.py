"""Plots of runs. They use no global state of matplotlib's."""

from typing import Any

from matplotlib.figure import Figure


def literal(text: str) -> str:
    """A label that matplotlib neither reads as mathematics nor hides, cut to fit."""
    text = text if len(text) <= 28 else "…" + text[-27:]
    return text.replace("$", r"\$").replace("_", " _", text.startswith("_"))


def figure(columns: int = 1, rows: int = 1, width: float = 4.6) -> tuple[Figure, list[Any]]:
    page = Figure(figsize=(width * columns, 3.2 * rows), layout="constrained")
    panels = list(page.subplots(rows, columns, squeeze=False).flat)
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
    return page, panels
