"""`Graph.report`."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from duckdb import DuckDBPyRelation

from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.groups.collector import Groups
from relgraph._api.report import html
from relgraph._api.report.drawing import shortened
from relgraph._api.report.gather import ring_of
from relgraph._api.report.model import Findings, Ring
from relgraph._api.session import SessionGraph
from relgraph._errors import RelgraphError
from relgraph._files import saving
from relgraph._functions.densest import densest
from relgraph._functions.groups import dense_subgraphs
from relgraph._load import GRAPH_PARAMETERS, GraphSource
from relgraph._runtime import current_job

_OPTION_LENGTH = 80


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """Ranked rings, each with its picture and its evidence."""

    __module__ = "relgraph"

    html: str
    """One page that needs no other file and no network."""
    rings: DuckDBPyRelation
    """The rows of `dense_subgraphs` that the page shows."""
    summary: str
    _findings: Findings = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page. An earlier file of that name stays until the new one is whole."""
        with saving(path, overwrite=True) as draft:
            draft.write_bytes(self.html.encode())

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        return html.compact(self._findings.rings, self._findings.kind, self.summary)


def report(
    self: SessionGraph,
    output: str | os.PathLike[str] | None = None,
    count: int | None = None,
    metric: str = "edge",
    method: str = "auto",
    *,
    title: str | None = None,
    **options: Any,
) -> Report:
    """The densest groups as one HTML page, with pictures, evidence and the density curve.

    output: The file to write, if any.
    title: The page's heading.
    The other options are those of `dense_subgraphs`.
    """
    if not isinstance(output, str | os.PathLike | None):
        raise RelgraphError(f"output is a file name, not {output!r}; for a count, write count=")
    options = {"count": count, "metric": metric, "method": method, **options}
    groups, source = self._call(dense_subgraphs, options), self._source
    searching = {p.name: options[p.name] for p in densest.parameters if p.name in options}
    whole: Dense = self._call(densest, searching).answer.details
    findings = Findings(
        path=source.plan.text,
        kind=source.spec.kind,
        options=_shown_options(source, options),
        node_count=source.load().graph.node_count,
        rings=self._session.run(lambda: _rings(source, groups.answer.details)),
        upper_bound=whole.upper_bound,
        curve=whole.curve,
    )
    page = html.page(findings, str(title or "Dense groups"))
    result = Report(page, groups.relation(), groups.answer.summary, findings)
    if output is not None:
        result.save(output)
    return result


def _rings(source: GraphSource, groups: Groups) -> list[Ring]:
    rings, job = [], current_job()
    with job.doing("gathering evidence"):
        for place, density in enumerate(groups.densities.tolist()):
            job.report(place / len(groups.densities))
            nodes, estimated = groups.members(place), bool(groups.estimated[place])
            rings.append(
                ring_of(source, place + 1, nodes, groups.scores[nodes], density, estimated)
            )
    return rings


def _shown_options(source: GraphSource, options: dict[str, Any]) -> list[tuple[str, str]]:
    """The options that are not at their defaults, so that a colleague can repeat the call."""
    given = {**vars(source.spec), **options}
    shown = []
    for parameter in (*GRAPH_PARAMETERS, *dense_subgraphs.parameters):
        value = given.get(parameter.name)
        if isinstance(value, str | int | float | np.number):
            if value != parameter.default:
                shown.append((parameter.name, shortened(str(value), _OPTION_LENGTH)))
        elif value is not None:
            shown.append((parameter.name, f"a {type(value).__name__}"))
    return shown
