"""Private temporary files, which last until the process ends."""

from __future__ import annotations

import atexit
import csv
import functools
import itertools
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from relgraph._runtime import current_job


def scratch_file() -> Path:
    """A new, empty file in a folder that only this user can read."""
    descriptor, name = tempfile.mkstemp(dir=_folder_of(os.getpid()))
    os.close(descriptor)
    return Path(name)


def scratch_csv(rows: Iterable[Sequence[str]]) -> Path:
    """The rows as standard CSV in UTF-8."""
    job, rows = current_job(), iter(rows)
    with _filling() as path, path.open("w", encoding="utf-8", newline="") as file:
        while batch := list(itertools.islice(rows, 500)):
            job.check()
            csv.writer(file).writerows(batch)
    return path


def scratch_copy(stream: IO[bytes] | IO[str]) -> Path:
    """What is left of a stream, which is then closed. Text is written in UTF-8."""
    job = current_job()
    with stream, _filling() as path, path.open("wb") as file:
        while block := stream.read(1 << 20):
            job.check()
            file.write(block.encode() if isinstance(block, str) else block)
    return path


@contextmanager
def _filling() -> Iterator[Path]:
    path = scratch_file()
    try:
        yield path
    except BaseException:
        path.unlink()
        raise


@functools.cache
def _folder_of(process: int) -> str:
    folder = tempfile.mkdtemp(prefix="relgraph-")

    @atexit.register
    def remove() -> None:
        if os.getpid() == process:  # A forked child inherits this handler, but not the folder.
            shutil.rmtree(folder, ignore_errors=True)

    return folder
