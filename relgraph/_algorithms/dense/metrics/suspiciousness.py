"""Edge density under the user's own formulas for what a node and a link are worth."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._arrays import Counts, Floats, offsets_of
from relgraph._graphs import Csr, ExplicitGraph, IdGraph
from relgraph._graphs.fixed_point import to_fixed, unit_for

Formula = Callable[[Mapping[str, NDArray[Any]]], Floats]
"""From named columns to a finite number for each row, which is not negative."""


class Suspiciousness(EdgeDensity):
    """The formulas are worked out once, on the whole graph. Then all of edge density applies."""

    name = "suspiciousness"

    def __init__(self, of_node: Formula | None, of_link: Formula | None) -> None:
        self._of_node, self._of_link = of_node, of_link

    def prepare(self, graph: IdGraph) -> IdGraph:
        if graph.directed:  # The search refuses it.
            return graph
        if self._of_link:
            graph = graph.built("score only the nodes, or set max_fanout")
        degrees = graph.unweighted().merged.degrees
        if self._of_link:
            graph = _with_link_scores(graph.built(), degrees, self._of_link)
        if self._of_node:
            graph = replace(graph, priors=self._of_node(_node_columns(graph, degrees)))
        return graph


def _node_columns(graph: IdGraph, degrees: Counts) -> dict[str, NDArray[Any]]:
    priors = np.zeros(graph.node_count) if graph.priors is None else graph.priors
    sides = {} if graph.is_end is None else {"side": np.where(graph.is_end, "end", "start")}
    return {"prior": priors, "degree": degrees, **sides}


def _with_link_scores(graph: ExplicitGraph, degrees: Counts, formula: Formula) -> ExplicitGraph:
    """Each link is scored once, so that it weighs the same from both of its nodes."""
    links, count = graph.adjacency, graph.node_count
    sources = links.sources()
    once = sources < links.targets  # Starts come before ends.
    sources, targets = sources[once], links.targets[once]
    weights = np.ones(len(sources)) if links.weights is None else links.weights[once] * graph.unit
    first, second = degrees[sources], degrees[targets]
    if graph.two_sided:
        columns = {"start_degree": first, "end_degree": second}
    else:
        columns = {"min_degree": np.minimum(first, second), "max_degree": np.maximum(first, second)}
    scores = formula({"weight": weights, **columns})
    unit = unit_for(scores)
    offsets = offsets_of(np.bincount(sources, minlength=count))
    upper = Csr(offsets, targets, to_fixed(scores, unit), count)
    return replace(graph, adjacency=upper.mirrored(), unit=unit)
