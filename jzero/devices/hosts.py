"""Several hosts in one run."""

import contextlib
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils

from jzero.errors import JzeroError


def join(coordinator: str, hosts: int, host_id: int, timeout: int = 300) -> None:
    """Joins the other hosts of a run. Host 0 listens on `coordinator`, an address:port."""
    jax.distributed.initialize(
        coordinator,
        hosts,
        host_id,
        coordinator_bind_address=coordinator,
        cluster_detection_method="deactivate",
        initialization_timeout=timeout,
        heartbeat_timeout_seconds=60,
    )


def several_hosts() -> bool:
    return jax.process_count() > 1


def is_writer() -> bool:
    """One host writes the run folder."""
    return jax.process_index() == 0


def from_every_host(value: Any) -> np.ndarray:
    """[hosts, ...]. Every host must call it at the same point."""
    if not several_hosts():
        return np.asarray(value)[None]
    return np.asarray(multihost_utils.process_allgather(np.asarray(value)))


@contextlib.contextmanager
def explained_failures() -> Iterator[None]:
    """Turns a lost host or exhausted memory into an error that says so."""
    try:
        yield
    except JzeroError:
        raise
    except (jax.errors.JaxRuntimeError, ValueError, MemoryError) as error:
        cause = str(error).partition("\n")[0][:200]
        if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in cause:
            raise JzeroError(f"out of memory: {cause}") from error
        if several_hosts():
            raise JzeroError(
                f"lost contact with another host ({cause}); "
                "--resume goes on from the last checkpoint"
            ) from error
        raise
