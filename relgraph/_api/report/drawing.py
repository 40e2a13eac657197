"""The layout of the plain report's pictures and chart. The templates turn it into SVG."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from relgraph._algorithms.dense.engine.result import Curve
from relgraph._api.report.model import End, Member, Ring

DRAWN_MEMBERS = 16
DRAWN_ENDS = 10

_WIDTH = 560
_ROW = 21
_TOP = 40
_LEFT, _RIGHT = 160, 384
_LABEL_COLUMNS = 20
_RADIUS = 128
_PLOT_LEFT, _PLOT_RIGHT, _PLOT_TOP, _PLOT_BOTTOM = 64, 540, 22, 190


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    key: str
    anchor: str
    """The label's `text-anchor` in SVG."""
    share: float = 1.0

    @property
    def label(self) -> str:
        return shortened(self.key, _LABEL_COLUMNS)


@dataclass(frozen=True)
class Stroke:
    path: str
    width: float = 1.0


@dataclass(frozen=True)
class Picture:
    height: float
    members: Sequence[Dot]
    strokes: Sequence[Stroke]
    ends: Sequence[Dot] = ()
    others: Dot | None = None
    """Stands for the members that are not drawn."""
    bands: Sequence[Stroke] = ()
    """From `others` to each end, as wide as the share of them that use it."""
    width: float = _WIDTH


@dataclass(frozen=True)
class Plot:
    line: str
    area: str
    dot: tuple[float, float]
    """The best ring's position. It may be off the curve, which shows only the first peeling."""
    x_ticks: Sequence[tuple[float, int]]
    y_ticks: Sequence[tuple[float, float]]
    left: float = _PLOT_LEFT
    right: float = _PLOT_RIGHT
    bottom: float = _PLOT_BOTTOM


def two_columns(ring: Ring) -> Picture:
    """Members on the left and ends on the right, in an order that keeps crossings few."""
    ends, hidden = ring.ends[:DRAWN_ENDS], ring.drawable - len(ring.drawn)
    rows = max(len(ring.drawn) + 1.5 * bool(hidden), len(ends), 2)

    def height(place: float, count: float) -> float:
        return round(_TOP + _ROW * rows * (place + 0.5) / count, 1)

    def middle(member: int) -> float:
        own = [end for other, end in ring.links if other == member]
        return sum(own) / len(own) if own else math.inf

    count = len(ring.drawn) + 1.5 * bool(hidden)
    members = {
        member: Dot(_LEFT, height(place, count), ring.drawn[member].key, "end")
        for place, member in enumerate(sorted(range(len(ring.drawn)), key=middle))
    }
    dots = [_end_dot(end, height(place, len(ends))) for place, end in enumerate(ends)]
    strokes = [Stroke(_bend(members[member], dots[end])) for member, end in ring.links]
    others, bands = None, []
    if hidden:
        others = Dot(_LEFT, height(count - 1, count), f"{hidden:,} more", "end")
        drawn = Counter(end for _, end in ring.links)
        bands = [
            Stroke(_bend(others, dots[place]), round(1 + 9 * rest / hidden, 1))
            for place, end in enumerate(ends)
            if (rest := end.members - drawn[place])
        ]
    return Picture(_TOP + _ROW * rows + 8, list(members.values()), strokes, dots, others, bands)


def circle(ring: Ring) -> Picture:
    """Members around a circle, and the links among them as chords."""
    middle = _RADIUS + 24
    dots = [
        _circle_dot(member, 2 * math.pi * (place + 0.5) / len(ring.drawn), middle)
        for place, member in enumerate(ring.drawn)
    ]
    strokes = [Stroke(f"M{dots[a].x} {dots[a].y}L{dots[b].x} {dots[b].y}") for a, b in ring.links]
    return Picture(2 * middle, dots, strokes)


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
        return round(_PLOT_LEFT + share * (_PLOT_RIGHT - _PLOT_LEFT), 1)

    def y(density: float) -> float:
        return float(round(_PLOT_BOTTOM - density / (steps * step) * (_PLOT_BOTTOM - _PLOT_TOP), 1))

    line = "M" + "L".join(f"{x(size)} {y(density)}" for size, density in points)
    return Plot(
        line,
        f"{line}V{_PLOT_BOTTOM}H{x(points[0][0])}Z",
        (x(best.size), y(best.density)),
        [(x(size), size) for size in _round_sizes(smallest, largest)],
        [(y(place * step), place * step) for place in range(steps + 1)],
    )


def shortened(text: str, columns: int) -> str:
    """The text cut to this width by leaving out its middle. Keys tend to differ at their ends."""
    widths = [1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text]
    if sum(widths) <= columns:
        return text
    half = columns // max(widths) // 2
    return f"{text[: half - 1]}…{text[-half:]}"


def _end_dot(end: End, y: float) -> Dot:
    return Dot(_RIGHT, y, end.key, "start", end.share)


def _circle_dot(member: Member, angle: float, middle: float) -> Dot:
    x, y = _WIDTH / 2 + _RADIUS * math.sin(angle), middle - _RADIUS * math.cos(angle)
    return Dot(round(x, 1), round(y, 1), member.key, "start" if angle < math.pi else "end")


def _bend(left: Dot, right: Dot) -> str:
    middle = (left.x + right.x) / 2
    return f"M{left.x} {left.y}C{middle} {left.y} {middle} {right.y} {right.x} {right.y}"


def _round_step(least: float) -> float:
    power = math.pow(10, math.floor(math.log10(least)))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def _round_sizes(smallest: int, largest: int) -> list[int]:
    factors = (1, 2, 5) if largest < 300 * smallest else (1,)
    sizes = [factor * 10**power for power in range(10) for factor in factors]
    inside = [size for size in sizes if smallest <= size <= largest]
    return inside if len(inside) > 1 else [smallest, largest]
