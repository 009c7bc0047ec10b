import re
import time

from rich.live import Live

from jzero.config import Config
from jzero.formats.runs import RunFolder
from jzero.views.progress import Progress

LINE = {"loss": 3.5, "policy_loss": 2.5, "value_loss": 0.25, "total_games": 123_456, "score": 0.5}
LINE |= {"simulations_per_second": 12_345, "rating": 1650, "gain": 85, "gain_margin": 31}


def test_the_table_is_drawn_a_few_times_a_second_and_ends_whole(tmp_path, monkeypatch, capsys):
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "80"}.items():
        monkeypatch.setenv(name, value)
    frames, update = [], Live.update
    monkeypatch.setattr(Live, "update", lambda *x, **y: frames.append(update(*x, **y)))
    with Progress() as progress:
        progress.start(Config(), RunFolder(tmp_path), [])
        for iteration in range(1, 201):
            monkeypatch.setattr(time, "monotonic", lambda now=iteration / 100: now)
            progress.report({"iteration": iteration, **LINE}, 60)
    assert 4 <= len(frames) <= 10
    last = " ".join(re.findall(r" 200 .*", capsys.readouterr().out)[-1].split())
    assert last.startswith("200 3.500 2.500 0.250 123,456 12,345 50% 1650 (+85 +/- 31) 0:01:00")
