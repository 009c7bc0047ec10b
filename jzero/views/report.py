"""One self-contained HTML page that compares runs."""

import base64
import bisect
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from jzero import schedule
from jzero.arena.analysis import Analysis
from jzero.config import Config, flatten
from jzero.views import plots, svg
from jzero.views.progress import duration

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 72em; margin: 2em auto; padding: 0 1em;
       color: #222; background: #fff }
table { border-collapse: collapse; display: block; overflow-x: auto }
th, td { padding: .25em .9em; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left }
img, svg { max-width: 100%; height: auto }
figure { display: inline-block; margin: 0 1em 1em 0; vertical-align: top; max-width: 100% }
"""
_STAGES = ("self-play", "training", "gate", "scoring", "compiling and saving")


class Run(NamedTuple):
    name: str
    config: Config
    history: list[dict[str, Any]]
    openings: tuple[Analysis, dict[int, float]] | None  # the start, and each first move's value


def time_spent(run: Run) -> list[float]:
    """Seconds in each of the stages. The fused step is shared out by its network passes."""
    spent = [0.0] * len(_STAGES)
    changes = schedule.changes(run.config, 0)
    batches = [schedule.at(run.config, at).train.batch for at in changes]
    for r in run.history:
        per_game = r.get("evaluations", 0) / max(r.get("games", 0), 1)
        training = (
            3 * r.get("updates", 0) * batches[bisect.bisect_left(changes, r["iteration"], 1) - 1]
        )
        passes = r.get("evaluations", 0), training, per_game * run.config.gate.games
        for i, count in enumerate(passes):
            spent[i] += r.get("seconds", 0) * count / max(sum(passes), 1)
        spent[3] += r.get("eval_seconds", 0)
    spent[4] = max(_last(run, "total_seconds", 0) - sum(spent), 0)
    return spent


def _last(run: Run, metric: str, default: Any = None) -> Any:
    return next((r[metric] for r in reversed(run.history) if metric in r), default)


def _table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    def row(cells: Iterable[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(x))}</{tag}>" for x in cells) + "</tr>"

    return f"<table>{row(header, 'th')}{''.join(row(cells, 'td') for cells in rows)}</table>"


def _image(page: Figure, description: str) -> str:
    data = io.BytesIO()
    page.savefig(data, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(data.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{encoded}">'


def _summary(run: Run) -> list[object]:
    score, rating = _last(run, "score"), _last(run, "rating")
    return [
        run.name
        + " (its policy head has died)" * any("dead_policy" in r for r in run.history[-1:]),
        run.config.game,
        _last(run, "iteration", 0),
        f"{_last(run, 'total_games', 0):,}",
        duration(_last(run, "total_seconds", 0)),
        "-" if score is None else f"{score:.0%} against {run.config.eval.opponent}",
        "-" if rating is None else f"{rating:.0f} ± {_last(run, 'rating_margin', 0):.0f}",
    ]


def _time_chart(runs: Sequence[Run]) -> Figure:
    page, (panel,) = plots.figure(width=9)
    page.set_figheight(1.3 + 0.45 * len(runs))
    minutes = [[seconds / 60 for seconds in time_spent(run)] for run in runs]
    for i, stage in enumerate(_STAGES):
        before = [sum(row[:i]) for row in minutes]
        panel.barh(range(len(runs)), [row[i] for row in minutes], left=before, label=stage)
    panel.set_yticks(range(len(runs)), [plots.literal(run.name) for run in runs])
    panel.set(xlabel="minutes", ylim=(len(runs) - 0.5, -0.5))
    page.legend(loc="outside upper center", ncols=len(_STAGES), frameon=False)
    return page


def _opening_board(run: Run) -> str:
    if run.openings is None:
        return f"<p>{escape(run.name)} has no checkpoint.</p>"
    start, values = run.openings
    marks = {action: svg.Mark([f"{value:+.2f}"], value) for action, value in values.items()}
    picture = svg.board(start.game, start.state, marks)
    return f"<figure>{picture}<figcaption>{escape(run.name)}</figcaption></figure>"


def page(runs: Sequence[Run]) -> str:
    logs = {run.name: run.history for run in runs}
    losses = {"loss": "Loss", "policy_loss": "Policy loss", "value_loss": "Value loss"}
    strength = {"score": "Score against the fixed opponent"}
    if any("rating" in r for run in runs for r in run.history):
        strength["rating"] = "Rating against its earlier networks"
    if any("training_elo" in r for run in runs for r in run.history):
        strength["training_elo"] = "Training Elo, from the gate"
    speed = {"simulations_per_second": "Simulations a second", "total_games": "Games played"}
    settings = [flatten(schedule.at(run.config, _last(run, "iteration", 0))) for run in runs]
    names = [k for k in settings[0] if len(runs) == 1 or len({s[k] for s in settings}) > 1]
    sections = {
        "Runs": _table(
            ("run", "game", "iterations", "games", "time", "score", "rating"), map(_summary, runs)
        ),
        "Losses": _image(plots.curves(logs, losses), "Losses against time"),
        "Strength": _image(plots.curves(logs, strength), "Strength against time"),
        "Speed": _image(plots.curves(logs, speed), "Speed against time"),
        "Where the time went": "<p>Self-play, training and the gate are one compiled program, so "
        "their shares are estimated from the network passes that each made.</p>"
        + _image(_time_chart(runs), "Minutes in each stage"),
        "Opening values": "<p>The network's value of each first move, for the player who makes "
        "it.</p>" + "".join(map(_opening_board, runs)),
        "Settings" if len(runs) == 1 else "Settings that differ": _table(
            ("option", *logs), ([k, *(s[k] for s in settings)] for k in names)
        ),
    }
    body = "".join(f"<h2>{title}</h2>\n{content}\n" for title, content in sections.items())
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width"><title>jzero report</title>'
        f"<style>{_STYLE}</style>\n<h1>jzero report</h1>\n{body}</html>\n"
    )
