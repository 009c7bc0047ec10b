import dataclasses
import json
from typing import Any

import tyro

from jzero.cli.common import Contest, parse, print_table, run_contest
from jzero.errors import JzeroError


@dataclasses.dataclass(frozen=True)
class Tournament(Contest):
    """Plays a round robin and gives Bayesian Elo. A player named random is rated zero."""

    players: tyro.conf.Positional[list[str]]
    """Two or more players, written as for jzero match."""


def main(args: list[str]) -> None:
    options = parse(Tournament, "tournament", args)
    if len(options.players) < 2:
        raise JzeroError("a tournament needs at least two players")

    def show(names: list[str], games: list[Any]) -> None:
        from jzero.arena import elo

        results = [(black, white, outcome.game.result) for black, white, outcome in games]
        points = {
            i: [(1 + r if b == i else 1 - r) / 2 for b, w, r in results if i in (b, w)]
            for i in range(len(names))
        }
        anchor = next((i for i in points if names[i] == "random" and points[i]), None)
        ratings = elo.fit(len(names), results, anchor)
        rows = [
            (names[i], ratings.elo[i], ratings.margin[i], len(own), sum(own) / len(own))
            for i, own in sorted(points.items(), key=lambda item: -ratings.elo[item[0]])
            if own
        ]
        header = ("name", "elo", "margin", "games", "score")
        if options.json:
            players = [dict(zip(header, row, strict=True)) for row in rows]
            print(json.dumps({"players": players, "first_move_advantage": ratings.advantage}))
            return
        print_table(header, ((n, f"{e:.0f}", f"±{m:.0f}", g, f"{s:.1%}") for n, e, m, g, s in rows))
        print(f"Margins are 95% intervals. Moving first is worth {ratings.advantage:.0f} Elo.")

    run_contest(options.players, options, show)
