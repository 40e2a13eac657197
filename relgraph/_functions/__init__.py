"""The table of functions, from which the Python, SQL and command-line front ends are derived."""

from typing import Any

from relgraph._functions import (
    associates,
    clusters,
    communities,
    degrees,
    densest,
    ends,
    evidence,
    explain,
    groups,
    hubs,
    links,
    pagerank,
    rings,
    similar,
    triangles,
)
from relgraph._functions.table import Answer, ColumnKind, Columns, Function, Outcome

FUNCTIONS: tuple[Function[..., Any], ...] = (
    rings.rings,
    associates.associates,
    densest.densest,
    groups.dense_subgraphs,
    evidence.evidence,
    degrees.degrees,
    hubs.hubs,
    hubs.is_hub,
    similar.similar,
    pagerank.pagerank,
    communities.communities,
    links.neighbors,
    links.edges,
    ends.ends,
    hubs.core_numbers,
    triangles.triangle_count,
    triangles.triangles,
    triangles.edge_triangles,
    triangles.list_triangles,
    clusters.clusters,
    clusters.sweep_cut,
    clusters.conductance,
    explain.explain,
)

__all__ = ["FUNCTIONS", "Answer", "ColumnKind", "Columns", "Function", "Outcome"]
