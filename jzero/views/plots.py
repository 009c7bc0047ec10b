"""Plots of runs. They use no global state of matplotlib's."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

History = Sequence[Mapping[str, Any]]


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


def curves(runs: Mapping[str, History], titles: Mapping[str, str]) -> Figure:
    """One panel for each metric in `titles`, against minutes of training, with any margin."""
    page, panels = figure(len(titles), width=3.6)
    for panel, (metric, title) in zip(panels, titles.items(), strict=True):
        panel.set(title=title, xlabel="minutes")
        for i, (name, history) in enumerate(runs.items()):
            points = [(r.get("total_seconds", 0) / 60, r[metric]) for r in history if metric in r]
            if points:
                style = {"color": f"C{i}", "marker": "." if len(points) < 60 else None}
                panel.plot(*zip(*points, strict=True), label=literal(name), **style)
            if rows := [r for r in history if f"{metric}_margin" in r]:
                minutes = [r.get("total_seconds", 0) / 60 for r in rows]
                edges = (
                    [r[metric] + side * r[f"{metric}_margin"] for r in rows] for side in (-1, 1)
                )
                panel.fill_between(minutes, *edges, color=f"C{i}", alpha=0.15, linewidth=0)
        if panel.lines:
            panel.legend(frameon=False, fontsize="small")
        else:
            panel.text(0.5, 0.5, "none logged", ha="center", transform=panel.transAxes)
    return page
