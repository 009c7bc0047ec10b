"""A tournament's result: each player's rating, and each setting's over its seeds."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jzero.arena import elo, seeds, specs
from jzero.formats import checkpoints

Row = dict[str, Any]


class Entrant(NamedTuple):
    name: str
    setting: Hashable = None  # a model's, with the options that it plays with
    seed: int = 0
    iteration: int = 0


def entrant(name: str, spec: str) -> Entrant:
    """Checkpoints that are named by their number are alike only at one iteration."""
    model, options = specs.split(spec)
    if not specs.is_saved(model) or specs.is_in_code(model):
        return Entrant(name)
    path, config, _ = checkpoints.newest_sound(model)
    named = checkpoints.locate(model) == path and path.name.isdigit()
    key = seeds.setting(config), repr(sorted(options.items())), named and int(path.name)
    return Entrant(name, key, config.seed, checkpoints.iteration_of(path))


def standings(entrants: Sequence[Entrant], games: Sequence[tuple[int, int, float]]) -> Row:
    """`games` are (Black's index, White's index, Black's result). `random` is rated zero."""
    points: list[list[float]] = [[] for _ in entrants]
    for black, white, result in games:
        points[black].append((1 + result) / 2)
        points[white].append((1 - result) / 2)
    played = [i for i, own in enumerate(points) if own]
    anchor = next((i for i in played if entrants[i].name == "random"), None)
    ratings = elo.fit(len(entrants), games, anchor)
    players = [
        {
            "name": entrants[i].name,
            "elo": ratings.elo[i],
            "margin": ratings.margin[i],
            "games": len(points[i]),
            "score": np.mean(points[i]),
        }
        for i in sorted(played, key=lambda i: -ratings.elo[i])
    ]
    models = [i for i in played if entrants[i].setting]
    alike = seeds.groups([entrants[i].setting for i in models], [entrants[i].seed for i in models])
    groups = [[models[i] for i in group] for group in alike if len(group) > 1]
    return {
        "players": players,
        "first_move_advantage": ratings.advantage,
        "groups": [_group(entrants, ratings, group, groups[0]) for group in groups],
    }


def _group(
    entrants: Sequence[Entrant], ratings: elo.Ratings, group: list[int], baseline: list[int]
) -> Row:
    names, others = ([entrants[i].name for i in x] for x in (group, baseline))
    own = seeds.mean(ratings.elo[group], ratings.covariance[np.ix_(group, group)])
    row: Row = {"name": seeds.label(names), "players": names, "elo": own.mean, "margin": own.margin}
    row["iterations"] = [entrants[i].iteration for i in group]
    if group != baseline:
        lead = seeds.difference(ratings.elo, ratings.covariance, group, baseline)
        verdict = seeds.verdict(row["name"], seeds.label(others), lead, "Elo")
        row |= {"lead": lead.mean, "lead_margin": lead.margin, "verdict": verdict}
    return row
