"""The `relgraph` command."""

from relgraph._frontend.cli.program import main

__all__ = ["main"]
