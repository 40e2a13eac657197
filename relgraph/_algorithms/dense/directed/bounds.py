"""Proven limits on the density of a pair."""

from __future__ import annotations

import math
from collections.abc import Container
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relgraph._algorithms.dense.directed.pairs import is_end
from relgraph._arrays import Counts
from relgraph._graphs import ExplicitGraph

_SIZE_STEPS = 50
"""`bound_from_degrees` tries sizes that each exceed the last by one part in this many."""


class Line(NamedTuple):
    """The fact that no pair weighs more than per_start × |S| + per_end × |T|."""

    per_start: Fraction
    per_end: Fraction

    def squared_bound(self, ratio: Fraction) -> Fraction:
        """The square of the highest density that this allows where |S| ÷ |T| is the ratio."""
        return (self.per_start * ratio + self.per_end) ** 2 / ratio

    def crossing(self, flatter: Line) -> Fraction:
        """The ratio above which `flatter`, whose `per_start` is smaller, is the tighter line."""
        return (flatter.per_end - self.per_end) / (self.per_start - flatter.per_start)


class Envelope:
    """What a number of lines prove together, in exact arithmetic.

    Each line's bound is convex in the logarithm of the ratio, so the least of them peaks only
    at corners, where one line takes over from another.
    """

    def __init__(self, graph: ExplicitGraph) -> None:
        out_degrees, in_degrees = graph.degrees[~is_end(graph)], graph.degrees[is_end(graph)]
        self._starts = int(np.count_nonzero(out_degrees))
        self._ends = int(np.count_nonzero(in_degrees))
        self._lines = [
            Line(Fraction(int(out_degrees.max())), Fraction(0)),
            Line(Fraction(0), Fraction(int(in_degrees.max()))),
        ]

    def add(self, line: Line) -> None:
        """Keep the lines that are lowest at some ratio, in the order of those ratios."""
        hull: list[Line] = []
        for new in sorted([*self._lines, line], key=lambda line: (line.per_end, line.per_start)):
            if hull and new.per_start >= hull[-1].per_start:
                continue
            while len(hull) > 1 and hull[-1].crossing(new) <= hull[-2].crossing(hull[-1]):
                hull.pop()
            hull.append(new)
        self._lines = hull

    @property
    def bound(self) -> float:
        """No pair is denser, apart from the rounding of this float."""
        return math.sqrt(self._corners()[0][0])

    def open_ratio(self, squared_density: Fraction, tried: Container[Fraction]) -> Fraction | None:
        """The most promising untried ratio at which a pair might be at least this dense."""
        for peak, corner in self._corners():
            if peak < squared_density:
                break
            for ratio in _nearest_ratios(corner, self._starts, self._ends):
                if ratio not in tried and self._squared_bound(ratio) >= squared_density:
                    return ratio
        return None

    def _squared_bound(self, ratio: Fraction) -> Fraction:
        return min(line.squared_bound(ratio) for line in self._lines)

    def _corners(self) -> list[tuple[Fraction, Fraction]]:
        """The squared bound and the ratio of each corner, the highest first."""
        corners = []
        for line, flatter in pairwise(self._lines):
            ratio = line.crossing(flatter)
            possible = min(max(ratio, Fraction(1, self._ends)), Fraction(self._starts))
            bound = line.squared_bound if possible == ratio else self._squared_bound
            corners.append((bound(possible), possible))
        return sorted(corners, reverse=True)


def _nearest_ratios(ratio: Fraction, starts: int, ends: int) -> list[Fraction]:
    """The ratio if so many starts and ends can form it, else the nearest two that they can.

    Those are a convergent and a semiconvergent of its continued fraction, one on either side.
    """
    older, newer, (top, bottom) = (0, 1), (1, 0), ratio.as_integer_ratio()
    while bottom:
        term, top, bottom = top // bottom, bottom, top % bottom
        limits = zip((starts, ends), older, newer, strict=True)
        fitting = min([term, *((most - old) // new for most, old, new in limits if new)])
        older, newer = newer, (older[0] + fitting * newer[0], older[1] + fitting * newer[1])
        if fitting < term:
            return [Fraction(*newer), Fraction(*older)]
    return [ratio]


def bound_from_degrees(out_degrees: Counts, in_degrees: Counts) -> float:
    """A bound on the density of any pair, in a graph without weights that has these degrees.

    The starts S of a pair have no more edges than the |S| highest out-degrees, each capped at |T|,
    and likewise its ends. Sizes are tried in ranges: a range's bound divides the edges of its
    largest sizes by its smallest sizes.
    """
    starts, ends = _size_steps(len(out_degrees)), _size_steps(len(in_degrees))
    edges = np.minimum(
        _capped_sums(out_degrees, starts[1:], ends[1:]),
        _capped_sums(in_degrees, ends[1:], starts[1:]).T,
    )
    ranged = float((edges / np.sqrt(np.outer(starts[:-1] + 1, ends[:-1] + 1))).max())
    return min(ranged, math.sqrt(int(out_degrees.max()) * int(in_degrees.max())))


def _size_steps(count: int) -> Counts:
    sizes = [0]
    while sizes[-1] < count:
        sizes.append(min(sizes[-1] + sizes[-1] // _SIZE_STEPS + 1, count))
    return np.array(sizes, np.int64)


def _capped_sums(degrees: Counts, sizes: Counts, caps: Counts) -> Counts:
    """For each size s and each cap, the sum of the s highest degrees, each cut down to the cap."""
    ascending = np.sort(degrees)
    sums = np.concatenate(([0], ascending[::-1].cumsum()))
    capped = np.minimum(sizes[:, None], len(degrees) - np.searchsorted(ascending, caps))
    totals: Counts = capped * caps + sums[sizes, None] - sums[capped]
    return totals
