import csv

import pytest

from experiments import gomoku, heads, losses, parameters, recipe, supervised, warm_start
from experiments.runner import Lab

STUDIES = (heads, supervised, parameters, losses, warm_start, gomoku, recipe)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    (folder / "hex3.tsv").write_text("moves\tvalue\tbest\nb2\t-1\t\n")
    with Lab(folder, "smoke", workers=1, positions=folder) as lab:
        yield lab


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.__name__)
def test_a_study_runs_at_smoke_scale_and_is_not_run_twice(study, lab, tmp_path, capsys):
    assert list(study.SCALES) == ["smoke", "small", "paper"]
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
