"""A run's rating: a chain of matches between its bare network and an earlier one, the rival.

The first network is zero. Each rival is rated once, when it takes over, and its error stays in
every later rating. Which network that is depends on counts alone, so luck adds no bias.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from jzero import devices
from jzero.agent.table import Tally
from jzero.config import Config
from jzero.learn.state import Rival, Shared

_ELO = 400 / math.log(10)
_SPACING = 8  # a match is due once the run has grown by one part in this many
_RIVAL_AGE = 1.5  # a rival is replaced once the run is this many times as long as it then was
_MOST_ROUNDS = 32


def difference(wins: float, draws: float, losses: float) -> tuple[float, float]:
    """In Elo, with its variance. One virtual draw keeps a clean sweep finite."""
    games = wins + draws + losses + 1
    score = (wins + (draws + 1) / 2) / games
    return _ELO * math.log(score / (1 - score)), _ELO**2 / (games * score * (1 - score))


def rate(
    config: Config, shared: Shared, duel: Callable[[Shared, Any], Tally]
) -> tuple[Shared, dict[str, float]]:
    """Plays a match if one is due, and gives its entries for the log.

    Matches grow rarer and longer together, so they keep one share of the run's time.
    """
    assert shared.rival is not None
    rival: Rival = devices.first(shared.rival._replace(weights=None))
    iteration = int(devices.first(shared.iteration))
    waited = iteration - int(rival.last_match)
    if waited < rival.last_match // _SPACING:
        return shared, {}
    rounds = range(min(max(waited // config.eval.every, 1), _MOST_ROUNDS))
    tallies = [devices.first(duel(shared, devices.replicate(np.int32(i)))) for i in rounds]
    wins, draws, losses = map(int, np.sum(tallies, axis=0))
    gain, variance = difference(wins, draws, losses)
    rating, variance = float(rival.rating) + gain, float(rival.variance) + variance
    entries = {
        "rating": rating,
        "rating_margin": 1.96 * variance**0.5,
        "rival": int(rival.iteration),
    }
    entries |= {"rival_wins": wins, "rival_draws": draws, "rival_losses": losses}

    weights, now = shared.rival.weights, np.int32(iteration)
    if iteration >= _RIVAL_AGE * rival.iteration:
        weights = devices.replicate(devices.first(shared.learner.player))
        rival = Rival(None, now, now, np.float32(rating), np.float32(variance))
    rival = devices.replicate(rival._replace(last_match=now))
    return shared._replace(rival=rival._replace(weights=weights)), entries
