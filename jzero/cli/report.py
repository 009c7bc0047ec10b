from pathlib import Path

from jzero.cli.common import parse, start_jax
from jzero.errors import JzeroError


def report(runs: list[Path], /, out: Path = Path("report.html")) -> None:
    """Writes one self-contained HTML page that compares runs.

    Args:
        runs: Run folders.
        out: The page.
    """
    if not runs:
        raise JzeroError("give at least one run folder")
    start_jax()
    from jzero.arena import analysis, elo, specs
    from jzero.formats import checkpoints, files
    from jzero.formats.runs import RunFolder
    from jzero.views.report import Run, page

    found = []
    for path in dict.fromkeys(runs):
        folder = RunFolder(path)
        config, history, openings = folder.config(), folder.history(), None
        if config.gate.games and history:
            for record, rating in zip(history, elo.training_elo(history)[0], strict=True):
                record["training_elo"] = rating
        if checkpoints.numbered(folder.checkpoints):
            openings = analysis.opening_values(specs.named(str(path.absolute()), None))
        found.append(Run(str(path), config, history, openings))
    files.write_text(out, page(found))
    print(f"Wrote {out}")


def main(args: list[str]) -> None:
    parse(report, "report", args)
