"""Turning a group of ids into what a report shows of it: keys, evidence and links."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np
import pyarrow as pa

from relgraph._algorithms.dense.advice import advice_on
from relgraph._algorithms.evidence import gather_evidence
from relgraph._api.report.drawing import DRAWN_ENDS, DRAWN_MEMBERS
from relgraph._api.report.model import EMPTY, End, Member, Ring
from relgraph._arrays import Floats, Ids
from relgraph._graphs import IdGraph
from relgraph._graphs.ends import EndUse, ends_reached
from relgraph._load import GraphSource, Numbering
from relgraph._load.keys import TypedKeys
from relgraph._load.names import names_of_ids

_LISTED_MEMBERS = 200


def ring_of(
    source: GraphSource, number: int, nodes: Ids, scores: Floats, density: float, estimated: bool
) -> Ring:
    """What is shown of these nodes, whose `scores` are their weights inside the group.

    Only the first members and ends are kept, so a large group does not make a large page.
    """
    graph, order = source.load().graph, np.argsort(-scores, kind="stable")
    nodes, scores = nodes[order], scores[order]
    two_sided, is_start = source.spec.two_sided, nodes < source.load().nodes.bounds[1]
    drawn = np.flatnonzero(is_start)[:DRAWN_MEMBERS]

    def members(places: Ids | slice) -> list[Member]:
        sides = np.where(is_start[places], "start", "end").tolist()
        keys = readable_keys(source, source.load().nodes, nodes[places])
        rows = zip(keys, sides, scores[places].tolist(), strict=True)
        return [Member(key, side if two_sided else None, score) for key, side, score in rows]

    evidence = gather_evidence(graph, nodes)
    ends = evidence.ends[:DRAWN_ENDS]
    return Ring(
        number=number,
        size=len(nodes),
        density=density,
        estimated=estimated,
        note=advice_on(graph, np.sort(nodes)),
        members=members(slice(_LISTED_MEMBERS)),
        ends=ends_of(source, evidence, slice(DRAWN_ENDS)),
        end_count=len(evidence.ends),
        drawn=members(drawn.astype(np.int32)),
        drawable=int(is_start.sum()),
        links=_links(graph, nodes[drawn], None if source.spec.kind == "undirected" else ends),
    )


def ends_of(source: GraphSource, evidence: EndUse, places: Ids | slice) -> list[End]:
    numbering, ends = source.load().ends, evidence.ends[places]
    paths = [role.via for role in source.plan.end_roles]
    return [
        End(key, via if len(paths) > 1 else None, members, outsiders, _place(via, paths))
        for key, via, members, outsiders in zip(
            readable_keys(source, numbering, ends),
            numbering.via(ends),
            evidence.members[places].tolist(),
            evidence.outsiders[places].tolist(),
            strict=True,
        )
    ]


def readable_keys(source: GraphSource, numbering: Numbering, ids: Ids) -> list[str]:
    """The keys as text. One of several parts reads `berlin · 17`, and one with a name `Tea (7)`."""
    texts, blocks = numbering.texts(ids), numbering.block_of(ids)
    for number, block in enumerate(numbering.blocks):
        keys, places = cast(TypedKeys, block.keys), np.flatnonzero(blocks == number)
        if str(keys.type).startswith("STRUCT("):
            values = keys.values(pa.array(numbering.codes(ids[places]))).to_pylist()
            for place, value in zip(places, values, strict=True):
                if isinstance(value, dict):
                    texts[place] = " · ".join(str(part) or EMPTY for part in value.values())
    names = names_of_ids(source, numbering, ids)
    return [f"{name} ({key})" if name else key for key, name in zip(texts, names, strict=True)]


def _place(via: str, paths: Sequence[str]) -> int:
    return paths.index(via) if via in paths else 0


def _links(graph: IdGraph, drawn: Ids, ends: Ids | None) -> list[tuple[int, int]]:
    """The links to draw, as pairs of places: in `drawn` and `ends`, or both in `drawn`."""
    rows = ends_reached(graph, drawn, drawn if ends is None else ends)
    pairs = zip(rows.sources().tolist(), rows.targets.tolist(), strict=True)
    return [(first, second) for first, second in pairs if ends is not None or first < second]
