"""A checkpoint as one zip file."""

import atexit
import functools
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path

from jzero.errors import JzeroError

SUFFIX = ".zip"
_MOST_BYTES, _MOST_FILES = 2**31, 10_000


def pack(folder: Path, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in sorted(folder.rglob("*")):
            archive.write(file, file.relative_to(folder))


def unpacked(path: Path) -> Path:
    """A folder with the archive's files, which lasts as long as the process."""
    try:
        return _unpacked(path.resolve(), path.stat().st_mtime_ns)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError) as error:
        raise JzeroError(f"{path} is damaged, or is not a zip file: {error}") from error
    except OSError as error:
        raise JzeroError(f"cannot unpack {path}: {error.strerror or error}") from error


@functools.cache
def _unpacked(path: Path, changed_at: int) -> Path:
    with zipfile.ZipFile(path) as archive:
        files = archive.infolist()
        if len(files) > _MOST_FILES or sum(file.file_size for file in files) > _MOST_BYTES:
            raise JzeroError(
                f"{path} is past the limit of {_MOST_BYTES // 2**30} GiB in {_MOST_FILES:,} files"
            )
        if "manifest.json" not in archive.namelist():
            raise JzeroError(f"{path} is not from jzero share: unzip it, and give its folder")
        scratch = tempfile.mkdtemp(prefix="jzero-")
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)
        archive.extractall(Path(scratch, path.name))
    return Path(scratch, path.name)
