"""Games whose pieces move: their rules, cells and names, against OpenSpiel and Pgx."""

import io

import numpy as np
import pyspiel
import pytest

import jzero
from jzero import records
from jzero.games import host, names
from jzero.games.breakthrough import Breakthrough
from jzero.records import sgf_writer
from jzero.views import svg, text


def legal_names(game, states, lane=0):
    legal = np.flatnonzero(host.facts(game, states).legal[lane])
    return {names.name(game, states, action, lane): int(action) for action in legal}


@pytest.mark.parametrize("size", [5, 6, 8])
def test_breakthrough_agrees_with_openspiel(size):
    """Its first player starts at the top, so its rows are numbered the other way."""
    game, rng = jzero.make(f"breakthrough{size}"), np.random.default_rng(0)

    def ours(name):
        return f"{name[0]}{size + 1 - int(name[1])}{name[2]}{size + 1 - int(name[3])}"

    for _ in range(6):
        other = pyspiel.load_game(f"breakthrough(rows={size},columns={size})").new_initial_state()
        states = host.start(game, 1)
        while not other.is_terminal():
            theirs = {ours(other.action_to_string(a)): a for a in other.legal_actions()}
            moves = legal_names(game, states)
            assert moves.keys() == theirs.keys()
            assert host.facts(game, states).to_play == other.current_player()
            # Captures come first half of the time, so that some games end with no piece left.
            takes = [x for x, a in theirs.items() if other.action_to_string(a).endswith("*")]
            move = str(rng.choice(takes if takes and rng.random() < 0.5 else sorted(theirs)))
            assert game.parse_action(move) == names.read(game, states, move) == moves[move]
            other.apply_action(theirs[move])
            states = host.advance(game, states, [moves[move]])
        now = host.facts(game, states)
        assert now.done and now.result == other.returns()[0]


def test_breakthrough_keeps_the_contract_and_shows_both_players_the_same_view():
    game = jzero.make("breakthrough5")
    jzero.check_game(game)
    black = records.parse("a1b2 e5e4", game).final
    white = black.replace(position=-black.position[:, ::-1], player=black.player + 1)
    black, white = host.pick(black, 0), host.pick(white, 0)
    assert (game.observe(black) == game.observe(white)).all()
    assert (game.orient(white, game.legal_actions(white)) == game.legal_actions(black)).all()


def test_taking_the_last_piece_wins_breakthrough():
    game, board = jzero.make("breakthrough5"), np.zeros((1, 5, 5), np.int8)
    board[0, 3, 0], board[0, 2, 1] = 1, -1
    states = host.start(game, 1).replace(position=board)
    assert host.facts(game, host.advance(game, states, [game.parse_action("a2b3")])).result == 1


def test_moves_are_read_in_any_notation_and_saved_by_name():
    game = jzero.make("breakthrough5")
    record = records.parse("1. A1-A2 b5b4 2. a2a3b4xa3", game)
    assert [move.name for move in record.moves] == ["a1a2", "b5b4", "a2a3", "b4a3"]
    assert records.parse(sgf_writer.text(record)).actions == record.actions
    for line, cause in [("a1a2 b5b4 a2a1", "move 3, 'a2a1', is illegal"), ("a1", "not a move")]:
        with pytest.raises(jzero.JzeroError, match=cause):
            records.parse(line, game)


def test_a_games_own_names_for_its_moves_are_read_back():
    class Spoken(Breakthrough):
        def move_name(self, state, action):
            return f"{'BW'[state.player]}/{self.cell_name(action // 3)}/{'<^>'[action % 3]}"

    game = Spoken(5)
    record = records.parse("b/a1/> W/E5/^", game)
    assert record.actions == records.parse("a1b2 e5e4", jzero.make("breakthrough5")).actions
    with pytest.raises(jzero.JzeroError, match="not a legal move in this position"):
        records.parse("w/a1/>", game)


def test_gardner_chess_moves_the_piece_that_its_cells_say():
    """Pgx makes the move, and the board must change in just those two cells."""
    game, rng, promoted = jzero.make("pgx:gardner_chess"), np.random.default_rng(0), set()
    states = host.start(game, 1)
    for _ in range(150):
        if host.facts(game, states).done:
            states = host.start(game, 1)
        before, moves = host.boards(game, states)[0], legal_names(game, states)
        move = str(rng.choice([x for x in moves if len(x) == 5] or list(moves)))
        source, target = host.move_cells(game, states)[moves[move]]
        assert move[:4] == game.cell_name(source) + game.cell_name(target)
        assert names.read(game, states, move.removesuffix("q")) == moves[move]
        states = host.advance(game, states, [moves[move]])
        piece = before.flat[source]
        if move[4:]:
            promoted.add((int(piece), move[4]))
            piece *= ".pnbrq".index(move[4])
        expected = before.ravel().copy()
        expected[[source, target]] = 0, piece
        assert (host.boards(game, states).ravel() == expected).all()
    assert {side for side, _ in promoted} == {1, -1} and {x for _, x in promoted} == set("qrbn")


def test_chess_is_drawn_with_its_pieces_and_coordinates():
    game = jzero.make("pgx:gardner_chess")
    state = host.pick(host.start(game, 1), 0)
    rows = ["".join(line.split()) for line in text.board(game, state).splitlines()]
    assert rows == ["abcde", "5♜♞♝♛♚", "4♟♟♟♟♟", "3.....", "2♙♙♙♙♙", "1♖♘♗♕♔"]
    assert svg.board(game, state).count("♟") == 5


def test_breakthrough_is_played_in_the_terminal(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("a1a3\nA1-B2\nquit\n"))
    out = cli("play", "random", "--game", "breakthrough5", "--color", "both")
    assert "a1a3 is not legal here" in out and "Reach the far row" in out
    assert " 2  . [X] .  .  .\n 1  .  X  X  X  X" in out
