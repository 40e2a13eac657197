"""Finding the user's code on the call stack, and addressing warnings to it."""

from __future__ import annotations

import sys
import warnings
from types import FrameType

from relgraph._errors import RelgraphWarning


def find_caller() -> tuple[FrameType, int]:
    """The nearest stack frame outside relgraph, and its `stacklevel` for the function that asks."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("relgraph."):
        frame, level = frame.f_back, level + 1
    return frame, level


def warn(message: str) -> None:
    """Issue a `RelgraphWarning` at the line of the user's code that made the call."""
    warnings.warn(message, RelgraphWarning, stacklevel=find_caller()[1])
