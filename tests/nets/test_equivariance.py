from dataclasses import replace

import jax
import numpy as np
import pytest
from flax import traverse_util

import jzero
from jzero import learn
from jzero.agent.view import Agent, mirrors
from jzero.arena import match
from jzero.config import NetConfig
from jzero.games import host
from jzero.nets import equivariance, growth
from jzero.nets.heads import ExtraHead
from tests.nets.test_growth import random_weights

KEY = jax.random.key(0)
NET = NetConfig(blocks=2, width=14, dense=5, lines=True, batch_norm=True, equivariant=True)
HEADS = tuple(ExtraHead(per, per, (2,)) for per in ("position", "action", "cell"))


def tied(agent, weights):
    return jax.jit(lambda w: {k: equivariance.tied(agent.mirrors, x) for k, x in w.items()})(
        weights
    )


def positions(agent):
    return agent.observe(host.replay(agent.game, match.random_openings(agent.game, 4, 3)))


def asymmetry(agent, weights):
    """The most that any output on a turned board differs from the turned output."""
    seen, apply, worst = np.asarray(positions(agent)), jax.jit(agent.network.apply), 0
    plain = apply(weights, seen)
    for cells, actions in zip(*agent.game.symmetries(), strict=True):

        def turned(x, cells=cells):
            return x.reshape(len(x), len(cells), -1)[:, cells].reshape(x.shape)

        out = apply(weights, turned(seen))
        pairs = [(out.value, plain.value), (out.q, plain.q[:, actions])]
        pairs.append((out.logits, plain.logits[:, actions]))
        if agent.extra_heads:
            pairs.append((out.extra["position"], plain.extra["position"]))
            pairs.append((out.extra["action"], plain.extra["action"][:, actions]))
            pairs.append((out.extra["cell"], turned(plain.extra["cell"])))
        worst = max(worst, *(np.abs(a - b).max() for a, b in pairs))
    return worst


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("othello4", {"legal_plane": True, "future_head": True}),
        ("othello4", {"lines": False, "pointwise": False, "batch_norm": False}),
        ("hex4-swap", {}),
        ("gobang5", {"winning_lines": True}),
        ("connect4-5x4", {"winning_lines": True, "turn_plane": True}),
    ],
)
def test_tied_weights_answer_a_turned_board_with_the_turned_answer(name, parts):
    agent = Agent(jzero.make(name), replace(NET, **parts), HEADS)
    free = random_weights(agent)
    assert asymmetry(agent, tied(agent, free)) < 1e-4 < 0.05 < asymmetry(agent, free)


@pytest.mark.parametrize(
    ("name", "count"),
    [("othello6", 3), ("hex5", 1), ("connect4", 1), ("breakthrough5", 0), ("pig", 0)],
)
def test_a_game_has_the_mirrors_that_its_heads_can_follow(name, count):
    assert len(mirrors(jzero.make(name))) == count


@pytest.mark.parametrize(
    ("name", "parts"),
    [("breakthrough5", {}), ("connect4", {"lines": False}), ("hex4", {"family": "residual"})],
)
def test_a_network_that_cannot_be_tied_is_refused(name, parts):
    with pytest.raises(jzero.JzeroError, match=r"net\.equivariant needs"):
        Agent(jzero.make(name), replace(NET, **parts)).check()


def test_training_and_growth_keep_the_weights_tied():
    agent = Agent(jzero.make("othello4"), replace(NET, width=8, owner_head=False))
    trainer = learn.Trainer(agent, learn.TrainConfig(batch=8, warmup=0))
    selfplay = learn.SelfPlay(
        agent,
        learn.SearchConfig(simulations=2),
        learn.SelfPlayConfig(lanes=4, plies=24, full_every=1),
    )

    @jax.jit
    def trained():
        first, games, replay = trainer.init(KEY), selfplay.new_games(), selfplay.new_replay(1)
        replay = selfplay.play(KEY, first.player, 0, games, replay)[1]
        batch = trainer.sampler(replay, selfplay.pool(0, replay))(KEY)
        last = jax.lax.fori_loop(0, 5, lambda _, x: trainer.update(KEY, x, batch)[0], first)
        return first.player, last.player

    first, last = trained()
    assert np.abs(last["params"]["tower"]["points_kernel"]).max() > 0.001
    assert max(asymmetry(agent, first), asymmetry(agent, last)) < 1e-4
    large = agent._replace(net=replace(agent.net, blocks=4, width=16))
    flat = (traverse_util.flatten_dict(x, sep=":") for x in (last, jax.jit(large.init)(KEY)))
    grown = traverse_util.unflatten_dict(growth.grow(*jax.device_get(list(flat))), sep=":")
    jax.tree.map(
        lambda a, b: np.testing.assert_allclose(a, b, atol=1e-6), tied(large, grown), grown
    )
