from typing import Literal

from jzero.cli.common import at_least, parse, start_jax
from jzero.errors import JzeroError

_HELP = "Type a move, or hint, undo, moves or quit."


def play(
    model: str,
    /,
    color: Literal["black", "white"] = "black",
    sims: int = 400,
    game: str | None = None,
    seed: int = 0,
) -> None:
    """Plays against you in the terminal.

    Args:
        model: A run folder, one of its checkpoints, the bundled hex9, mcts or random.
        color: Your colour. Black moves first.
        sims: The opponent's simulations a move; 0 for the bare network.
        game: The game, for mcts and random.
        seed: The random seed.
    """
    at_least(0, seed=seed)
    start_jax()
    from jzero.arena import analysis, specs
    from jzero.games import host, make
    from jzero.views import text

    player = specs.named(model, make(game) if game else None)
    player = specs.with_options(player, {"sims": sims} if player.style.search else {})
    rules, you = player.style.game, int(color == "white")
    states = host.start(rules, 1)
    your_turns: list[object] = []  # the positions that undo goes back to
    print(f"You are {text.COLOURS[you]} ({'XO'[you]}). {_HELP}")
    shown = None
    while True:
        now = host.pick(host.facts(rules, states), 0)
        if not now.done and now.to_play != you:
            seed += 1
            move = analysis.analyze(player, states, seed).moves[0]
            print(f"{text.COLOURS[1 - you]} plays {move.move}")
            states = host.advance(rules, states, [move.action])
            continue
        legal = " ".join(rules.action_name(a) for a in now.legal.nonzero()[0])
        if shown is not states:
            print(f"\n{text.board(rules, host.pick(shown := states, 0))}\n")
            if now.done:
                print(f"Game over: {text.result(now.result)}. Type undo or quit.")
            elif now.legal.sum() <= 12:
                print(f"Legal moves: {legal}")
        try:
            word = input(f"{text.COLOURS[you]}> ").strip().lower()
        except (EOFError, UnicodeDecodeError):
            print()
            return

        if word in ("quit", "exit", "resign"):
            return
        if word == "undo" and your_turns:
            states = your_turns.pop()
        elif word == "undo":
            print("There is nothing to undo.")
        elif word == "hint":
            print(text.analysis(analysis.analyze(player, states, seed), 5))
        elif word == "moves":
            print(f"Legal moves: {legal}")
        elif word:
            try:
                if not now.legal[action := rules.parse_action(word)]:
                    raise JzeroError(f"{word} is not legal here")
            except JzeroError as error:
                print(f"{error}. {_HELP}")
                continue
            your_turns.append(states)
            states = host.advance(rules, states, [action])


def main(args: list[str]) -> None:
    parse(play, "play", ["--color" if arg == "--colour" else arg for arg in args])
