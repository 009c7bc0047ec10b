import dataclasses
from pathlib import Path

from jzero.cli.common import at_least, claim, parse, start_jax


def selfplay(
    model: str, /, sgf: Path, games: int = 100, sims: int | None = None, seed: int = 0
) -> None:
    """Saves a model's games against itself, played with the noise and sampling of its training.

    Args:
        model: A model, with any options of its training search after commas.
        sgf: Save the games here.
        games: How many.
        sims: Simulations a move, if not the run's own.
        seed: The random seed.
    """
    at_least(1, games=games, sims=sims)
    at_least(0, seed=seed)
    start_jax()
    from jzero.arena import match, specs
    from jzero.formats import checkpoints
    from jzero.records.sgf import write

    claim(sgf)
    name, options = specs.split(model)
    config, weights = checkpoints.read_model(name)
    player = specs.with_budget(specs.model_player(model, config, weights), options, {"sims": sims})
    player = dataclasses.replace(player, style=player.style._replace(explore=config.selfplay))
    played = []
    try:
        for outcome in match.play(player.style.game, player, player, [[]] * games, seed, games):
            played.append(outcome.game)  # one by one, so that Ctrl-C leaves the finished games
    finally:
        if played:
            write(sgf, player.style.game, played)
            print(f"Saved {len(played)} games in {sgf}")


def main(args: list[str]) -> None:
    parse(selfplay, "selfplay", args)
