"""Private temporary files, which last until the process ends."""

from __future__ import annotations

import atexit
import errno
import functools
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from relgraph._errors import RelgraphError
from relgraph._runtime import current_job


def scratch_file() -> Path:
    """A new, empty file in a folder that only this user can read."""
    with writing_scratch() as path:
        return path


def scratch_copy(stream: IO[bytes] | IO[str]) -> Path:
    """Copy the rest of a stream to a temporary file, and close it. Text is written in UTF-8."""
    with stream, writing_scratch() as path, path.open("wb") as file:
        while block := stream.read(1 << 20):
            current_job().check()
            file.write(block.encode() if isinstance(block, str) else block)
    return path


@contextmanager
def writing_scratch(suffix: str = "") -> Iterator[Path]:
    """A new file to write to, which is removed if that fails."""
    name = None
    try:
        descriptor, name = tempfile.mkstemp(suffix, dir=_folder_of(os.getpid()))
        os.close(descriptor)
        yield Path(name)
    except BaseException as error:
        if name:
            os.unlink(name)
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise RelgraphError(
                f"the disk is full: no room for a temporary file in '{tempfile.gettempdir()}' "
                f"({error.strerror}); free some space, or set TMPDIR to another folder"
            ) from error
        raise


@functools.cache
def _folder_of(process: int) -> str:
    folder = tempfile.mkdtemp(prefix="relgraph-")

    @atexit.register
    def remove() -> None:
        if os.getpid() == process:  # A forked child inherits this handler, but not the folder.
            shutil.rmtree(folder, ignore_errors=True)

    return folder
