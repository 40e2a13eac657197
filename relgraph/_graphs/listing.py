"""Listing a graph's links to save time, where they are few and will be read many times."""

from __future__ import annotations

from relgraph._arrays import Counts
from relgraph._graphs.graph import IdGraph
from relgraph._runtime import current_job

_BYTES_PER_ENTRY = 48
"""An entry and the scratch for sorting it, doubled to leave room for other work."""
_LEAST_GAIN = 2
"""Listing must make visits at least this many times quicker."""


def link_counts(graph: IdGraph) -> Counts:
    """How many other nodes each node is linked to. A merged node counts as one."""
    plain = graph.unweighted()
    return plain.degrees if graph.sizes is None else plain.neighbor_sums()


def worth_listing(entries: float, steps: float) -> bool:
    """Whether to list this many entries, given the steps of visiting all nodes without a list."""
    job = current_job()
    return entries <= min(2 * job.costs.cut_links, steps / _LEAST_GAIN) and job.fits(
        entries * _BYTES_PER_ENTRY
    )


def listed_if_cheaper(graph: IdGraph, counts: Counts) -> IdGraph:
    """The same graph, in the form that is quicker to visit. `counts` are its `link_counts`."""
    cheaper = not graph.stores_edges and worth_listing(counts.sum(), graph.walk_cost)
    return graph.built() if cheaper else graph
