import json
import shutil

import numpy as np
import pytest

from jzero.config import Config, override
from jzero.formats import configs
from jzero.views import curves


def run(name, seed, scores, compiling=0, **options):
    """Each iteration takes a minute and evaluates 1,000 positions."""
    history = [
        {"iteration": i, "seconds": 60, "total_seconds": compiling + 60 * i, "evaluations": 1000}
        | ({} if score is None else {"score": score})
        for i, score in enumerate(scores, 1)
    ]
    options = {"game": "absent.module:Game", "seed": seed, "eval": {"games": 400}} | options
    return curves.Run(f"{name}-{seed}", override(Config(), options), history)


def setting(name, last, **options):
    return [run(name, seed, [0.1, x], **options) for seed, x in enumerate(last)]


def test_compiling_is_not_on_the_axis_and_a_gap_in_the_log_is():
    history = run("a", 0, [None] * 4, compiling=600).history
    del history[1:3]
    found = {name: list(curves.axis(history, name)) for name in curves.AXES}
    assert found == {
        "time": [1, 4],
        "evaluations": [1000, 4000],
        "iterations": [1, 4],
        "clock": [11, 14],
    }


def test_seeds_make_one_curve_whose_band_holds_their_spread():
    runs = [*setting("a", [0.4, 0.5]), run("a", 2, [0.1, 0.6, 0.9], iterations=3)]
    (panel,) = curves.figure(curves.grouped(runs), {"score": ""}, "evaluations").axes
    (mean,), (label,) = panel.get_legend_handles_labels()
    np.testing.assert_allclose(mean.get_xydata(), [[1000, 0.1], [2000, 0.5]])
    band = panel.collections[0].get_paths()[0].vertices
    assert label == "a-{0,1,2}" and band[:, 1].max() == pytest.approx(0.5 + 0.2484, abs=1e-3)


@pytest.mark.parametrize(
    ("base", "other", "options", "verdict"),
    [
        ([0.4, 0.5, 0.45], [0.8, 0.9, 0.85], {}, "is stronger than a-{0,1,2}: +40 ± 11 points"),
        ([0.3, 0.5, 0.7], [0.5, 0.7, 0.9], {}, "cannot be told from a-{0,1,2}: +20 ± 45 points"),
        ([1, 1], [1, 0.98], {}, "both always beat rave"),
        ([0.1, 0.1], [0.9, 0.9], {"eval": {"opponent": "random"}}, "eval options differ"),
        ([0.1, 0.1], [0.9], {}, "One seed cannot tell"),
        ([0.5, 0.5], [None, 0.9], {}, "+0 ± 3 points against rave, after 1 minutes"),
    ],
)
def test_the_verdict(base, other, options, verdict):
    runs = setting("a", base) + setting("b", other, net={"heads": 2}, **options)
    (found,) = curves.verdicts(curves.grouped(runs), "time")
    assert verdict in found


def test_runs_of_a_game_that_is_not_here_are_compared(tmp_path, cli):
    runs = setting("a", [0.1, 0.12]) + setting("b", [0.9, 0.88], net={"heads": 2})
    for name, config, history in [*runs, run("new", 0, [], net={"width": 9})]:
        configs.write(tmp_path / name / "config.toml", config)
        (tmp_path / name / "metrics.jsonl").write_text("\n".join(map(json.dumps, history)))
    folders = sorted(tmp_path.iterdir())
    for out in ("a.html", "a.PNG"):
        said = cli("report", *folders, "--against", "evaluations", "--out", tmp_path / out)
        assert "b-{0,1} is stronger than" in said and "after 2,000 positions" in said
    assert "b-{0,1} is stronger than" in (tmp_path / "a.html").read_text()
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_report_is_self_contained_and_keeps_names_as_text(trained, tmp_path, cli):
    odd = shutil.copytree(trained, tmp_path / "<script>$x^{$")
    cli("report", trained, odd, "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page
    assert page.count('src="') == page.count('src="data:') == 4 and page.count("<svg") == 2
