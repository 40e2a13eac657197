"""The option `top`, which is a number of places or a share of them."""

from __future__ import annotations

import math


def places_for(top: float, count: int) -> int:
    """How many of `count` places `top` means: that many if an int, else that share, rounded up."""
    if isinstance(top, int):
        return min(top, count)
    # 0.07 × 100 is a little over 7 in floating point.
    return math.ceil(top * count * (1 - 2**-50))
