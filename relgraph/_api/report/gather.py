"""From dense groups in ids to what a report shows of them."""

from __future__ import annotations

import numpy as np

from relgraph._algorithms.dense.advice import advice_on
from relgraph._algorithms.evidence import gather_evidence
from relgraph._api.report.drawing import DRAWN_ENDS, DRAWN_MEMBERS
from relgraph._api.report.model import End, Member, Ring
from relgraph._arrays import Floats, Ids
from relgraph._graphs import IdGraph
from relgraph._graphs.ends import ends_reached
from relgraph._load import GraphSource

_LISTED_MEMBERS = 200


def ring_of(
    source: GraphSource, number: int, nodes: Ids, scores: Floats, density: float, estimated: bool
) -> Ring:
    """The ring of these nodes, each with its weight inside. Its size in bytes is bounded."""
    graph, order = source.load().graph, np.argsort(-scores, kind="stable")
    nodes, scores = nodes[order], scores[order]
    two_sided, is_start = source.spec.two_sided, nodes < source.load().nodes.bounds[1]
    drawn = np.flatnonzero(is_start)[:DRAWN_MEMBERS]

    def members(places: Ids | slice) -> list[Member]:
        sides = np.where(is_start[places], "start", "end").tolist()
        rows = zip(
            source.load().nodes.texts(nodes[places]), sides, scores[places].tolist(), strict=True
        )
        return [Member(key, side if two_sided else None, score) for key, side, score in rows]

    evidence = gather_evidence(graph, nodes)
    ends = evidence.ends[:DRAWN_ENDS]
    counts = evidence.members[:DRAWN_ENDS].tolist(), evidence.outsiders[:DRAWN_ENDS].tolist()
    several = len(source.plan.end_roles) > 1
    paths = [via if several else None for via in source.load().ends.via(ends)]
    return Ring(
        number=number,
        size=len(nodes),
        density=density,
        estimated=estimated,
        note=advice_on(graph, np.sort(nodes)),
        members=members(slice(_LISTED_MEMBERS)),
        ends=list(map(End, source.load().ends.texts(ends), paths, *counts)),
        end_count=len(evidence.ends),
        drawn=members(drawn.astype(np.int32)),
        drawable=int(is_start.sum()),
        links=_links(graph, nodes[drawn], None if source.spec.kind == "undirected" else ends),
    )


def _links(graph: IdGraph, drawn: Ids, ends: Ids | None) -> list[tuple[int, int]]:
    """Which of the drawn nodes reach which of the ends, or else which of each other, by place."""
    rows = ends_reached(graph, drawn, drawn if ends is None else ends)
    pairs = zip(rows.sources().tolist(), rows.targets.tolist(), strict=True)
    return [(first, second) for first, second in pairs if ends is not None or first < second]
