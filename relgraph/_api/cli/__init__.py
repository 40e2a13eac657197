"""The `relgraph` command."""

import sys
from collections.abc import Sequence

from relgraph._api.cli.overview import overview


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    arguments = sys.argv[1:] if argv is None else argv
    if not arguments or arguments[0] in ("-h", "--help"):
        print(overview())
        return 0
    from relgraph._api.cli.program import run  # It imports all the rest, which takes a while.

    return run(arguments)
