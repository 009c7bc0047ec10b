import dataclasses
import json as json_
from pathlib import Path
from typing import Any

from jzero.cli.common import at_least, parse, start_jax
from jzero.errors import JzeroError


def analyze(
    model: str,
    file: Path | None = None,
    /,
    moves: str = "",
    game: str | None = None,
    number: int = 1,
    sims: int = 400,
    top: int = 10,
    svg: Path | None = None,
    json: bool = False,
) -> None:
    """Shows a position's value, and each candidate's prior, q and visits.

    Args:
        model: A run folder, one of its checkpoints, the bundled hex9, or mcts.
        file: An SGF file. The position is the end of its main line.
        moves: The moves so far, such as "e5 d6", instead of a file.
        game: The game, for mcts without a file.
        number: Which game of a collection.
        sims: Simulations; 0 for the bare network.
        top: Candidates to list and draw.
        svg: Draw the board and the candidates here.
        json: Print one JSON object, with every legal move.
    """
    at_least(1, number=number, top=top)
    if file and moves:
        raise JzeroError("give either a file or --moves, not both")
    start_jax()
    from jzero.arena import analysis, specs
    from jzero.formats import files, records, walk
    from jzero.games import make
    from jzero.views import svg as pictures
    from jzero.views import text

    chosen = make(game) if game else None
    if chosen is None and model.lower() in ("mcts", "random") and file:
        chosen = records.game_of(records.choose(records.read(file), number))
    player = specs.with_options(specs.named(model, chosen), {"sims": sims})
    rules: Any = player.style.game
    told = records.read(file, rules) if file else records.transcripts(moves, rules, "--moves")
    states = walk.follow(rules, records.choose(told, number)).final
    found = analysis.analyze(player, states)
    if svg:
        files.write_text(svg, pictures.analysis(found, top))
    if not json:
        print(text.board(rules, found.state), text.analysis(found, top), sep="\n\n")
        return
    stones, name = rules.board(found.state).ravel().tolist(), getattr(rules, "cell_name", str)
    result = {
        "black": [name(cell) for cell, stone in enumerate(stones) if stone > 0],
        "white": [name(cell) for cell, stone in enumerate(stones) if stone < 0],
        "to_play": text.COLOURS[found.to_play].lower(),
        "value": found.value,
        "moves": [dataclasses.asdict(move) for move in found.moves],
    }
    print(json_.dumps(result))


def main(args: list[str]) -> None:
    parse(analyze, "analyze", args)
