"""Which links chance does not explain, at a false discovery rate, without listing the links."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relgraph._arrays import Counts, Floats, Mask
from relgraph._graphs.chance import Chance
from relgraph._graphs.rule import LinkRule, Strength
from relgraph._graphs.shared import SharedGraph
from relgraph._kernels.links import count_by_weight
from relgraph._kernels.tallies import count_met

_BINS = 1 << 16
_NARROWEST_SPAN = 1e-3
"""The least range of surprises that a histogram covers, so its bins dwarf their rounding."""


def tested(graph: SharedGraph, chance: Chance, rate: float) -> tuple[Chance, int]:
    """The model with Benjamini and Hochberg's test over all pairs, and how many pairs pass it.

    That number is the largest k for which k pairs have a tail of at most rate × k ÷ pairs. Start
    with a k that is too large. The number of pairs that pass at its level is smaller, but never
    below the answer, so repeating this ends at the answer. One pass over the graph makes a
    histogram of the surprises, which serves for many such repeats.
    """
    pairs = math.comb(graph.node_count, 2)
    passing = min(pairs, int(graph.degree_bounds()[1].sum()) // 2)
    span = math.log(passing + 1)
    while passing:
        level, width = rate * passing / pairs, max(span, _NARROWEST_SPAN) / _BINS
        lightest = math.floor(-math.log(level) / width) - 1
        counts = _histogram(graph, chance.at_level(level), width, lightest)
        at_least, before = np.cumsum(counts[::-1])[::-1], passing
        if at_least[0] >= passing:
            break
        place = 0
        while at_least[place] < passing and (passing := int(at_least[place])):
            place = math.floor(-math.log(rate * passing / pairs) / width) - 1 - lightest
            place = min(place, _BINS - 1)
        span = 4 * math.log(before / max(passing, 1))
    return chance.at_level(rate * passing / max(pairs, 1)), passing


def shares_in_window(graph: SharedGraph, paths: Sequence[Mask]) -> Floats:
    """For each end, the share of the pairs of its starts that meet there.

    An end with one start has no pairs, and gets the share of its whole path.
    """
    shares, merged = np.ones(graph.matching.end_count), graph.merged.graph
    if (windows := merged.rule.windows) is None:
        return shares
    sizes = merged.member_counts
    others = np.maximum(count_met(merged, sizes) - 1, 0) * sizes[windows.starts]
    places = np.searchsorted(graph.matching.end_ids, merged.matching.end_ids)[windows.ends]
    met, fanouts = np.bincount(places, others, len(shares)), graph.fanouts()
    possible = fanouts * (fanouts - 1.0)
    for ends in paths:
        shares[ends] = met[ends].sum() / possible[ends].sum() if possible[ends].any() else 1
    return np.divide(met, possible, out=shares, where=possible > 0)


def _histogram(graph: SharedGraph, chance: Chance, width: float, lightest: int) -> Counts:
    """How many pairs pass the test, by surprise, in bins of `width` from the bin `lightest` on."""
    strength = Strength("surprise", width, sizes=graph.matching.end_counts.astype(np.float64))
    rule = LinkRule(windows=graph.rule.windows, strength=strength, chance=chance)
    merged = graph.under(replace(rule, weight="strength")).merged.graph
    counts = count_by_weight(merged, lightest, _BINS)
    if merged.sizes is not None and merged.loops is not None:
        twins = merged.sizes * (merged.sizes - 1) // 2
        np.add.at(counts, np.clip(merged.loops - lightest, 0, _BINS - 1), twins)
    return counts
