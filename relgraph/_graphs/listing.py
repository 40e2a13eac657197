"""Listing a graph's links to save time, where they are few and will be read many times."""

from __future__ import annotations

from relgraph._arrays import Counts
from relgraph._graphs.graph import IdGraph
from relgraph._runtime import current_job

_BYTES_PER_ENTRY = 48
"""A link in one node's row, the scratch for sorting it, and as much again left for others."""
_LEAST_GAIN = 2


def link_counts(graph: IdGraph) -> Counts:
    """How many other nodes each node is linked to, whatever their sizes."""
    plain = graph.unweighted()
    return plain.degrees if graph.sizes is None else plain.neighbor_sums()


def worth_listing(entries: float, steps: float) -> bool:
    """Whether to keep so many entries in rows, in place of visits that take so many steps."""
    job = current_job()
    return entries <= min(2 * job.costs.cut_links, steps / _LEAST_GAIN) and job.fits(
        entries * _BYTES_PER_ENTRY
    )


def listed_if_cheaper(graph: IdGraph, counts: Counts) -> IdGraph:
    """The same graph, in the form that is quicker to visit. `counts` are its `link_counts`."""
    cheaper = not graph.stores_edges and worth_listing(counts.sum(), graph.walk_cost)
    return graph.built() if cheaper else graph
