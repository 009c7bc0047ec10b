import functools
import inspect
import re

import jax
import jax.numpy as jnp
import mctx
import numpy as np
import pytest

import jzero
from tests.search.reference import TOY

ROOTS = jnp.arange(8)
NAMES = ["muzero_policy", "gumbel_muzero_policy"]
min_max = functools.partial(mctx.qtransform_by_min_max, min_value=-3, max_value=3)


def recurrent_fn(params, key, action, embedding):
    states = TOY.step(embedding["state"], action)
    logits, value, _, _ = TOY.evaluator(2)(key, states)
    reward = params * jax.random.normal(key, value.shape)
    discount = jnp.where(TOY.is_terminal(states), 0, -0.9)
    step = mctx.RecurrentFnOutput(
        reward=reward, discount=discount, prior_logits=logits, value=value
    )
    return step, {"state": states}


def searcher(policy, simulations=40, masked=True, **options):
    def run(key):
        logits, value, _, _ = TOY.evaluator(2)(key, ROOTS)
        root = mctx.RootFnOutput(prior_logits=logits, value=value, embedding={"state": ROOTS})
        invalid = ~TOY.legal_actions(ROOTS) if masked else None
        return policy(0.1, key, root, recurrent_fn, simulations, invalid, **options)

    return jax.jit(run)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("options", [{}, {"max_depth": 2, "qtransform": min_max, "masked": False}])
def test_the_whole_output_is_mctxs(name, options):
    policies = getattr(jzero.search, name), getattr(mctx, name)
    ours, theirs = (searcher(policy, **options)(jax.random.key(1)) for policy in policies)
    assert isinstance(ours.search_tree, mctx.Tree)
    assert jax.tree.structure(ours) == jax.tree.structure(theirs)
    for a, b in zip(jax.tree.leaves(ours), jax.tree.leaves(theirs), strict=True):
        assert a.dtype == b.dtype
        np.testing.assert_allclose(a, b, atol=1e-5)


@pytest.mark.parametrize("name", NAMES)
def test_the_arguments_are_mctxs(name):
    ours, theirs = (inspect.signature(getattr(m, name)).parameters for m in (jzero.search, mctx))
    assert [(p.name, p.kind, p.default) for p in ours.values()] == [
        (p.name, p.kind, p.default) for p in theirs.values()
    ]


@pytest.mark.parametrize("name", NAMES)
def test_no_simulation_copies_the_tree(name):
    program = searcher(getattr(jzero.search, name), 776).lower(jax.random.key(0)).compile()
    loops = program.as_text().split("ENTRY")[0]
    assert "[8,777,5]" in loops
    assert not re.findall(r"\[8,777[,\d]*\]\S* copy\(", loops)
