"""Taking many groups out of a graph at once, exactly, by nested minimum cuts.

The groups are the components of the largest densest set, then of the densest set of what is
left, and so on. All those of density p or more lie in the set that a cut at the price p keeps,
and its components have no bearing on each other. So each component is cut at its own density:
if all of it stays it is a group, and otherwise the denser part is searched before the rest. One
cut serves all components, and the nesting is about as deep as quicksort's.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from relgraph._algorithms.components import components
from relgraph._algorithms.dense.engine.result import ROUNDING
from relgraph._algorithms.dense.exact.hypergraph import Hypergraph
from relgraph._algorithms.dense.exact.listing import list_links
from relgraph._algorithms.dense.groups.collector import GroupCollector
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._arrays import Counts, Floats, Ids, Mask, ids_where, sums_by_label
from relgraph._graphs import IdGraph


@dataclass(frozen=True, eq=False)
class _Part:
    graph: IdGraph
    links: Hypergraph
    ids: Ids

    def where(self, chosen: Mask) -> _Part:
        nodes = ids_where(chosen)
        return _Part(self.graph.take(nodes), self.links.take(nodes), self.ids[nodes])

    def densities(self, labels: Ids) -> Counts:
        """For each node, the weight and the size of its component."""
        links = self.links
        weights = sums_by_label(labels, links.degrees) // links.links.shape[1]
        weights += sums_by_label(labels, links.priors)
        return np.stack((weights, sums_by_label(labels, links.sizes)), axis=1)[labels]


def cut_out_groups(
    graph: IdGraph,
    ids: Ids,
    metric: EdgeDensity | CliqueDensity,
    floor: float,
    collector: GroupCollector,
) -> None:
    """Take every group of at least this density that could still be among the results."""
    built = graph.built()
    links, unit = list_links(built, metric)
    _take_groups(
        _Part(built, links, ids), np.tile(_ratio(floor / unit), (len(ids), 1)), unit, collector
    )


def _take_groups(part: _Part, floors: Counts, unit: float, collector: GroupCollector) -> None:
    """Take the groups that reach their nodes' floors, which are rows (numerator, denominator)."""
    while not collector.finished:
        least = np.array([_ratio(collector.floor / unit)])
        floors = np.where((_values(floors) < _values(least))[:, None], least, floors)
        labels = components(part.graph)
        densities = part.densities(labels)
        rising = _values(densities) >= _values(floors)
        prices = np.where(rising[:, None], densities, floors)
        kept = part.links.best_at_each(prices)
        whole = sums_by_label(labels, ~kept)[labels] == 0
        if whole.any():
            collector.add(part.graph.take(ids_where(whole)), part.ids[whole])
        if (denser := kept & rising & ~whole).any():
            _take_groups(part.where(denser), prices[denser], unit, collector)
        left = (kept | rising) & ~collector.taken[part.ids]
        if not left.any():
            return
        part, floors = part.where(left), floors[left]


def _ratio(density: float) -> tuple[int, int]:
    """A fraction just below the density, whose terms are small enough for a cut."""
    lowered = Fraction(min(density * (1 - ROUNDING), 2.0**62))
    return lowered.limit_denominator(min(2**31, 2**63 // (int(lowered) + 2))).as_integer_ratio()


def _values(ratios: Counts) -> Floats:
    values: Floats = ratios[:, 0] / ratios[:, 1]
    return values
