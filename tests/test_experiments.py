import csv

import pytest

from experiments import (
    cards,
    gobang,
    gomoku,
    heads,
    losses,
    parameters,
    recipe,
    supervised,
    warm_start,
)
from experiments.__main__ import main
from experiments.results import Results
from experiments.runner import Lab
from jzero.errors import JzeroError

STUDIES = (heads, supervised, parameters, losses, warm_start, gobang, gomoku, recipe, cards)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    (folder / "hex3.tsv").write_text("moves\tvalue\tbest\nb2\t-1\t\n")
    with Lab(folder, "smoke", workers=1, positions=folder) as lab:
        yield lab


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.__name__)
def test_a_study_runs_at_smoke_scale_and_is_not_run_twice(study, lab, tmp_path, capsys):
    medium = ["medium"] * (study in (heads, losses, warm_start))
    assert list(study.SCALES) == ["smoke", "small", *medium, "paper"]
    lab.folder, tables = tmp_path, []
    for _ in range(2):
        lab.results = type(lab.results)()
        study.run(lab, study.SCALES["smoke"])
        tables.append((lab.results.table(), capsys.readouterr().out))
    assert tables[0][1] and tables[1] == (tables[0][0], "")
    lab.results.write(tmp_path)
    with (tmp_path / "results.csv").open() as file:
        assert len(list(csv.DictReader(file))) == len(lab.results.findings) > 1
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_study_without_the_scale_says_which_it_has(tmp_path):
    with pytest.raises(JzeroError, match="gomoku has no medium scale; it has smoke, small, paper"):
        main("gomoku", "medium", tmp_path)


def test_seeds_that_disagree_widen_a_score_and_seeds_that_agree_leave_it():
    def interval(*wins):
        results = Results()
        games = [x for won in wins for x in [1] * won + [-1] * (100 - won)]
        results.score("", "", games, seeds=len(wins))
        return results.findings[0][2:5]

    assert interval(50, 50, 50) == pytest.approx((50, 44.4, 55.6), abs=0.05)  # Wilson's
    assert interval(40, 50, 60) == pytest.approx((50, 25.2, 74.8), abs=0.05)  # 4.303 * 10 / 3^0.5
