import io

import pyspiel


class Keyboard(io.StringIO):
    def isatty(self):
        return True


def test_a_hint_gives_the_proof_and_the_line(trained, cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", Keyboard("hint\na1\nb1\na2\nb2\na3\nb3\nhint\nA4\n"))
    out = cli("play", f"{trained},sims=200", "--color", "both")
    _, first, *_, last, _, _ = out.replace("White> ", "Black> ").split("Black> ")
    assert "Expected line" in first and "win in" not in first
    assert "win in 1 for Black" in last and last.splitlines()[2].startswith("a4")
    assert "Game over: Black wins" in out


def test_the_model_plays_a_whole_game_against_itself_by_the_clock(trained, cli):
    out = cli("play", trained, "--color", "neither", "--seconds", 0.01)
    oracle = pyspiel.load_game("hex(board_size=4)").new_initial_state()
    for line in out.splitlines():
        if line.startswith(("Black plays", "White plays")):
            oracle.apply_action(4 * (int(line[-1]) - 1) + "abcd".index(line[-2]))
    assert oracle.is_terminal()
    assert f"Game over: {'Black' if oracle.returns()[0] > 0 else 'White'} wins." in out


def test_a_model_plays_on_another_board_and_says_so(trained, cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("e5\n"))
    out = cli("play", f"{trained},sims=0", "--game", "hex5")
    assert "learned on hex4" in out and out.count("White plays") == 1
    assert "not othello4" in cli("play", trained, "--game", "othello4", fails=True)
