import json as json_
from pathlib import Path

from jzero.cli.common import Devices, at_least, parse, print_table, start_jax
from jzero.errors import JzeroError

_SEARCH = {"simulations": 16}  # the same for all, whatever each trained with


def rate(
    run: Path, /, checkpoints: int = 6, games: int = 40, json: bool = False, devices: Devices = None
) -> None:
    """Rates a run's network over its training, with the untrained network at zero.

    A run with a gate is rated from the gate's games. Otherwise its checkpoints play a round robin.

    Args:
        run: A run folder.
        checkpoints: The most checkpoints in that round robin.
        games: Games between each pair of them.
        json: Print one JSON object.
    """
    at_least(2, checkpoints=checkpoints, games=games)
    start_jax(devices)
    from jzero.arena import elo, match, specs
    from jzero.formats.checkpoints import numbered
    from jzero.formats.runs import RunFolder

    folder = RunFolder(run)
    gated, history, saved = (
        folder.config().gate.games,
        folder.history(),
        numbered(folder.checkpoints),
    )
    if any("return_mean" in line or "eval_return" in line for line in history):
        raise JzeroError(
            f"{folder.config().game} has one player, so there are no wins to rate: jzero report "
            "draws its mean return, and jzero tournament compares checkpoints by theirs"
        )
    if not history or (not gated and len(saved) < 2):
        raise JzeroError(f"{run} has not trained long enough to be rated")
    if gated:
        iterations = [record["iteration"] for record in history]
        ratings, margins = elo.training_elo(history)
    else:
        chosen = sorted(
            {round(i * (len(saved) - 1) / (checkpoints - 1)) for i in range(checkpoints)}
        )
        iterations = [int(saved[i].name) for i in chosen]
        players = [specs.with_options(specs.named(str(saved[i]), None), _SEARCH) for i in chosen]
        game = players[0].style.game
        openings = match.random_openings(game, games // 2, match.usual_opening_plies(game))
        played = match.round_robin(game, players, openings)
        results = [(black, white, outcome.game.result) for black, white, outcome in played]
        ratings, margins, *_ = elo.fit(len(players), results, anchor=0)

    if json:
        print(json_.dumps({"iteration": iterations, "elo": list(ratings), "margin": list(margins)}))
    else:
        rows = zip(iterations, ratings, margins, strict=True)
        print_table(
            ("iteration", "elo", "margin"), ((i, f"{e:.0f}", f"±{m:.0f}") for i, e, m in rows)
        )


def main(args: list[str]) -> None:
    parse(rate, "elo", args)
