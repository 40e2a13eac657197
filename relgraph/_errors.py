"""The errors and warnings that users see, and the wording they share."""

from __future__ import annotations

import difflib
import errno
import os
from collections.abc import Iterable


class RelgraphError(Exception):
    """A mistake that the user can mend. The message names the cause and the fix."""

    __module__ = "relgraph"


class TooLargeError(RelgraphError):
    """Work that was refused beforehand because it would pass a limit, such as `memory_limit`."""

    __module__ = "relgraph"


class RelgraphWarning(UserWarning):
    """The answer is right, but probably not for the question that was meant."""

    __module__ = "relgraph"


def is_out_of_space(error: Exception) -> bool:
    """Whether a write failed on a full disk or a quota. DuckDB gives no errno, only its text."""
    return any(
        os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    )


def did_you_mean(wrong: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, else the choices."""
    by_folded = {name.casefold(): name for name in known}
    if close := difflib.get_close_matches(wrong.casefold(), by_folded, n=1):
        return f'; did you mean "{by_folded[close[0]]}"?'
    if not by_folded:
        return ""
    shown = ", ".join(f'"{name}"' for name in list(by_folded.values())[:12])
    return f"; choose from {shown}{', …' if len(by_folded) > 12 else ''}"


def counted(count: int, noun: str) -> str:
    """`1 node`, `2,500 nodes`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
