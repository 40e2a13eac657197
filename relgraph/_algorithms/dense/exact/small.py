"""The optimum of graphs so small that one kernel finds it faster than a plan could be chosen."""

from __future__ import annotations

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, ids_where
from relgraph._graphs import IdGraph
from relgraph._kernels.small_densest import densest_of_each
from relgraph._runtime import current_job


def is_small(graph: IdGraph) -> bool:
    """Whether `densest_of_small_graphs` would take it. It counts the degrees."""
    is_plain = not graph.weighted and graph.priors is None
    return is_plain and graph.total_weight <= current_job().costs.small_edges


def densest_of_small_graphs(graph: IdGraph, bounds: Counts) -> tuple[Ids, Floats]:
    """The nodes of each graph's largest densest set, ascending, and the density of each set.

    Graph i has the nodes from bounds[i] to bounds[i + 1], and no weights or priors. The density
    is NaN for one of more than `small_edges`, which is left out.
    """
    twins, members = graph.merged, np.append(0, np.cumsum(graph.member_counts))
    largest = int(np.diff(members[bounds]).max(initial=0))
    # A merged node is numbered by its first member, so it stays among those of its own graph.
    firsts = np.append(twins.node_of, twins.graph.node_count)[bounds].astype(np.int64)
    most = min(current_job().costs.small_edges, largest * (largest - 1) // 2)
    work = twins.graph.stored_entries
    chosen, edges, sizes = densest_of_each(twins.graph, firsts, most, work)
    densities = np.where(edges < 0, np.nan, edges / np.maximum(sizes, 1))
    return twins.members(ids_where(chosen)), densities
