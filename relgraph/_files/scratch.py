"""Private temporary files, which last until the process ends."""

from __future__ import annotations

import atexit
import csv
import functools
import os
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path


def scratch_file() -> Path:
    """A new, empty file in a folder that only this user can read."""
    descriptor, name = tempfile.mkstemp(dir=_folder_of(os.getpid()))
    os.close(descriptor)
    return Path(name)


def scratch_csv(rows: Iterable[Sequence[str]]) -> Path:
    """The rows as standard CSV in UTF-8."""
    path = scratch_file()
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    except BaseException:
        path.unlink()
        raise
    return path


@functools.cache
def _folder_of(process: int) -> str:
    folder = tempfile.mkdtemp(prefix="relgraph-")

    @atexit.register
    def remove() -> None:
        if os.getpid() == process:  # A forked child inherits this handler, but not the folder.
            shutil.rmtree(folder, ignore_errors=True)

    return folder
