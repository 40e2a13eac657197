"""What degrees alone prove about the sets of each size."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from relgraph._arrays import Counts, Floats


def greatest_totals(most: Counts, value: Callable[[Counts], Floats]) -> Floats:
    """For each size from 1 up, a bound on the sum of value(degree) inside a set of that size.

    `most` bounds the nodes' degrees, and the value must not fall as a degree rises. Inside a set of
    s nodes no degree exceeds s − 1 either, so the bound is tight where the best set is a clique.
    """
    rising, sizes = np.sort(most), np.arange(1, len(most) + 1)
    firsts = len(most) - sizes
    capped_from = np.maximum(np.searchsorted(rising, sizes - 1), firsts)
    # Summed from the small end, so that no hub's value swamps a difference that leaves it out.
    running = np.concatenate(([0.0], np.cumsum(value(rising))))
    capped = (len(most) - capped_from) * value(np.minimum(sizes - 1, rising[-1]))
    totals: Floats = capped + (running[capped_from] - running[firsts])
    return totals
