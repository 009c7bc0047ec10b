"""Where a device's time goes, by JAX's profiler."""

import collections
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import jax

_LISTED = 15


class Launch(NamedTuple):
    name: str
    start: float
    length: float


def _launches(trace: Path) -> list[Launch]:
    """The first accelerator's kernels, or those of all CPU devices."""
    planes = list(jax.profiler.ProfileData.from_file(str(trace)).planes)
    if (backend := jax.default_backend()) == "cpu":
        events = [event for plane in planes for line in plane.lines for event in line.events]
        events = [event for event in events if "hlo_op" in dict(event.stats)]
    else:
        lines = [line for x in planes if re.match(r"/device:.PU:0", x.name) for line in x.lines]
        wanted = "XLA Ops" if backend == "tpu" else "Stream"
        events = [event for line in lines if line.name.startswith(wanted) for event in line.events]
    leaves = [x for x in events if not re.match(r"%?(while|cond|call)\b", x.name)]
    return [Launch(x.name, x.start_ns, x.duration_ns) for x in leaves]


def busy(launches: list[Launch]) -> float:
    """The share of the time from the first kernel to the last in which any runs."""
    first = reached = min(x.start for x in launches)
    idle = 0.0
    for _, start, length in sorted(launches, key=lambda x: x.start):
        idle += max(start - reached, 0)
        reached = max(reached, start + length)
    return 1 - idle / (reached - first)


def profile(job: Callable[[], float]) -> dict[str, Any]:
    """The dearest kinds of kernel in one run of `job`, and the share of it in which any runs."""
    with tempfile.TemporaryDirectory() as folder:
        with jax.profiler.trace(folder):
            job()
        launches = _launches(next(Path(folder).rglob("*.xplane.pb")))
    if not launches:
        return {"kernels": []}
    counts: collections.Counter[str] = collections.Counter()
    times: dict[str, float] = collections.defaultdict(float)
    for name, _, length in launches:
        kind = re.sub(r"([._]\d+)+$", "", name)[:100]
        counts[kind] += 1
        times[kind] += length
    total = sum(times.values())
    dearest = sorted(times, key=times.__getitem__, reverse=True)[:_LISTED]
    listed = [(kind, counts[kind], times[kind] / total) for kind in dearest]
    return {"busy": busy(launches), "kernels": listed}
