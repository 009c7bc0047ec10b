"""One checkpoint: a folder with the config, the model's weights and, if full, the run's state.

Each part is an orbax checkpoint of arrays named by their path in the pytree. `manifest.json` holds
a checksum of every file, so damage is found before any array is read. Reading goes straight to
tensorstore, which holds orbax's arrays and takes far less time to import.
"""

import errno
import json
import logging
import operator
import os
import shutil
import zlib
from pathlib import Path
from typing import Any

import jax
import numpy as np
import tensorstore
from flax import traverse_util

from jzero.config import Config, override
from jzero.devices import allocator
from jzero.errors import JzeroError
from jzero.formats import configs
from jzero.formats.files import MIB, read_text, sync
from jzero.formats.paths import refuse_url

Arrays = dict[str, np.ndarray]
BUNDLED = Path(__file__).parents[1] / "models"


class Damaged(JzeroError):
    pass


def _checkpointer() -> Any:
    import orbax.checkpoint as ocp  # slow to import

    logging.getLogger("absl").setLevel(logging.ERROR)
    host = jax.process_index()  # each host acts alone: the run has one writer
    alone = ocp.options.MultiprocessingOptions(primary_host=host, active_processes={host})
    handler = ocp.PyTreeCheckpointHandler(
        use_ocdbt=True, use_zarr3=False, multiprocessing_options=alone
    )
    return ocp.Checkpointer(handler, multiprocessing_options=alone)


def _save(path: Path, arrays: Arrays) -> None:
    # When the disk fills under it, orbax prints a traceback for every array, so this looks first.
    if shutil.disk_usage(path.parent).free < MIB + sum(x.nbytes + 8192 for x in arrays.values()):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    try:
        _checkpointer().save(path, arrays)
    except (ValueError, RuntimeError) as error:  # how tensorstore reports a failed write
        raise OSError(errno.EIO, str(error)[:200]) from error
    for note in path.glob("commit_success.txt"):
        note.write_text("Committed\n")  # orbax puts this machine's path in it


def _load(path: Path) -> Arrays:
    """Each array is a Zarr array under its own name, in one OCDBT store."""
    layout = json.loads(read_text(path / "_METADATA", 16 * MIB))
    names = [leaf["key_metadata"][0]["key"] for leaf in layout["tree_metadata"].values()]
    driver = "zarr3" if layout.get("use_zarr3") else "zarr"
    store = {"driver": "ocdbt", "base": {"driver": "file", "path": f"{path.resolve()}/"}}
    context = tensorstore.Context()
    opened = [
        tensorstore.open({"driver": driver, "kvstore": store, "path": name}, context=context)
        for name in names
    ]
    reads = [array.result().read() for array in opened]
    return {name: array.result() for name, array in zip(names, reads, strict=True)}


def _name(path: Any) -> str:
    return jax.tree_util.keystr(path, simple=True, separator=":")


def _checksums(folder: Path) -> dict[str, int]:
    sums = {}
    for path in sorted(p for p in folder.rglob("[!.]*") if p.is_file()):
        name = path.relative_to(folder).as_posix()
        sums[name] = 0
        with path.open("rb") as file:
            while chunk := file.read(MIB):
                sums[name] = zlib.crc32(chunk, sums[name])
    return sums


def write(path: Path, config: Config, iteration: int, **parts: Any) -> None:
    """Writes beside `path` and renames, so a checkpoint is whole or absent."""
    draft = path.with_name(f".{path.name}.tmp").absolute()
    shutil.rmtree(draft, ignore_errors=True)
    try:
        draft.mkdir(parents=True)
        configs.write(draft / "config.toml", config)
        sums = {}
        for part, tree in parts.items():
            arrays = {_name(p): np.asarray(x) for p, x in jax.tree.leaves_with_path(tree)}
            _save(draft / part, arrays)
            sums[part] = _checksums(draft / part)
        manifest = {"format": configs.FORMAT, "iteration": iteration, "checksums": sums}
        (draft / "manifest.json").write_text(json.dumps(manifest, indent=1))
        for file in draft.rglob("*"):
            sync(file)
        draft.rename(path)
        sync(path.parent)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        allocator.trim()


def read(path: Path, part: str) -> Arrays:
    try:
        manifest = json.loads(read_text(path / "manifest.json", 16 * MIB))
        version, expected = manifest["format"], dict(manifest["checksums"][part])
        found = _checksums(path / part)
    except (ValueError, KeyError, TypeError, OSError, RecursionError) as error:
        raise Damaged(f"{path} is damaged: its manifest or {part} cannot be read") from error
    configs.check_format(version, path)
    for name, checksum in expected.items():
        if found.get(name) != checksum:
            fault = "has changed" if name in found else "is missing"
            raise Damaged(f"{path} is damaged: {part}/{name} {fault}")
    try:
        return _load(path / part)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise Damaged(f"{path} is damaged: the arrays of its {part} cannot be read") from error


def fill(like: Any, arrays: Arrays, source: object, free: str = "\0") -> Any:
    """The tree `like`, made of `arrays`. Those whose names start with `free` may have any shape."""

    def find(path: Any, expected: Any) -> np.ndarray:
        name = _name(path)
        if name not in arrays:
            raise JzeroError(f"{source} does not fit these settings: it has no {name}")
        if arrays[name].shape != expected.shape and not name.startswith(free):
            raise JzeroError(
                f"{source} does not fit these settings: {name} has shape {arrays[name].shape}, "
                f"not {expected.shape}"
            )
        return arrays[name]

    return jax.tree.map_with_path(find, like)


def numbered(folder: Path) -> list[Path]:
    """The checkpoints in a folder, oldest first."""
    found = [p for p in folder.glob("*") if p.name.isascii() and p.name.isdigit() and p.is_dir()]
    return sorted(found, key=lambda path: int(path.name))


def locate(model: str | Path) -> Path:
    """The folder of a run, a checkpoint or a bundled model. Each holds a config.toml."""
    refuse_url(model)
    path, bundled = Path(model).expanduser(), sorted(p.name for p in BUNDLED.glob("*/"))
    if not path.exists() and str(model).lower() in bundled:
        path = BUNDLED / str(model).lower()
    if not path.is_dir():
        raise JzeroError(
            f"no model at {model}: give a run folder, a checkpoint or a bundled model "
            f"({', '.join(bundled)})"
        )
    return path


def read_model(model: str | Path) -> tuple[Config, Any]:
    """The config and weights of a checkpoint, a run's newest sound one, or a bundled model."""
    return read_trained(model)[:2]


def read_trained(model: str | Path) -> tuple[Config, Any, int]:
    """The same, and the iteration. The model computes as suits this machine, not as it trained."""
    path = locate(model)
    single = (path / "manifest.json").exists() or (path / "weights").exists()
    candidates = [path] if single else numbered(path / "checkpoints")
    if not candidates:
        raise JzeroError(f"{model} holds no checkpoint")
    while True:
        path = candidates.pop()
        try:
            weights = traverse_util.unflatten_dict(read(path, "weights"), sep=":")
            config = override(read_config(path), {"net": {"precision": "auto"}})
            return config, weights, iteration_of(path)
        except Damaged as error:
            if not candidates:
                raise
            logging.getLogger("jzero").warning("warning: %s; using the one before", error)


def iteration_of(path: Path) -> int:
    try:
        return operator.index(json.loads(read_text(path / "manifest.json", 16 * MIB))["iteration"])
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise Damaged(f"{path} is damaged: its manifest cannot be read") from error


def read_config(path: Path) -> Config:
    """With the sizes that the checkpoint has."""
    iteration = iteration_of(path)
    try:
        return configs.read(path / "config.toml", iteration)
    except JzeroError as error:
        raise Damaged(f"{path} is damaged: {error}") from error
