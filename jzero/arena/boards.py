"""A player on a board other than the one that it learned on."""

import dataclasses
import re

from jzero.arena.players import Player
from jzero.errors import JzeroError
from jzero.games import make
from jzero.games.base import Game
from jzero.games.board import BoardGame
from jzero.games.hex import Hex
from jzero.games.pgx_games import go_size


def _family(game: Game) -> str | None:
    """What games that differ only in size have in common, where the actions are cells."""
    if isinstance(game, BoardGame) and game.action_grid:
        return re.sub("[0-9].*", "", game.name)
    return "go" if go_size(game) else None


def moved(player: Player, game: Game) -> Player:
    """The player for `game`. A pooled network fits any size, and Hex with the swap rule."""
    own, net = player.style.game, player.style.net
    if own == game:
        return player
    if net is not None:
        refusal = f"{player.name} plays {own.name}, not {game.name}"
        if _family(own) is None or _family(own) != _family(game):
            raise JzeroError(refusal)
        if isinstance(own, Hex) and isinstance(game, Hex) and own.swap > game.swap:
            raise JzeroError(f"{refusal}: it needs the swap rule, as in {game.name}-swap")
        if net.family != "pooled":
            raise JzeroError(f"{refusal}: only a pooled network fits another board")
    return dataclasses.replace(player, style=player.style._replace(game=game))


def for_record(player: Player, game: Game) -> Player:
    """`moved`, but with the player's own swap rule, of which a record says nothing."""
    own = player.style.game
    if isinstance(own, Hex) and isinstance(game, Hex):
        game = make(f"hex{game.size}" + "-swap" * own.swap)
    return moved(player, game)


def note(player: Player, game: Game) -> str | None:
    """What to tell the user when `player`, as it was loaded, plays `game`."""
    own = player.style.game
    if player.style.net is None or own.action_grid == game.action_grid:
        return None
    return f"{player.name} learned on {own.name}, and is weaker and less exact on {game.name}"
