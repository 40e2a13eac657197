"""Saving a file so that it is either whole or as it was before."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from relgraph._errors import RelgraphError


@contextmanager
def saving(path: str | os.PathLike[str], *, overwrite: bool) -> Iterator[Path]:
    """A draft to write to, which takes the file's place when the block ends without an error.

    A place that is taken or cannot be written to is refused on entry, before any work.
    """
    target = Path(os.path.realpath(os.path.expanduser(path)))
    draft = target.parent / f".relgraph-{secrets.token_hex(6)}.part"
    taken = RelgraphError(f"'{path}' exists; choose another name, or replace it with --overwrite")
    try:
        if target.exists() and not target.is_file():
            raise RelgraphError(f"cannot save to '{path}': it is a folder or a device; name a file")
        if target.exists() and not overwrite:
            raise taken
        draft.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists() and not overwrite:  # Someone saved there in the meantime.
            raise taken
        draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise RelgraphError(f"cannot save to '{path}': {error.strerror}") from error
    finally:
        with suppress(OSError):
            draft.unlink()
