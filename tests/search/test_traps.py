"""The last look at a chosen move, against a plain search of three plies."""

import jax
import numpy as np

from jzero.search import Evaluation, play, traps
from tests.search.reference import ACTIONS
from tests.search.test_proofs import Finite, for_play

FINITE = Finite()
FINITE.result = np.sign(FINITE.result)
STATES = np.flatnonzero(~FINITE.over)[-1000:].astype(np.int32)


def after(state):
    return [] if FINITE.over[state] else FINITE.next[state][FINITE.legal[state]]


def wins_in_three(state):
    attacker = FINITE.player[state]

    def won(state):
        return FINITE.over[state] and FINITE.result[state] == 1 - 2 * attacker

    def fails(state):
        return won(state) or FINITE.player[state] == attacker and any(map(won, after(state)))

    return any(len(after(x)) and all(map(fails, after(x))) for x in after(state))


def test_it_finds_the_wins_that_a_plain_search_finds():
    asked = STATES % 7 > 0
    found = jax.jit(lambda states: traps.wins_in_three(FINITE, states, asked))(STATES)
    np.testing.assert_array_equal(found, asked & [wins_in_three(s) for s in STATES])
    assert found.sum() > 10


def test_play_never_walks_into_a_trap_however_sure_the_network_is(monkeypatch):
    def trapped(state, action):
        then = FINITE.next[state, action]
        return FINITE.player[then] != FINITE.player[state] and wins_in_three(then)

    def sure(key, states):
        return Evaluation(-30.0 * np.tile(np.arange(ACTIONS), (len(states), 1)), 0.0 * states)

    monkeypatch.setattr(play, "_VISITS_TO_CHECK", 1)
    tree = jax.jit(lambda states: for_play(FINITE, states, sure, 1, 1)[0])(STATES)
    actions, plies = np.asarray(play.conclude(tree)[0]), np.asarray(tree.plies[:, 0])
    refuted = np.argwhere((plies == 4) & (tree.values[:, 0] == -1))
    assert len(refuted) >= 5
    for lane, action in refuted:
        state = STATES[lane]
        assert FINITE.minimax(FINITE.next[state, action])[0] == 2 * FINITE.player[state] - 1
    for state, action, proven in zip(STATES, actions, plies > 0, strict=True):
        assert proven[action] or not trapped(state, action)
