import dataclasses
import itertools
import sys

from jzero.cli.common import at_least, parse, start_jax
from jzero.errors import JzeroError


def gtp(model: str, /, sims: int = 800, game: str = "hex11", seed: int = 0) -> None:
    """Is a Hex engine that speaks GTP 2 on standard input and output.

    Args:
        model: A run folder, one of its checkpoints, the bundled hex9, or mcts.
        sims: Simulations a move; 0 for the bare network.
        game: The board that mcts starts on. With hexN-swap it may swap.
        seed: The random seed.
    """
    at_least(0, seed=seed)
    start_jax()
    from jzero.arena import specs
    from jzero.formats.gtp import Engine
    from jzero.games import host, make
    from jzero.games.base import State
    from jzero.games.hex import Hex
    from jzero.views import text

    player = specs.named(model, make(game))
    player = specs.with_options(player, {"sims": sims} if player.style.search else {})
    if not isinstance(start := player.style.game, Hex):
        raise JzeroError(f"the GTP engine plays Hex, not {start.name}")
    seeds = itertools.count(seed)

    def choose(board: Hex, states: State) -> int:
        sized = dataclasses.replace(player, style=player.style._replace(game=board))
        return int(sized.judge(states, next(seeds)).action[0])

    def draw(board: Hex, states: State) -> str:
        return text.board(board, host.pick(states, 0))

    for response in Engine(start, choose, draw, player.style.net is None).serve(sys.stdin.buffer):
        sys.stdout.buffer.write(response.encode())
        sys.stdout.buffer.flush()


def main(args: list[str]) -> None:
    parse(gtp, "gtp", args)
