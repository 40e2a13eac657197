"""The statements typed at the prompt, which the arrow keys bring back, also on a later day."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

_KEPT = 1000


class History:
    """A line of JSON for each statement, since readline's own file would split it into its lines.

    The prompt works without readline, and where the file cannot be read or written.
    """

    def __init__(self) -> None:
        self._file = os.path.expanduser(os.environ.get("RELGRAPH_HISTORY", "~/.relgraph_history"))
        self._latest: str | None = None
        self._recall: Callable[[str], None] = lambda statement: None
        with suppress(ImportError):
            import readline  # From now on, input() edits its line.

            readline.set_auto_history(False)
            self._recall = readline.add_history
        with suppress(OSError):
            for line in Path(self._file).read_bytes().splitlines()[-_KEPT:]:
                with suppress(ValueError, TypeError):
                    self._recall(json.loads(line))

    def add(self, statement: str) -> None:
        if statement == self._latest:
            return
        self._latest = statement
        self._recall(statement)
        with suppress(OSError), open(self._file, "a", opener=_for_the_owner) as file:
            file.write(json.dumps(statement) + "\n")


def _for_the_owner(path: str, flags: int) -> int:
    """Statements may hold personal data."""
    return os.open(path, flags, 0o600)
