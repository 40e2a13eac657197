"""Rows with rings in them, as the arrays that the search takes."""

import numpy as np

from relgraph._graphs.arrivals import Arrivals


def arrivals(rows):
    """From (start, end) or (start, end, time), where ends are numbers and times are seconds."""
    rows = sorted(set(rows), key=lambda row: (row[1], *row[2:], row[0]))
    starts, ends = (np.array([row[part] for row in rows], np.int32) for part in (0, 1))
    if not rows or len(rows[0]) == 2:
        return Arrivals(starts, ends)
    return Arrivals(starts, ends, np.array([row[2] for row in rows], np.float64))


def found_share(planted, groups):
    """The share of the planted sets that one of the groups matches with an F1 of 0.8."""
    matched = (any(len(a & b) >= 0.4 * (len(a) + len(b)) for b in groups) for a in planted)
    return sum(matched) / len(planted)
