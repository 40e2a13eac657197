"""The `relgraph` command."""

from relgraph._api.cli.program import main

__all__ = ["main"]
