"""Random games against OpenSpiel, and against plain Python where it lacks the game."""

import jax
import numpy as np
import pyspiel
import pytest

import jzero
from jzero.games import host

HEX_STEPS = ((-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0))
COMPASS = [(r, c) for r in (-1, 0, 1) for c in (-1, 0, 1) if r or c]


class PlainOthello:
    def __init__(self, n):
        h = n // 2
        self.n, self.player = n, 0
        self.stones = {(h - 1, h): 0, (h, h - 1): 0, (h - 1, h - 1): 1, (h, h): 1}

    def flips(self, action, player):
        cell, found = divmod(action, self.n), []
        for dr, dc in COMPASS if cell not in self.stones else []:
            run, at = [], (cell[0] + dr, cell[1] + dc)
            while self.stones.get(at) == 1 - player:
                run.append(at)
                at = (at[0] + dr, at[1] + dc)
            found += run if self.stones.get(at) == player else []
        return found

    def moves(self, player):
        return [a for a in range(self.n**2) if self.flips(a, player)]

    def is_terminal(self):
        return not self.moves(self.player) and not self.moves(1 - self.player)

    def legal_actions(self):
        return self.moves(self.player) or [self.n**2]

    def current_player(self):
        return self.player

    def apply_action(self, action):
        if action < self.n**2:
            for cell in [*self.flips(action, self.player), divmod(action, self.n)]:
                self.stones[cell] = self.player
        self.player ^= 1

    def returns(self):
        return [np.sign(sum(1 - 2 * p for p in self.stones.values()))]


def spiel(name):
    return pyspiel.load_game(name).new_initial_state


ORACLES = {
    **{f"hex{n}": spiel(f"hex(board_size={n})") for n in (3, 9, 11, 12, 19)},
    **{f"hex{n}-swap": spiel(f"hex(board_size={n},swap=true)") for n in (3, 5)},
    "othello8": spiel("othello"),
    **{f"othello{n}": lambda n=n: PlainOthello(n) for n in (4, 5, 6, 7, 9, 10)},
    "connect4": spiel("connect_four"),
    "connect4-5x5": spiel("connect_four(rows=5,columns=5)"),
    "connect4-9x4": spiel("connect_four(rows=4,columns=9)"),
    **{f"gobang{n}": spiel(f"mnk(m={n},n={n},k=4)") for n in (4, 6)},
    **{f"gomoku{n}": spiel(f"mnk(m={n},n={n},k=5)") for n in (5, 15)},
}


@pytest.mark.parametrize("name", ORACLES)
def test_random_games_agree_with_the_oracle(name):
    game, rng = jzero.make(name), np.random.default_rng(0)
    others = [ORACLES[name]() for _ in range(6 if game.num_actions > 45 else 40)]
    states = host.start(game, len(others))
    for _ in range(game.max_moves + 1):
        now, actions = host.facts(game, states), []
        for i, other in enumerate(others):
            assert now.done[i] == other.is_terminal()
            assert now.result[i] == (other.returns()[0] if now.done[i] else 0)
            actions.append(-1 if now.done[i] else int(rng.choice(other.legal_actions())))
            if not now.done[i]:
                assert list(np.flatnonzero(now.legal[i])) == sorted(other.legal_actions())
                assert now.to_play[i] == other.current_player()
                other.apply_action(actions[-1])
        if now.done.all():
            return
        states = host.advance(game, states, actions)
    pytest.fail("a game outlasted max_moves")


@pytest.mark.parametrize("name", ["gobang4", "gobang7", "gomoku5", "gomoku8", "gomoku19"])
def test_every_line_wins_whichever_stone_comes_last(name):
    game = jzero.make(name)
    n, k, boards, last = game.width, game.length, [], []
    for r, c in np.ndindex(n, n):
        for dr, dc in ((0, 1), (1, 0), (1, 1), (1, -1)):
            if r + dr * (k - 1) < n and 0 <= c + dc * (k - 1) < n:
                cells = [(r + i * dr) * n + c + i * dc for i in range(k)]
                for cell in cells:
                    boards.append(np.isin(np.arange(n * n + 1), [x for x in cells if x != cell]))
                    last.append(cell)
    states = host.start(game, len(last)).replace(position=np.array(boards, np.int8))
    assert (host.advance(game, states, last).result == 1).all()
    as_white = states.replace(player=states.player + 1)
    assert not host.advance(game, as_white, last).done.any()


def black_joins(board):
    n = len(board)
    reached = [(0, c) for c in range(n) if board[0, c] > 0]
    for r, c in reached:
        for cell in ((r + dr, c + dc) for dr, dc in HEX_STEPS):
            if 0 <= min(cell) <= max(cell) < n and board[cell] > 0 and cell not in reached:
                reached.append(cell)
    return any(r == n - 1 for r, _ in reached)


@pytest.mark.parametrize("size", [3, 8, 19])
def test_a_hex_playout_fills_the_board_fairly_and_agrees_with_a_flood_fill(size):
    game = jzero.make(f"hex{size}")
    state = host.pick(host.replay(game, [[1]]), 0)
    keys = jax.random.split(jax.random.key(0), 200)
    rewards, played = jax.device_get(jax.jit(jax.vmap(game.playout, (0, None)))(keys, state))
    assert (played.sum(2) == [(size**2 - 1) // 2, size**2 // 2]).all()
    assert not played[:, :, 1].any()
    assert np.abs(np.delete(played[:, 0].mean(0), 1) - 0.5).max() < 0.15
    for reward, (_, white) in zip(rewards[:40], played, strict=False):
        assert (reward[0] > 0) == black_joins(np.where(white, -1, 1).reshape(size, size))


def test_a_general_playout_has_the_value_of_random_play():
    game, rng, results = jzero.make("connect4-4x4"), np.random.default_rng(0), []
    for _ in range(2000):
        other = spiel("connect_four(rows=4,columns=4)")()
        while not other.is_terminal():
            other.apply_action(rng.choice(other.legal_actions()))
        results.append(other.returns()[0])
    keys = jax.random.split(jax.random.key(0), 2000)
    rewards = jax.jit(jax.vmap(lambda key: game.playout(key, game.init())[0][0]))(keys)
    for result in (-1, 0, 1):
        assert np.mean(rewards == result) == pytest.approx(results.count(result) / 2000, abs=0.05)


def test_a_finished_game_stays_as_it_is():
    game = jzero.make("hex3")
    state = host.pick(host.replay(game, [host.parse_line(game, "a1 b1 A2 b2 a3")]), 0)
    assert game.rewards(game.step(state, 8)).tolist() == [1, -1]
    assert not game.legal_actions(state).any()


def test_every_listed_size_can_be_made_and_names_its_moves():
    sizes = {"hex": (3, 19), "othello": (4, 10), "gobang": (4, 19), "gomoku": (5, 20)}
    for kind, (low, high) in sizes.items():
        for size in range(low, high + 1):
            game = jzero.make(f"{kind}{size}")
            actions = list(range(game.num_actions))
            assert [game.parse_action(game.action_name(a).upper()) for a in actions] == actions
        for size in (low - 1, high + 1):
            with pytest.raises(jzero.JzeroError, match=f"from {low} to {high}"):
                jzero.make(f"{kind}{size}")
    assert jzero.make("hex9").action_name(2 * 9 + 1) == "b3"
