"""The largest tiles that a model of 2048 makes: `python -m benchmarks.tiles RUN`."""

import jax.numpy as jnp
import numpy as np
import tyro

import jzero
from jzero.agent.table import MeanReturn
from jzero.arena import match, specs
from jzero.games import host
from jzero.games.pgx_chance import Tiles2048


def main(run: str, /, simulations: int = 64, games: int = 100, seed: int = 0) -> None:
    """Prints the mean return, and the share of games that reach each tile."""
    player = specs.player(run, sims=simulations)
    game = player.style.game
    if not isinstance(game, Tiles2048):
        raise SystemExit(f"{run} plays {game.name}, not 2048")
    played = list(match.against_itself(game, player, games, seed))
    returns = MeanReturn.of(jnp.array([x.result for x in played]), jnp.ones(games, bool))
    print(f"mean return {returns.mean:,.0f} +/- {returns.interval:,.0f} in {games} games")

    last = host.replay(game, [x.actions for x in played], seed=[x.seed for x in played])
    largest = 2 ** np.argmax(last.inner.observation, -1).max((1, 2))
    for tile in np.unique(largest):
        count = int(np.sum(largest >= tile))
        low, high = match.wilson(count, games)
        print(f"{tile} or more in {count / games:.0%} ({low:.0%} to {high:.0%})")


if __name__ == "__main__":
    jzero.setup()
    tyro.cli(main)
