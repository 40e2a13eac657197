"""The layout of the plain report's chart of density against size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from relgraph._algorithms.dense.engine.result import Curve
from relgraph._api.report.model import Ring

_LEFT, _RIGHT, _TOP, _BOTTOM = 64, 540, 22, 190


@dataclass(frozen=True)
class Plot:
    line: str
    area: str
    dot: tuple[float, float]
    """The best ring's position. It may be off the curve, which shows only the first peeling."""
    x_ticks: Sequence[tuple[float, int]]
    y_ticks: Sequence[tuple[float, float]]
    left: float = _LEFT
    right: float = _RIGHT
    bottom: float = _BOTTOM


def plot(curve: Curve, best: Ring) -> Plot | None:
    """Density against the logarithm of size. None where there is no line to draw."""
    points = [
        (size, density)
        for size, density in zip(curve.sizes.tolist(), curve.densities.tolist(), strict=True)
        if size > 0 and math.isfinite(density)
    ]
    if len(points) < 2 or max(density for _, density in points) <= 0:
        return None
    sizes, densities = zip(*points, (best.size, best.density), strict=True)
    smallest, largest, peak_density = min(sizes), max(sizes) + 1, max(densities)
    step = _round_step(peak_density / 4)
    steps = math.ceil(peak_density * 1.05 / step)

    def x(size: float) -> float:
        share = math.log(size / smallest) / math.log(largest / smallest)
        return round(_LEFT + share * (_RIGHT - _LEFT), 1)

    def y(density: float) -> float:
        return float(round(_BOTTOM - density / (steps * step) * (_BOTTOM - _TOP), 1))

    line = "M" + "L".join(f"{x(size)} {y(density)}" for size, density in points)
    return Plot(
        line,
        f"{line}V{_BOTTOM}H{x(points[0][0])}Z",
        (x(best.size), y(best.density)),
        [(x(size), size) for size in _round_sizes(smallest, largest)],
        [(y(place * step), place * step) for place in range(steps + 1)],
    )


def _round_step(least: float) -> float:
    power = math.pow(10, math.floor(math.log10(least)))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def _round_sizes(smallest: int, largest: int) -> list[int]:
    factors = (1, 2, 5) if largest < 300 * smallest else (1,)
    sizes = [factor * 10**power for power in range(10) for factor in factors]
    inside = [size for size in sizes if smallest <= size <= largest]
    return inside if len(inside) > 1 else [smallest, largest]
