"""Several hosts in one run: joining them, and what passes between them.

Hosts talk through their devices, so large arrays travel in pieces that any chip has room for.
"""

import contextlib
import json
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils

from jzero.devices import flags
from jzero.errors import JzeroError

PIECE_BYTES = 2**22
_SHORTEST_PIECE = 2**10
_HOST_PATIENCE = "--xla_cpu_collective_timeout_seconds=86400"  # heartbeats find a lost host
_given_id: int | None = None  # a TPU numbers its hosts itself, whatever ids they were given


def join(coordinator: str, hosts: int, host_id: int, timeout: int = 300) -> None:
    """Joins the other hosts of a run. Host 0 listens on `coordinator`, an address:port."""
    global _given_id
    _initialize(
        coordinator_address=coordinator,
        num_processes=hosts,
        process_id=host_id,
        coordinator_bind_address=coordinator,
        cluster_detection_method="deactivate",
        initialization_timeout=timeout,
    )
    _given_id = host_id


def join_pod() -> None:
    """Joins the hosts that JAX finds by itself: those of a TPU pod, or of a Slurm or MPI job."""
    try:
        _initialize()
    except JzeroError:
        raise
    except ValueError as error:
        raise JzeroError(
            "--pod found no TPU pod and no Slurm or MPI job: give --coordinator, --hosts and "
            "--host-id instead"
        ) from error


def _initialize(**cluster: Any) -> None:
    if jax.distributed.is_initialized():
        return
    if flags.started():
        raise JzeroError("JAX has already started: hosts must be joined before any other JAX work")
    flags.add(_HOST_PATIENCE)
    handler = signal.getsignal(signal.SIGTERM) or signal.SIG_DFL
    try:
        jax.distributed.initialize(**cluster, heartbeat_timeout_seconds=60)
    except (RuntimeError, OSError) as error:
        raise JzeroError(f"cannot join the other hosts: {_cause(error)}") from error
    # JAX has just taken SIGTERM for a preemption notice of its own, which nothing here reads.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, handler)


def several_hosts() -> bool:
    return jax.process_count() > 1


def check_joined() -> None:
    """A pod's hosts see each other's chips even if they have not been joined."""
    if several_hosts() and not jax.distributed.is_initialized():
        raise JzeroError(f"this is one of a pod's {jax.process_count()} hosts: add --pod")


def is_writer() -> bool:
    """One host reads and writes the run folder."""
    return (jax.process_index() if _given_id is None else _given_id) == 0


# Every host must call each of the next four at the same point.


def from_every_host(value: Any) -> np.ndarray:
    """[hosts, ...], of a small value."""
    if not several_hosts():
        return np.asarray(value)[None]
    return np.asarray(multihost_utils.process_allgather(np.asarray(value)))


def to_writer(x: np.ndarray) -> np.ndarray | None:
    """[hosts, ...] on the writer, and None elsewhere."""
    if not several_hosts():
        return x[None]
    whole = np.empty((jax.process_count(), x.nbytes), np.uint8) if is_writer() else None
    for start, words in _pieces(x):
        found = from_every_host(words).view(np.uint8)
        if whole is not None:
            whole[:, start : start + PIECE_BYTES] = found[:, : x.nbytes - start]
    return None if whole is None else whole.view(x.dtype).reshape(len(whole), *x.shape)


def from_writer(x: np.ndarray) -> np.ndarray:
    """The writer's array. The others give one of the same shape and type."""
    if not several_hosts():
        return x
    copy = np.empty(x.nbytes, np.uint8)
    for start, words in _pieces(x):
        found = np.asarray(multihost_utils.broadcast_one_to_all(words, is_source=is_writer()))
        copy[start : start + PIECE_BYTES] = found.view(np.uint8)[: x.nbytes - start]
    return copy.view(x.dtype).reshape(x.shape)


def ask_writer(question: Callable[[], Any]) -> Any:
    """Runs `question` on the writer alone. All get its answer, as JSON holds it, or its error."""
    if not several_hosts():
        return question()
    reply = {}
    if is_writer():
        try:
            reply = {"answer": question()}
        except JzeroError as error:
            reply = {"error": str(error)}
    text = json.dumps(reply).encode()
    length = from_writer(np.array([len(text)]))[0]
    reply = json.loads(from_writer(np.frombuffer(text.ljust(length)[:length], np.uint8)).tobytes())
    if "error" in reply:
        raise JzeroError(reply["error"])
    return reply["answer"]


def _pieces(x: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each piece's place and bits. Padding leaves few lengths, since each is compiled."""
    flat = np.ascontiguousarray(x).reshape(-1).view(np.uint8)
    for start in range(0, len(flat), PIECE_BYTES):
        piece, length = flat[start : start + PIECE_BYTES], _SHORTEST_PIECE
        while length < len(piece):
            length *= 16
        yield start, np.pad(piece, (0, length - len(piece))).view(np.uint32)


def _cause(error: BaseException) -> str:
    return str(error).partition("\n")[0][:200]


@contextlib.contextmanager
def explained_failures() -> Iterator[None]:
    """Turns a lost host or exhausted memory into an error that says so."""
    try:
        yield
    except JzeroError:
        raise
    except (jax.errors.JaxRuntimeError, ValueError, MemoryError) as error:
        if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in _cause(error):
            raise JzeroError(f"out of memory: {_cause(error)}") from error
        if several_hosts():
            raise JzeroError(
                f"lost contact with another host ({_cause(error)}); "
                "--resume goes on from the last checkpoint"
            ) from error
        raise
