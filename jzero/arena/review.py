"""What a player thinks of every move of a game."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jzero.arena.analysis import Analysis, Analyst, Proof
from jzero.games import host
from jzero.records import sgf, walk
from jzero.records.record import Move, Record
from jzero.records.transcript import Play, Transcript

_MARKS = ((0.8, "??"), (0.3, "?"))  # by the value lost, on a scale where a win thrown away is 2
_LEAST_GAIN = 0.02  # another move is called better only by this much


class Judgement(NamedTuple):
    """Values are for the player who made the move."""

    number: int
    move: Move
    value: float  # of the position that it led to
    proof: Proof | None  # counting the move itself
    better: str | None = None
    better_value: float | None = None
    line: Sequence[str] = ()  # expected after the better move, and starting with it

    @property
    def loss(self) -> float:
        return 0.0 if self.better_value is None else self.better_value - self.value

    @property
    def mark(self) -> str:
        return next((mark for least, mark in _MARKS if self.loss >= least), "")


def at(analyst: Analyst, record: Record, ply: int) -> Analysis:
    """The position after this many moves. The rules alone may not know that the game is over."""
    states = record.position(ply)
    if ply < len(record.moves) or not record.over:
        return analyst.analyze(states)
    to_play, result = int(host.facts(record.game, states).to_play[0]), record.result or 0.0
    return Analysis(record.game, host.pick(states, 0), to_play, result * (1 - 2 * to_play) + 0, [])


def review(analyst: Analyst, record: Record) -> Iterator[Judgement]:
    """Searches each position once, and judges a move by the search that follows it."""
    before = at(analyst, record, 0)
    for number, move in enumerate(record.moves, 1):
        after = at(analyst, record, number)
        yield _judge(number, move, before, after)
        before = after


def _judge(number: int, move: Move, before: Analysis, after: Analysis) -> Judgement:
    sign = 1 if after.to_play == move.colour and move.name != "swap-sides" else -1
    proof = after.proof and Proof(sign * after.proof.value + 0, after.proof.plies + 1)
    judged = Judgement(number, move, sign * after.value + 0, proof)
    if not before.moves or (best := before.moves[0]).action == move.action:
        return judged
    value = best.proof.value if best.proof else before.value if best.q is None else -best.q
    if value < judged.value + _LEAST_GAIN:
        return judged
    return judged._replace(better=best.move, better_value=value, line=before.line or [best.move])


def _comment(judged: Judgement) -> str:
    colour, proof = ("Black", "White")[judged.move.colour], judged.proof
    text = f"{judged.move.name}{judged.mark}: {judged.value:+z.2f} for {colour}"
    text += f", {proof}." if proof else "."
    if judged.better:
        text += f" Better is {judged.better}: {judged.better_value:+z.2f}."
    return f"{judged.move.comment}\n\n{text}".strip()


def annotated(record: Record, judgements: Sequence[Judgement], reviewer: str) -> str:
    """SGF with a comment on each move, and the better line as a variation at each marked one."""
    variations = {}
    for ply, judged in enumerate(judgements):
        if judged.mark:
            line = Transcript([Play(name) for name in judged.line])
            variations[ply] = walk.follow(record.game, line, record.position(ply)).moves
    moves = tuple(judged.move._replace(comment=_comment(judged)) for judged in judgements)
    comment = f"{record.comment}\n\nReviewed by {reviewer}. Values run from -1 to +1.".strip()
    return sgf.text(dataclasses.replace(record, moves=moves, comment=comment), variations)
