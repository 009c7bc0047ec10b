import copy

import jax
import pytest

from jzero import Prediction
from jzero.formats.sgf import PlayedGame
from jzero.search import Evaluation

RELEASED = {
    Prediction: "logits value q owner future",
    Evaluation: "prior_logits value q played",
    PlayedGame: "black white actions colours result resigned",
}


@pytest.mark.parametrize("kind", RELEASED)
def test_a_tuple_unpacks_as_it_did_in_the_releases(kind):
    fields = {name: i for i, name in enumerate(RELEASED[kind].split())}
    made = kind(**fields)
    assert [*made] == [*fields.values()] and made._asdict() == fields
    assert [*made._replace(**{kind._fields[0]: 9})] == [9, *made[1 : len(fields)]]
    assert copy.deepcopy(made) == made == jax.jit(lambda x: x)(made)


@pytest.mark.parametrize("kind", RELEASED)
def test_a_later_field_is_never_lost(kind):
    last = kind._fields[-1]
    made = kind(*range(len(RELEASED[kind].split())))._replace(**{last: 7})
    for again in (kind(*made), kind(**made._asdict()), copy.copy(made), jax.tree.map(int, made)):
        assert getattr(again, last) == 7
