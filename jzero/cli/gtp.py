import sys

from jzero.cli.common import at_least, note, parse, start_jax


def gtp(
    model: str,
    /,
    sims: int = 800,
    game: str | None = None,
    seed: int = 0,
    seconds: float | None = None,
    level: int | None = None,
) -> None:
    """Is an engine that speaks GTP 2 on standard input and output.

    Args:
        model: A run folder, one of its checkpoints, a bundled model, or mcts. Search options may
            follow after commas, as in match.
        sims: Simulations a move; 0 for the bare network. A clock set through GTP replaces it.
        game: The board to start on: by default the model's own, or hex11. With hexN-swap it may
            swap.
        seed: The random seed.
        seconds: Seconds a move instead, and the most that it takes from a clock.
        level: A strength from 1, for a beginner, to 7, which is full. Below 7 it takes no budget.
    """
    at_least(0, seed=seed)
    start_jax()
    from jzero.arena import boards, specs
    from jzero.games import checked
    from jzero.gtp.engine import Engine

    asked = checked(game or "hex11")
    player = specs.player(model, asked, sims, seconds, level)
    start = boards.nearest(player, asked, note) if game else player.style.game
    for response in Engine(player, start, note, seed).serve(sys.stdin.buffer):
        sys.stdout.buffer.write(response.encode())
        sys.stdout.buffer.flush()


def main(args: list[str]) -> None:
    parse(gtp, "gtp", args)
