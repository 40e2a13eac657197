"""The table of functions, from which the Python, SQL and command-line front ends are derived."""

from typing import Any

from relgraph._functions import degrees, densest, explain
from relgraph._functions.table import Answer, Columns, Function, Holds, Outcome

FUNCTIONS: tuple[Function[..., Any], ...] = (
    densest.densest,
    degrees.degrees,
    explain.explain,
)

__all__ = ["FUNCTIONS", "Answer", "Columns", "Function", "Holds", "Outcome"]
