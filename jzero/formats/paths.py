"""Where a path really leads."""

import re
from pathlib import Path

from jzero.errors import JzeroError

_URL = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):[/\\]+(.*)", re.DOTALL)  # C:\ has only one letter
_DRIVE_FOLDERS = {"MyDrive", "My Drive", "Shareddrives", "Shared drives"}


def refuse_url(path: str | Path) -> None:
    """`Path` reads gs://bucket/run as a local folder called `gs:`."""
    if url := _URL.fullmatch(str(path)):
        raise JzeroError(
            f"{url[1]}://{url[2]} is a URL, and jzero reads and writes only files and folders: "
            "mount the storage (with gcsfuse, for a bucket) and give a path under the mount, or "
            "use a local folder and copy it (with gcloud storage rsync)"
        )


def on_drive(path: Path) -> bool:
    """Whether the path is in Google Drive, as Colab and the desktop client mount it."""
    return not _DRIVE_FOLDERS.isdisjoint(path.resolve().parts)
