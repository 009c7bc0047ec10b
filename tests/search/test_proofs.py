"""Proofs, and the search for play, against minimax."""

import functools
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jzero
from jzero.arena import match
from jzero.games import host
from jzero.search import Evaluation, gumbel_policy, leaves, new_tree, play, puct_policy, reuse, rows
from jzero.search.loop import Budget
from jzero.search.tree import Edges, edges_of, empty_tree
from tests.search.reference import ACTIONS, SIZE, TOY, Toy

KEY, TUNING = jax.random.key(0), play.Tuning()


class Finite(Toy):
    """Every move leads to a higher number, so games end. Some rewards are fractions."""

    def __init__(self):
        super().__init__()
        rng, here = np.random.default_rng(1), np.arange(SIZE)
        self.next = np.minimum(here[:, None] + rng.integers(150, 500, (SIZE, ACTIONS)), SIZE - 1)
        self.over |= here > SIZE - 500
        self.result = rng.choice([-1, -0.5, 0, 0.25, 1], SIZE).astype(np.float32) * self.over

    @functools.cache  # noqa: B019
    def minimax(self, state):
        """Black's value, and the plies left if the winner hurries and the loser stalls."""
        if self.over[state]:
            return self.result[state], 0
        sign = 1 - 2 * self.player[state]
        below = [self.minimax(s) for s in self.next[state][self.legal[state]]]
        value, plies = max(below, key=lambda x: (sign * x[0], -x[1] if sign * x[0] > 0 else x[1]))
        return value, plies + 1


FINITE = Finite()
ROOTS = np.flatnonzero(~FINITE.over[:3400])[-1000::25].astype(np.int32)
SIGNS = 1 - 2 * FINITE.player[ROOTS]
EXACT = SIGNS * [FINITE.minimax(s)[0] for s in ROOTS]


def for_play(game, states, evaluate, simulations, walkers, size=None):
    tree = empty_tree(game, states, size or simulations + 2, proofs=True, pending=walkers > 1)
    tree = play.begin(KEY, game, states, evaluate, TUNING, tree)
    budget, everyone = Budget(simulations, walkers=walkers), tree.size > 0
    return play.deepen(KEY, game, evaluate, False, TUNING, tree, budget, everyone)


def assert_proofs_hold(tree):
    """Every proven move of every node, and not only of the root."""
    live = (np.arange(tree.plies.shape[1]) < tree.size[:, None])[..., None] & (tree.plies > 0)
    lane, node, action = np.nonzero(live)
    states = tree.states[lane, node]
    values, plies = np.array([FINITE.minimax(s) for s in FINITE.next[states, action]]).T
    np.testing.assert_array_equal(tree.values[live], values * (1 - 2 * FINITE.player[states]))
    decisive = np.abs(values) == 1
    assert (tree.plies[live] > plies)[decisive].all() and tree.plies[live].max() > 3
    assert set(values) == {-1, -0.5, 0, 0.25, 1}


@pytest.mark.parametrize(
    ("policy", "options"),
    [
        (puct_policy, {}),
        (puct_policy, {"expand_threshold": 1}),
        (gumbel_policy, {}),
        (gumbel_policy, {"leaves": 2}),
    ],
)
def test_the_policies_prove_what_minimax_finds(policy, options):
    run = functools.partial(policy, simulations=1500, proofs=True, **options)
    out = jax.device_get(jax.jit(lambda s: run(KEY, FINITE, s, FINITE.evaluator(3)))(ROOTS))
    assert_proofs_hold(out.search_tree)
    assert (out.plies > 0).all() and (out.simulations < 1500).all()
    np.testing.assert_array_equal(out.value, EXACT)
    after = SIGNS[:, None] * [[FINITE.minimax(s)[0] for s in FINITE.next[r]] for r in ROOTS]
    np.testing.assert_array_equal(after[np.arange(len(ROOTS)), out.action], EXACT)
    np.testing.assert_allclose((out.action_weights * after).sum(1), EXACT, atol=1e-6)
    # A simulation through a proven move would add no node.
    assert "expand_threshold" in options or (out.search_tree.size == out.simulations + 1).all()


@pytest.mark.parametrize("walkers", [1, 8])
def test_play_proves_it_too_and_its_line_ends_as_promised(walkers):
    @jax.jit
    def run(states):
        tree, counts = for_play(FINITE, states, FINITE.evaluator(2), 1500, walkers)
        action, value = play.conclude(tree)
        return tree, counts, action, value, play.expected_line(FINITE, tree, action)

    tree, counts, action, value, lines = jax.device_get(run(ROOTS))
    assert_proofs_hold(tree)
    np.testing.assert_array_equal(value, EXACT)
    assert (tree.visits[:, 0].sum(1) == counts.simulations).all()
    assert (tree.size == counts.simulations + 1).all()
    assert walkers == 1 or not tree.pending[:, :-1].any()
    for lane, (state, line) in enumerate(zip(ROOTS, lines, strict=True)):
        plies, as_good = tree.plies[lane, 0], tree.values[lane, 0] == value[lane]
        hurry = min if value[lane] > 0 else max
        assert (line >= 0).sum() == plies[action[lane]] == hurry(plies[as_good & (plies > 0)])
        for move in line[line >= 0]:
            assert FINITE.legal[state, move] and not FINITE.over[state]
            state = FINITE.next[state, move]
        assert FINITE.over[state] and FINITE.result[state] * SIGNS[lane] == value[lane]


def test_othello_endgames_with_passes_are_solved():
    game = jzero.make("othello4")
    lines = [line[:-3] for line in match.random_openings(game, 120, 99) if len(line) > 9][:24]

    def minimax(states):  # for Black, a level at a time
        count = len(states.done)  # batches have one size, for one compilation
        now = host.facts(game, host.pick(states, np.resize(np.arange(count), 1024)))
        now = host.pick(now, slice(count))
        parent, action = np.nonzero(now.legal)
        if not len(parent):
            return now.result
        wide = np.resize(np.arange(len(parent)), 1024)
        children = host.advance(game, host.pick(states, parent[wide]), action[wide])
        below, sign = minimax(host.pick(children, slice(len(parent)))), 1 - 2 * now.to_play
        best = np.full(len(sign), -2.0)
        np.maximum.at(best, parent, below * sign[parent])
        return np.where(now.done, now.result, best * sign)

    states = host.replay(game, lines)
    exact = minimax(states) * (1 - 2 * states.player)
    run = jax.jit(lambda s: for_play(game, s, leaves.uniform(game), 300, 4)[0])
    tree = run(states)
    np.testing.assert_array_equal(play.conclude(tree)[1], exact)
    assert set(exact) == {-1, 0, 1} and (tree.plies[:, :-1, 16] > 1).any()


def test_enough_time_finds_a_move_that_the_prior_rules_out():
    """The first move's value is known only below it, and its prior is zero."""

    class Endless(Toy):
        def step(self, state, action):
            return jnp.where(state == 0, 1 + (action == 4), state)

        def legal_actions(self, state):
            return jnp.ones(ACTIONS, bool)

        def to_play(self, state):
            return 0 * state

    def evaluate(key, states):
        return Evaluation(
            jnp.tile(jnp.array([0, 0, 0, 0, -1e3]), (len(states), 1)), 0.5 * (states == 2)
        )

    tree, _ = jax.jit(lambda s: for_play(Endless(), s, evaluate, 400, 4))(np.zeros(1, np.int32))
    assert play.choice(edges_of(tree)) == 4


def test_a_full_tree_stops_and_pruning_keeps_the_most_visited_nodes():
    drawn = Toy()
    drawn.result *= 0  # no win ends the search

    @jax.jit
    def run(states):
        tree, counts = for_play(drawn, states, TOY.evaluator(2), 500, 4, size=300)
        return tree, counts, reuse.below(tree, reuse.find(tree, states))

    full, counts, pruned = jax.device_get(run(np.arange(12, dtype=np.int32)))
    assert full.room.min() == 0 and (full.size == counts.simulations + 1).all()
    for lane, size in enumerate(pruned.size):
        most = np.sort(full.totals[lane, : full.size[lane]])[::-1]
        assert size <= 150 and sorted(pruned.totals[lane, :size], reverse=True) == [*most[:size]]
        parent, action = pruned.parents[lane, 1:size], pruned.action_from_parent[lane, 1:size]
        assert (pruned.children_index[lane, parent, action] == np.arange(1, size)).all()
        assert (pruned.children_index[lane, :-1] >= 0).sum() == size - 1
        assert (TOY.next[pruned.states[lane, parent], action] == pruned.states[lane, 1:size]).all()
        assert not pruned.visits[lane, size:-1].any() and not pruned.plies[lane, size:-1].any()


def two_moves(states):
    """Idle lanes, thresholds, RAVE, reuse and walkers."""
    evaluate, active = FINITE.evaluator(3), states % 3 > 0
    options = {"simulations": 12, "active": active, "proofs": True}
    out = puct_policy(
        KEY, FINITE, states, evaluate, tree=new_tree(FINITE, states, 12, proofs=True), **options
    )
    kept, after = jzero.search.subtree(out.search_tree, out.action), FINITE.step(states, out.action)
    again = gumbel_policy(KEY, FINITE, after, evaluate, tree=kept, expand_threshold=1, **options)
    return (
        out.visits,
        again.visits,
        again.value,
        for_play(FINITE, states, evaluate, 20, 4)[0].values[:, 0],
    )


def test_results_are_the_same_when_indices_are_clipped(monkeypatch):
    states = ROOTS[:9] - 1500
    plain = jax.jit(lambda s: two_moves(s))(states)
    assert plain[1].sum() > 30 and not plain[0][states % 3 == 0].any()
    monkeypatch.setitem(rows._IN_RANGE, "mode", "clip")
    np.testing.assert_equal(*jax.device_get((plain, jax.jit(lambda s: two_moves(s))(states))))


def test_no_round_of_walkers_copies_the_tree():
    run = jax.jit(lambda s: for_play(TOY, s, TOY.evaluator(3), 775, 4))
    loops = run.lower(ROOTS[:3]).compile().as_text().split("ENTRY")[0]
    assert "[3,777,5]" in loops and not re.findall(r"\[3,777[,\d]*\]\S* copy\(", loops)


def test_misuse_is_refused():
    states = ROOTS[:2]
    with pytest.raises(jzero.JzeroError, match="proofs=True"):
        tree = new_tree(TOY, states, 4)
        puct_policy(KEY, TOY, states, TOY.evaluator(2), simulations=4, proofs=True, tree=tree)
    with pytest.raises(jzero.JzeroError, match=r"of shape \(2, 5\)"):
        wrong = Evaluation(jnp.zeros((2, 5)), jnp.zeros((2, 1)))
        puct_policy(KEY, TOY, states, lambda *_: wrong, simulations=4)


@pytest.mark.parametrize(
    ("visits", "values", "expected"),
    [
        ([100, 25, 0], [0.1, 0.2, 0.9], 1),  # bounds of 0.05 and 0.1
        ([100, 25, 0], [0.1, 0.14, 0.9], 0),
        ([100, 25, 9], [0.1, 0.14, 0.9], 0),  # too few visits to be trusted
        ([0, 0, 0], [0.1, 0.14, 0.9], 2),
    ],
)
def test_the_move_played_has_the_best_lower_bound(visits, values, expected):
    visits, values, none = np.float32([visits]), np.float32([values]), np.zeros((1, 3))
    edges = Edges(none + 1 / 3, visits, values, np.zeros(1), visits.sum(1), *[none] * 4)
    assert jax.jit(play.choice)(edges) == expected
