"""A game in the terminal."""

import dataclasses
import sys

from jzero.arena.analysis import Analyst
from jzero.arena.players import Player
from jzero.errors import JzeroError
from jzero.games import host, names
from jzero.games.base import Game, State
from jzero.views import text

_HELP = "Type a move, or hint, undo, moves or quit."
_FEW_MOVES = 12  # are listed without being asked for
_HINTS = 5


def play(player: Player, yours: list[int], seed: int) -> None:
    game, analyst = player.style.game, Analyst(player)
    adviser = Analyst(dataclasses.replace(player, level=None)) if player.level else analyst
    states, shown = host.start(game, 1), None
    your_turns: list[State] = []  # the positions that undo goes back to
    sides = " and ".join(f"{text.COLOURS[you]} ({text.symbol(game, 1 - 2 * you)})" for you in yours)
    print(f"You are {sides}. {_HELP}" if yours else f"{player.name} plays both sides.")
    if yours and game.goal:
        print(game.goal)
    cold = sys.stdin.isatty() and 0 in yours
    while True:
        now = host.pick(host.facts(game, states), 0)
        if not now.done and now.to_play not in yours:
            seed += 1
            action = analyst.analyze(states, seed).moves[0].action
            name = names.name(game, states, action)
            print(f"{text.COLOURS[now.to_play]} plays {name}", flush=True)
            states = host.advance(game, states, [action])
            continue
        if shown is not states:
            _show(game, shown := states, bool(yours))
        if not yours:
            return
        print(f"{text.COLOURS[now.to_play if len(yours) > 1 else yours[0]]}> ", end="", flush=True)
        if cold:  # the search compiles while you think; the terminal keeps what you type
            cold = False
            next(Analyst(player).updates(states))
        word = _listen()
        if word in ("quit", "exit", "resign"):
            return
        if word == "undo" and your_turns:
            states = your_turns.pop()
        elif word == "undo":
            print("There is nothing to undo.")
        elif word == "hint":
            print(text.analysis(adviser.analyze(states, seed), _HINTS))
        elif word == "moves":
            print(_legal_moves(game, states))
        elif word and (moved := _try_move(game, states, word)) is not None:
            your_turns.append(states)
            states = moved


def _listen() -> str:
    try:
        return input().strip().lower()
    except (EOFError, UnicodeDecodeError):
        print()
        return "quit"


def _legal_moves(game: Game, states: State) -> str:
    actions = host.facts(game, states).legal[0].nonzero()[0]
    return "Legal moves: " + " ".join(names.name(game, states, action) for action in actions)


def _show(game: Game, states: State, playing: bool) -> None:
    now = host.pick(host.facts(game, states), 0)
    print(f"\n{text.board(game, host.pick(states, 0))}\n")
    if now.done:
        print(f"Game over: {text.result(now.result)}." + " Type undo or quit." * playing)
    elif now.legal.sum() <= _FEW_MOVES:
        print(_legal_moves(game, states))


def _try_move(game: Game, states: State, word: str) -> State | None:
    try:
        if (action := names.read(game, states, word)) is None:
            raise JzeroError(f"{word} is not legal here")
    except JzeroError as error:
        print(f"{error}. {_HELP}")
        return None
    return host.advance(game, states, [action])
