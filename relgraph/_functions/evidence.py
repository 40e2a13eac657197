"""`evidence`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from relgraph._algorithms.evidence import gather_evidence
from relgraph._algorithms.spans import Span, TimedRows
from relgraph._arrays import Ids
from relgraph._errors import RelgraphError, counted
from relgraph._functions.table import Answer, ColumnKind, Columns, as_relation, function
from relgraph._graphs.ends import EndUse
from relgraph._load import GraphSource, GraphSpec
from relgraph._load.given import GivenNodes
from relgraph._options import Option
from relgraph._runtime import current_job

_COLUMNS = {
    "via": ColumnKind.TEXT,
    "shared": ColumnKind.END,
    "members": ColumnKind.COUNT,
    "outsiders": ColumnKind.COUNT,
}
_SPAN_COLUMNS = {"first_at": ColumnKind.TEXT, "last_at": ColumnKind.TEXT, "span": ColumnKind.NUMBER}


def _columns(spec: GraphSpec, arguments: Mapping[str, Any]) -> Columns:
    if (group_by := arguments.get("group_by")) is None:
        return _COLUMNS
    if group_by.lower() in _COLUMNS | _SPAN_COLUMNS:
        raise RelgraphError(f'evidence has a column "{group_by}" of its own; rename that of nodes')
    return {group_by: ColumnKind.LABEL, **_COLUMNS, **_SPAN_COLUMNS}


@function(
    sql="subgraph_evidence",
    command="evidence",
    everyday=("group_by", "max_fanout"),
    columns=_columns,
    result=as_relation,
)
def evidence(
    source: GraphSource,
    nodes: Annotated[
        Any,
        Option(
            "The nodes: a list of keys, or a table or query of them.",
            keys="many",
            labels="group_by",
        ),
    ],
    group_by: Annotated[
        str | None,
        Option(
            'A column of the table of nodes, such as "ring". Each of its groups gets its own '
            "evidence, and the result begins with that column.",
            added=1,
        ),
    ] = None,
) -> Answer:
    """The ends that tie some nodes together, and how many others use each.

    It lists every end that at least two of the nodes reach, with exact counts. The most telling
    come first: those that many of the nodes share, and few others.

    Columns:
        via: The path that leads to the end.
        shared: The end's key.
        members: How many of the given nodes reach it.
        outsiders: How many other nodes reach it.
        first_at, last_at: Only with `group_by`: when the members first and last came to the end, as
            text. They are NULL if the path has no time column.
        span: Only with `group_by`: the time between those two, in seconds, or in their own unit if
            the times are numbers.

    Example, after that of `relgraph.Graph`:
        >>> graph.evidence(["ann", "bob"]).select("shared, members, outsiders").fetchall()
        [('phone', 2, 0), ('laptop', 2, 2)]
    """
    graph = source.load().graph
    with current_job().doing("gathering evidence"):
        if group_by is not None:
            return _by_group(source, nodes, group_by)
        found = gather_evidence(graph, nodes)
    summary = f"{counted(len(found.ends), 'end')} shared among {counted(len(nodes), 'node')}."
    return Answer(_usual_columns(source, [found]), summary)


def _by_group(source: GraphSource, given: GivenNodes, column: str) -> Answer:
    loaded, job = source.load(), current_job()
    groups = _groups(source, given)
    rows = TimedRows(loaded.arrivals(), loaded.nodes.find(given))
    found, labels, spans = [], [], []
    for done, (label, members) in enumerate(groups.items()):
        job.report(done / len(groups))
        found.append(gather_evidence(loaded.graph, members))
        labels += [label] * len(found[-1].ends)
        spans += [rows.span(members, end) for end in found[-1].ends]
    columns = {
        column: labels,
        **_usual_columns(source, found),
        "first_at": [span and _time_text(span.first, span) for span in spans],
        "last_at": [span and _time_text(span.last, span) for span in spans],
        "span": [_length(span) if span else np.nan for span in spans],
    }
    summary = f"{counted(len(labels), 'end')} shared within {counted(len(groups), 'group')}."
    return Answer(columns, summary, label_type=given.label_type)


def _groups(source: GraphSource, given: GivenNodes) -> dict[str, Ids]:
    """The members for each label but NULL, with whole numbers in their natural order."""
    rows, ids = source.load().nodes.match(given)
    members: dict[str, list[int]] = {}
    for label, node in zip(given.labels.take(rows).to_pylist(), ids.tolist(), strict=True):
        if label is not None:
            members.setdefault(label, []).append(node)
    labels = sorted(members, key=lambda label: (len(label) if label.isdigit() else 0, label))
    return {label: np.array(members[label], np.int32) for label in labels}


def _usual_columns(source: GraphSource, found: list[EndUse]) -> dict[str, Any]:
    ends, members, outsiders = (
        np.concatenate([np.empty(0, np.int32), *(getattr(each, name) for each in found)])
        for name in ("ends", "members", "outsiders")
    )
    via = source.load().ends.via(ends)
    return {"via": via, "shared": ends, "members": members, "outsiders": outsiders}


def _time_text(time: float, span: Span) -> str:
    """Text, since paths may differ in their type of time. It casts to TIMESTAMP, or to a number."""
    if span.seconds_per_tick is None:
        return str(time)
    return str(np.datetime64(int(time), "us")).replace("T", " ").removesuffix(".000000")


def _length(span: Span) -> float:
    """In seconds, or in the unit of times that are numbers."""
    return (span.last - span.first) / (1e6 if span.seconds_per_tick else 1)
