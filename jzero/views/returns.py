"""Players' mean returns in a game for one, and how they differ over the same episodes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from jzero.arena import match
from jzero.records.sgf import PlayedGame
from jzero.views import readouts

Row = dict[str, Any]
Episodes = Mapping[int, PlayedGame]  # by the number of the opening


def _mean_and_margin(values: Sequence[float]) -> tuple[float, float | None]:
    """With half of Student's 95% interval, which one value does not have."""
    count, mean = len(values), float(np.mean(values))
    if count < 2:
        return mean, None
    return mean, float(stdtrit(count - 1, 0.975) * np.std(values, ddof=1) / count**0.5)


def compared(players: Mapping[str, Episodes]) -> Row:
    """Each player after the first has its lead over that one, paired episode by episode."""
    rows: list[Row] = []
    first = next(iter(players.values()))
    for name, episodes in players.items():
        earned = [played.result for played in episodes.values()]
        mean, margin = _mean_and_margin(earned)
        row = {"name": name, "mean_return": mean, "margin": margin}
        row |= {"least": min(earned), "most": max(earned), "games": len(earned)}
        row["distinct_games"] = match.distinct(list(episodes.values()))
        if rows:
            leads = [played.result - first[i].result for i, played in episodes.items()]
            row["lead"], row["lead_margin"] = _mean_and_margin(leads)
        rows.append(row)
    return {"players": rows}


def text(found: Row) -> str:
    first, *others = found["players"]
    lines = [
        f"{row['name']}: mean return {readouts.with_margin(row['mean_return'], row['margin'], '±')}"
        f", from {readouts.amount(row['least'])} to {readouts.amount(row['most'])} in "
        f"{row['games']} episodes, {row['distinct_games']} of them distinct"
        for row in found["players"]
    ]
    lines += [
        f"{row['name']} against {first['name']}, on the same episodes: "
        + readouts.lead(row["lead"], row["lead_margin"])
        for row in others
    ]
    return "\n".join([*lines, "Margins are 95% intervals."])
