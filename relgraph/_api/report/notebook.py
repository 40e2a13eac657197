"""One subgraph, as a notebook shows it."""

from __future__ import annotations

from relgraph._algorithms.dense.engine.result import Dense
from relgraph._api.report import html
from relgraph._api.report.gather import ring_of
from relgraph._functions import Answer
from relgraph._load import GraphSource


def subgraph_html(source: GraphSource, answer: Answer) -> str:
    """The summary, picture and evidence of what `densest` found, in time linear in the rows."""
    found: Dense = answer.details
    rings = []
    if len(found.nodes) and answer.numbering is None:  # A stream keeps no rows to draw.
        _, ceilings = source.load().graph.take(found.nodes).degree_bounds()
        scores = ceilings * source.load().graph.unit
        rings.append(ring_of(source, 1, found.nodes, scores, found.density, found.estimated))
    return html.compact(rings, source.spec.kind, answer.summary)
