"""The options of a graph that name nodes: `node_weight` and `exclude`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, Mask, ids_where
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._load.given import GivenNodes
from relgraph._load.numbering import Numbering
from relgraph._runtime import current_job

G = TypeVar("G", bound=IdGraph)


def with_node_options(
    graph: G, nodes: Numbering, given: Mapping[str, GivenNodes]
) -> tuple[G, Numbering, Mask]:
    """Apply both options. Returns the graph, its keys, and which of the former nodes it keeps."""
    kept = np.ones(graph.node_count, np.bool_)
    if "node_weight" in given:
        graph = replace(graph, priors=_priors(given["node_weight"], nodes))
    if "exclude" not in given:
        return graph, nodes, kept
    kept[_match(given["exclude"], nodes, "exclude")[1]] = False
    return graph.take(ids_where(kept)), nodes.keep(kept), kept


def _priors(given: GivenNodes, nodes: Numbering) -> Floats:
    values = given.values.to_numpy(zero_copy_only=False)
    for row in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
        raise RelgraphError(
            f'node_weight gives "{given.keys[row]}" the weight {given.values[row].as_py()}; it '
            "needs two columns, a key and a finite number that is not negative, in that order"
        )
    rows, ids = _match(given, nodes, "node_weight")
    order = np.argsort(values[rows])  # Repeats add up, in an order that the rows do not affect.
    return np.bincount(ids[order], values[rows][order], nodes.bounds[-1]).astype(np.float64)


def _match(given: GivenNodes, nodes: Numbering, option: str) -> tuple[Counts, Ids]:
    rows, ids = nodes.match(given)
    if len(given.keys) and not len(ids):
        current_job().warnings.append(
            f'{option} names no node of the graph; its first key is "{given.keys[0]}"'
        )
    return rows, ids
