"""`dense_subgraphs(around=…)`."""

from __future__ import annotations

from typing import Literal

import numpy as np

from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import DenseTask, Search
from relgraph._algorithms.dense.groups.around import densest_around_each
from relgraph._algorithms.dense.groups.scores import score_groups
from relgraph._algorithms.dense.planner import DENSEST
from relgraph._arrays import Floats, Ids, all_ids
from relgraph._errors import counted
from relgraph._functions.table import Answer
from relgraph._graphs import IdGraph
from relgraph._load import GraphSource
from relgraph._load.given import GivenNodes
from relgraph._runtime import current_job


def groups_around(
    source: GraphSource,
    metric: Density,
    search: Search,
    given: GivenNodes,
    side: Literal["start", "end"] | None,
) -> Answer:
    """A row for each given node and each member of its group, the densest groups first."""
    loaded = source.load()
    nodes = loaded.nodes.find(given, side or ("start" if source.spec.two_sided else None))
    with current_job().doing("finding groups"):
        graph = metric.prepare(loaded.graph)
        DENSEST.warn_of_unused(DenseTask(graph, search, metric))
        found = densest_around_each(graph, metric, search, nodes)
        around = sorted(found, key=lambda node: (*_standing(found[node]), node))
        groups, ranks = [found[node] for node in around], list[int]()
        distinct: list[tuple[Ids, Floats]] = []
        for place, group in enumerate(groups):
            if not place or not np.array_equal(group.nodes, groups[place - 1].nodes):
                distinct.append(_best_members_first(graph, metric, group))
            ranks.append(len(distinct))
    sizes = np.array([len(group.nodes) for group in groups], np.int64)
    columns = {
        "around": np.repeat(np.array(around, np.int32), sizes),
        "subgraph": np.repeat(np.array(ranks, np.int64), sizes),
        "node": np.concatenate([all_ids(0), *(distinct[rank - 1][0] for rank in ranks)]),
        "score": np.concatenate([np.empty(0), *(distinct[rank - 1][1] for rank in ranks)]),
        "size": np.repeat(sizes, sizes),
        "density": np.repeat(np.array([group.density for group in groups], float), sizes),
        "estimated": np.repeat(np.array([group.estimated for group in groups], bool), sizes),
    }
    return Answer(
        columns, f"{counted(len(distinct), 'group')} around {counted(len(nodes), 'node')}."
    )


def _standing(group: Dense) -> tuple[float, int, bytes]:
    """By falling density, then falling size, then members. Big-endian bytes sort as numbers do."""
    return -group.density, -len(group.nodes), group.nodes.astype(">i4").tobytes()


def _best_members_first(graph: IdGraph, metric: Density, group: Dense) -> tuple[Ids, Floats]:
    labels = np.zeros(len(group.nodes), np.int32)
    scores = score_groups(graph.take(group.nodes), labels, metric, group)[0]
    order = np.argsort(-scores, kind="stable")
    return group.nodes[order], scores[order]
