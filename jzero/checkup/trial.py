"""Runs one function on the device and on the CPU, and judges the two results."""

import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np

from jzero.errors import JzeroError


class Finding(NamedTuple):
    passed: bool
    detail: str


class Trial(NamedTuple):
    function: Callable[[Any], Any]
    inputs: Any
    judge: Callable[[Any, Any], Finding]  # of the device's result, then the CPU's
    on_cpu: Callable[[Any], Any] | None = None  # if the CPU is to run something more exact


def cpu() -> Any:
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        raise JzeroError("the check needs JAX's CPU too: add cpu to JAX_PLATFORMS") from None


@functools.cache
def _plainly() -> dict[str, Any]:
    """With no optimisation the CPU compiles quickly, and is a second opinion even on itself."""
    options = {"xla_backend_optimization_level": 0}
    quicker = options | {"xla_cpu_use_fusion_emitters": False}
    try:
        _prepare(abs, 0, cpu(), quicker)()
    except jax.errors.JaxRuntimeError:  # this XLA has no such option
        return options
    return quicker


def _prepare(function: Any, inputs: Any, device: Any, options: dict[str, Any]) -> Callable[[], Any]:
    placed = jax.device_put(inputs, device)
    lowered = jax.jit(function).lower(placed)
    return lambda: jax.device_get(lowered.compile(options)(placed))


def for_cpu(function: Any, inputs: Any) -> Callable[[], Any]:
    """Traces now, and compiles and runs when the result is called."""
    return _prepare(function, inputs, cpu(), _plainly())


def for_device(function: Any, inputs: Any) -> Callable[[], Any]:
    return _prepare(function, inputs, jax.local_devices()[0], {})


def run(trial: Trial) -> Finding:
    with ThreadPoolExecutor(1) as worker:
        found = worker.submit(for_device(trial.function, trial.inputs))
        expected = for_cpu(trial.on_cpu or trial.function, trial.inputs)()
    return trial.judge(found.result(), expected)


def distance(found: Any, expected: Any) -> float:
    """The length of the difference over the length expected. It is NaN if either holds one."""
    a, b = (
        np.concatenate([np.ravel(x).astype(float) for x in jax.tree.leaves(tree)])
        for tree in (found, expected)
    )
    return float(np.linalg.norm(a - b) / np.linalg.norm(b))
