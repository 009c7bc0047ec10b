import io
import random

import numpy as np

import jzero
from jzero.formats.gtp import Engine
from jzero.games import host


def converse(script, name="hex3", any_size=True):
    def last_legal(game, states):
        return np.flatnonzero(host.facts(game, states).legal[0])[-1]

    def draw(game, states):
        return "".join(".XO"[s] for s in np.sign(states.position[0, :9]))

    engine = Engine(jzero.make(name), last_legal, draw, any_size)
    responses = list(engine.serve(io.BytesIO(script.replace("; ", "\n").encode())))
    assert all(r.endswith("\n\n") and "\n\n" not in r[:-2] for r in responses)
    return [" ".join(r.split()) for r in responses]


def test_ids_comments_and_the_required_commands():
    script = (
        "\ufeff1 protocol_version\r\n# note\n\n22\tname # why; known_command undo; known_command x"
    )
    assert converse(script + "; komi 0.5; 3 quit; name") == [
        "=1 2",
        "=22 jzero",
        "= true",
        "= false",
        "=",
        "=3",
    ]
    required = "protocol_version name version known_command list_commands quit"
    required += " boardsize clear_board komi play genmove"
    assert set(required.split()) <= set(converse("list_commands")[0].split())


def test_stones_out_of_turn_undo_and_resignation():
    script = (
        "play B a1; play black A2; genmove w; showboard; undo; play b a3; genmove w; final_score"
    )
    assert converse(script)[2:] == ["= c3", "= X..X....O", "=", "=", "= resign", "= B+"]


def test_both_meanings_of_swap():
    assert converse("play b b1; play w swap-pieces; play b c3; showboard")[-1] == "= ...O....X"
    assert converse("play b b1; play w swap-pieces; play w c3; showboard")[-1] == "= .X......O"
    assert converse("play b b1; genmove w; showboard", "hex3-swap")[1:] == [
        "= swap-pieces",
        "= ...O.....",
    ]
    assert converse("play b b1; play w swap-sides; genmove w", "hex3-swap")[-1] == "= c3"


def test_a_bad_command_changes_nothing_and_the_engine_goes_on():
    bad = [
        "nonsense",
        "play b a1",
        "play b z9",
        "play red b2",
        "play b",
        "boardsize 5",
        "komi x",
        "7",
    ]
    responses = converse("; ".join(["play b a1", *bad, "x" * 200_000, "showboard"]), any_size=False)
    assert [r[0] for r in responses] == ["=", *"?" * 9, "="]
    assert responses[-1] == "= X........"
    assert converse("undo; boardsize 4 4; play w d4; boardsize 4 5") == [
        "? cannot undo",
        "=",
        "=",
        "? unacceptable size",
    ]


def test_random_commands_each_get_one_response():
    rng = random.Random(0)
    commands = [
        "play b",
        "play w",
        "play",
        "genmove",
        "undo",
        "showboard",
        "boardsize",
        "final_score",
    ]
    words = ["", "", "a1", "b2", "c1", "b", "w", "swap", "swap-sides", "resign", "3", "²", "\x00"]
    script = [f"{rng.choice(commands)} {rng.choice(words)}" for _ in range(2000)]
    assert len(converse("\n".join(script), "hex3-swap")) == 2000
