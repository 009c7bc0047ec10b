import shutil

import nbclient
import nbformat

from tests import support


def execute(name, folder, **settings):
    """Runs a notebook with `settings` added to its cell of settings. Returns all its output."""
    book = nbformat.read(support.ROOT / "experiments" / name, 4)
    assert book.cells[0].source.startswith("SOURCE = ")
    options = {k: v for k, v in support.TINY.items() if k != "game"}
    cell = next(cell for cell in book.cells if cell.source.startswith("GAME = "))
    for key, value in ({"GAME": "hex4", "MINUTES": 0.001, "OPTIONS": options} | settings).items():
        cell.source += f"\n{key} = {value!r}"
    nbclient.NotebookClient(book, timeout=600, resources={"metadata": {"path": folder}}).execute()
    return str([cell.get("outputs") for cell in book.cells])


def test_the_training_notebook_resumes_plots_and_plays(tmp_path, trained):
    (tmp_path / "runs").mkdir()
    shutil.copytree(trained, tmp_path / "runs/hex4")
    output = execute("train.ipynb", tmp_path)
    assert "Resuming after 12 iterations" in output
    assert "image/png" in output and "image/svg+xml" in output


def test_the_speed_notebook(tmp_path):
    output = execute("speed.ipynb", tmp_path, LANES=2, SIMULATIONS=[4])
    assert output.count("a second") == 5 and "in 32 games" in output
