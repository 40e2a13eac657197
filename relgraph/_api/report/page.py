"""The method `Graph.report`, and its result."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import numpy as np
from duckdb import DuckDBPyRelation

from relgraph._algorithms.dense.advice import warning_of_crowds
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.groups.collector import Groups
from relgraph._api.report import html
from relgraph._api.report.drawing import shortened
from relgraph._api.report.gather import ring_of
from relgraph._api.report.model import Findings, Ring
from relgraph._api.report.review import prepare_review
from relgraph._api.session import SessionGraph
from relgraph._errors import RelgraphError
from relgraph._files import saving
from relgraph._functions import Outcome
from relgraph._functions.densest import densest
from relgraph._functions.groups import AROUND_OPTIONS, dense_subgraphs
from relgraph._load import GRAPH_PARAMETERS, GraphSource
from relgraph._load.given_tables import relation_of
from relgraph._options import changed_options, check_all
from relgraph._runtime import current_job

_OPTION_LENGTH = 80


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The result of `Graph.report`: ranked groups, each with its picture and its evidence.

    A notebook shows it in place.

    Attributes:
        html: The whole page, which needs no other file and no network.
        rings: The rows that the page shows: those of `dense_subgraphs`, or the given `groups`.
        summary: A line for people, which `print` shows.

    Example, after that of `relgraph.Graph`:
        >>> graph.report(count=1).rings.select("node").order("node").fetchall()
        [('ann',), ('bob',), ('cy',), ('di',)]
    """

    __module__ = "relgraph"

    html: str
    rings: DuckDBPyRelation
    summary: str
    _findings: Findings | None = field(default=None, repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to a file. An earlier file of that name stays until the new one is whole.

        Options:
            path: The file to write.

        Example, after that of `relgraph.Graph`:
            >>> import os
            >>> graph.report(count=1).save("groups.html")
            >>> os.path.exists("groups.html")
            True
        """
        with saving(path, overwrite=True) as draft:
            draft.write_bytes(self.html.encode())

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        if self._findings is None:
            return html.framed(self.html)
        return html.compact(self._findings.rings, self._findings.kind, self.summary)


def report(
    self: SessionGraph,
    output: str | os.PathLike[str] | None = None,
    count: int | None = None,
    metric: str = "edge",
    method: str = "auto",
    *,
    title: str | None = None,
    groups: Any = None,
    details: Any = None,
    created: str | None = None,
    verdicts: Any = None,
    **options: Any,
) -> Report:
    """Groups as one HTML page, with their pictures and evidence.

    By default it searches for the densest groups. With `groups` or `details` it is a page to work
    in, where a reviewer can search, sort, and mark rings as fine or bad. It returns a `Report`.

    Options:
        output: The file to write. By default none is written.
        count, metric, method, options: Those of `dense_subgraphs`, for when no groups are given.
        title: The page's heading.
        groups: A result of `rings` or `dense_subgraphs` to show, as a relation, table, frame or
            file.
        details: A table whose first column is the node. Its other columns are shown beside each
            member.
        created: As for `rings`, for the timelines. By default it is the first date or timestamp in
            `details`.
        verdicts: As for `rings`. The page shows them, and its download keeps them.

    Example, after that of `relgraph.Graph`:
        >>> signups = db.graph("signups(account, device, hour)")
        >>> page = signups.report(groups=signups.rings(), title="Rings of today")
        >>> "Rings of today" in page.html
        True
    """
    if not isinstance(output, str | os.PathLike | None):
        raise RelgraphError(f"output is a file name, not {output!r}; for a count, write count=")
    options = {"count": count, "metric": metric, "method": method, **options}
    if unfit := [name for name in AROUND_OPTIONS if options.get(name) is not None]:
        raise RelgraphError(f"a report shows disjoint groups, so it cannot follow {unfit[0]}")
    if groups is not None:
        _refuse_search_options(options)
    if all(each is None for each in (groups, details, created, verdicts)):
        result = _of_the_densest(self, options, title)
    else:
        if groups is None:
            groups = self._call(dense_subgraphs, options).relation()
        run, connection, source = self._session.run, self._session.connection, self._source
        groups = run(lambda: relation_of(groups, "groups", connection, ("ring_id", "node")))
        shown = _shown_options(source, options)
        review = run(
            lambda: prepare_review(source, connection, shown, groups, details, created, verdicts)
        )
        page = html.review_page(
            review, str(title or ("Rings" if review.of_rings else "Dense groups"))
        )
        result = Report(page, groups, review.summary)
    if output is not None:
        result.save(output)
    return result


def _refuse_search_options(options: dict[str, Any]) -> None:
    parameters = dense_subgraphs.parameters
    for name in changed_options(parameters, check_all(parameters, options)):
        raise RelgraphError(
            f"with groups the report searches for nothing, so it cannot follow {name}; "
            f"give {name} to the call that finds the groups"
        )


def _of_the_densest(graph: SessionGraph, options: dict[str, Any], title: str | None) -> Report:
    source = graph._source

    def search() -> tuple[Outcome, Findings]:
        groups = graph._call(dense_subgraphs, options)
        searching = {p.name: options[p.name] for p in densest.parameters if p.name in options}
        found: Groups = groups.answer.details
        whole: Dense = graph._call(densest, searching).answer.details
        return groups, Findings(
            path=source.plan.text,
            kind=source.spec.kind,
            options=_shown_options(source, options),
            node_count=source.load().graph.node_count,
            rings=_rings(source, found),
            upper_bound=whole.upper_bound,
            curve=whole.curve,
            notes=[*filter(None, [warning_of_crowds(source.load().graph, found)]), *source.notes],
        )

    groups, findings = graph._session.run(search)
    page = html.plain_page(findings, str(title or "Dense groups"))
    return Report(page, groups.relation(), groups.answer.summary, findings)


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
        if (
            isinstance(value, str | int | float | np.number | timedelta)
            or parameter.name == "params"
        ):
            if value != parameter.default:
                shown.append((parameter.name, shortened(str(value), _OPTION_LENGTH)))
        elif value is not None:
            shown.append((parameter.name, f"a {type(value).__name__}"))
    return shown
