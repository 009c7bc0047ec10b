"""The folder of results. Everything is appended as it comes, so a part cut short loses nothing."""

import json
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from benchmarks.accelerator.children import Child

Findings = dict[str, Any]
_LOGGED = 10_000  # characters from each end of a child's output and errors


def _ends(text: str) -> str:
    return text if len(text) <= 2 * _LOGGED else f"{text[:_LOGGED]}\n[...]\n{text[-_LOGGED:]}"


class Results:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.failures = folder, 0

    def _append(self, name: str, text: str) -> None:
        with (self.folder / name).open("a", encoding="utf-8") as file:
            file.write(text + "\n")

    def say(self, *lines: str) -> None:
        print(*lines, sep="\n", flush=True)
        self._append("report.md", "\n".join(lines))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = [f"| {' | '.join(cells)} |" for cells in (header, *rows)]
        self.say("", lines[0], "|---|" + "--:|" * (len(header) - 1), *lines[1:], "")

    def keep(self, child: Child, essential: bool = True, **more: Any) -> Findings:
        """Saves what a child that has ended found, even if it then failed."""
        fault = child.fault()
        found = {"job": child.name, "fault": fault, **child.findings(), **more}
        self._append("results.jsonl", json.dumps(found))
        log = f"==== {child.name}", _ends(child.output()), _ends(child.errors())
        self._append("log.txt", "\n".join(log))
        self.say(f"- {child.name}: {f'FAILED, {fault}' if fault else 'done'}")
        self.failures += bool(fault and essential)
        return found


def median(found: Findings, name: str) -> float | None:
    return statistics.median(found[name]) if name in found else None


def spread(found: Findings, name: str) -> str:
    if name not in found:
        return ""
    return f"{median(found, name):,.0f} ({min(found[name]):,.0f} to {max(found[name]):,.0f})"


def ratio(one: float | None, other: float | None, form: str) -> str:
    return format(one / other, form) if one and other else ""
