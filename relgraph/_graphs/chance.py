"""How many ends two starts would share by chance, in the bipartite configuration model.

In the model, start i reaches end e with the chance xᵢyₑ ÷ (1 + xᵢyₑ), where x and y keep every
expected degree ("Inferring monopartite projections of bipartite networks: an entropy-based
approach"). Starts of one degree are alike, and so are ends, so only classes of them are fitted.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, Mask
from relgraph._graphs.matching import MatchingGraph
from relgraph._runtime import current_job

_PRECISION = 1e-11
"""The relative error that is left in an expected degree."""
_MOST_STEPS = 500
_RIDGE = 1e-9
"""Keeps Newton's system solvable: raising all x and lowering all y alike changes nothing."""
_ROUNDING = 1e-9
_BYTES_PER_CLASS_PAIR = 48


@dataclass(frozen=True, eq=False)
class Chance:
    """How many ends any two starts are expected to share.

    It is a sum over the paths, of `expected[class_rows[i] + j]`, where i and j are the classes of
    the two starts in that path.
    """

    classes: Ids
    """A row for each start, with its class in each path. No two paths have a class in common."""
    class_rows: Counts
    """Where each class's row begins in `expected`, less the first class of its path."""
    expected: Floats
    least_expected: Floats
    """For each start, a lower bound on what it expects with any start that it meets at an end."""
    log_factorials: Floats
    """ln k!, for k up to the most ends that a start has."""
    most_expected: Floats | None = None
    """If given, c shared ends make a link only where at most `most_expected[c]` were expected."""

    @classmethod
    def of(cls, matching: MatchingGraph, paths: Sequence[Mask], end_shares: Floats) -> Chance:
        """Fit one model to the ends of each path. What an end adds is scaled by `end_shares`."""
        from scipy.special import gammaln

        starts, fanouts = matching.start_count, matching.backward.lengths[matching.first_end :]
        classes, class_rows, tables = [], [], []
        least, class_count, size = np.full(starts, np.inf), 0, 0
        for ends in paths:
            degrees = matching.sums_over_ends(ends.astype(np.int64))
            own, table = _expectations(degrees, fanouts[ends], end_shares[ends])
            lowest = table[:, 1:].min(1, initial=np.inf)[own]
            least = np.minimum(least, np.where(own, lowest, np.inf))
            classes.append(own + class_count)
            class_rows.append(size + np.arange(len(table)) * len(table) - class_count)
            tables.append(table.ravel())
            class_count, size = class_count + len(table), size + table.size
        return cls(
            np.stack(classes, axis=1).astype(np.int32),
            np.concatenate(class_rows),
            np.concatenate(tables),
            least * (1 - _ROUNDING),
            gammaln(np.arange(matching.forward.lengths.max(initial=0) + 1) + 1.0),
        )

    def at_level(self, level: float) -> Chance:
        """With a test that passes the links whose Poisson tail is at most this level."""
        from scipy.special import gammaincinv

        most = np.full(len(self.log_factorials), -1.0)
        if level:
            most[1:] = gammaincinv(np.arange(1, len(most)), level) * (1 + _ROUNDING)
        return replace(self, most_expected=most)

    def take(self, starts: Ids) -> Chance:
        return replace(
            self, classes=self.classes[starts], least_expected=self.least_expected[starts]
        )


def _expectations(degrees: Counts, fanouts: Counts, shares: Floats) -> tuple[Counts, Floats]:
    """Each start's class, and what two classes expect to share. Class 0 reaches no end."""
    start_counts, end_counts = np.bincount(degrees, minlength=1), np.bincount(fanouts)
    rows, columns = np.flatnonzero(start_counts[1:]) + 1, np.flatnonzero(end_counts)
    size = len(rows) * (len(rows) + len(columns)) * _BYTES_PER_CLASS_PAIR
    current_job().require(size, "the model of chance", "leave out crowded ends with max_fanout")
    table = np.zeros((len(rows) + 1, len(rows) + 1))
    if len(rows):
        chances = _fitted(rows, start_counts[rows], columns, end_counts[columns])
        product = (chances * np.bincount(fanouts, shares)[columns]) @ chances.T
        table[1:, 1:] = np.maximum(product, product.T)  # A link is the same from both sides.
    return np.searchsorted(rows, degrees, side="right"), table


def _fitted(degrees: Counts, starts: Counts, fanouts: Counts, ends: Counts) -> Floats:
    """The chance that a start of each degree reaches an end of each fan-out.

    `starts` and `ends` say how many there are of each. This is Newton's method on the logarithms
    of x and y. A step is shortened by ln(1 + δ) ÷ δ, where δ is the most that it would move a
    logit, which is enough to make it descend. It also converges where some chances must be 0 or 1.
    """
    from scipy.special import expit

    logits = np.log(np.outer(degrees, fanouts) / (degrees @ starts))
    for _ in range(_MOST_STEPS):
        current_job().check()
        chances: Floats = expit(logits)
        row_gaps, column_gaps = degrees - chances @ ends, fanouts - starts @ chances
        if max(abs(row_gaps / degrees).max(), abs(column_gaps / fanouts).max()) < _PRECISION:
            break
        slopes = chances * expit(-logits) * np.outer(starts, ends)
        row_slopes = slopes.sum(1) * (1 + _RIDGE) + _PRECISION
        column_slopes = slopes.sum(0) * (1 + _RIDGE) + _PRECISION
        row_gaps, column_gaps = row_gaps * starts, column_gaps * ends
        scaled = slopes / column_slopes
        row_steps = np.linalg.solve(
            np.diag(row_slopes) - scaled @ slopes.T, row_gaps - scaled @ column_gaps
        )
        steps = row_steps[:, None] + (column_gaps - row_steps @ slopes) / column_slopes
        longest = max(float(abs(steps).max()), _PRECISION)
        logits += steps * (math.log1p(longest) / longest)
    return chances
