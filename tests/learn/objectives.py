"""Users' objectives and selection rules, sound and broken."""

import jax.numpy as jnp

import jzero
from jzero.learn import Head, Objective, ValueTarget
from tests import own


class Moves(Head):
    per, shape = "action", (2,)
    weight = 2

    def target(self, game):
        return jnp.stack([game.row(0).legal, game.row(0).played], -1)


class Stones(Head):
    per = "cell"

    def target(self, game):
        return game.row(0).observation[..., 0]


class Timid(Objective):
    power: int = 2
    kind: str = "value"
    on: bool = True

    def loss(self, fit, target):
        return fit.out.value**self.power


class Column(Objective):
    def loss(self, fit, target):
        return fit.out.value[:, None]


class NoLoss(Objective):
    pass


class Typo(ValueTarget):
    def target(self, game):
        return game.result


class WrongPer(Moves):
    per = "cell"


class Unturned(Moves):
    per = "position"


class Policy(Timid):
    pass


class OwnMoves(own.Normed):
    def finish(self, logits, value):
        return jzero.Prediction(logits, value, extra={"moves": jnp.stack([logits, -logits], -1)})


def one_score(edges):
    return edges.raw_value


def last_move(edges):
    return jnp.cumsum(jnp.ones_like(edges.prior), -1)
