"""The page on which a reviewer decides on given groups."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from relgraph._algorithms.dense.advice import warning_of_crowds
from relgraph._algorithms.dense.groups.collector import Groups
from relgraph._api.report.cases import Case, CaseBuilder, members_of
from relgraph._api.report.given_groups import (
    GROUPS,
    Details,
    Group,
    groups_in,
    read_creation_times,
    read_details,
)
from relgraph._errors import RelgraphError, counted
from relgraph._functions.stored_rings import CLEARED, VERDICTS, Verdicts
from relgraph._graphs import IdGraph
from relgraph._load import GraphSource
from relgraph._load.errors import reading_errors
from relgraph._load.given_tables import read_given_table
from relgraph._runtime import current_job


@dataclass(frozen=True, eq=False)
class Review:
    """All that the page shows."""

    path: str
    kind: str
    options: Sequence[tuple[str, str]]
    legend: Sequence[str]
    """The paths, in the order of their colours."""
    node_count: int
    columns: Sequence[str]
    """The names of the columns of details."""
    cases: Sequence[Case]
    notes: list[str]
    other_verdicts: Sequence[tuple[str, str]]
    """Verdicts on rings that are not shown. The download keeps them, to replace the old file."""

    @property
    def of_rings(self) -> bool:
        """False for dense groups, which have no ids for verdicts to name."""
        return all(case.group.ring_id for case in self.cases)

    @property
    def open_cases(self) -> list[Case]:
        return [case for case in self.cases if case.group.status != CLEARED]

    @property
    def summary(self) -> str:
        open_, noun = self.open_cases, "ring" if self.of_rings else "group"
        nodes, cleared = sum(case.group.size for case in open_), len(self.cases) - len(open_)
        ending = f", and {cleared:,} cleared." if cleared else "."
        return f"{counted(len(open_), noun)} with {counted(nodes, 'node')} in all{ending}"


def prepare_review(
    source: GraphSource,
    connection: DuckDBPyConnection,
    options: Sequence[tuple[str, str]],
    groups: Any,
    details: Any,
    created: Any,
    verdicts: Any,
) -> Review:
    """Read what `Graph.report` was given, and gather the evidence."""
    with reading_errors():
        given = groups_in(read_given_table(groups, "groups", GROUPS, connection), source)
        marks = Verdicts.of(
            None
            if verdicts is None
            else read_given_table(verdicts, "verdicts", VERDICTS, connection)
        )
        about = Details()
        if details is not None:
            about = read_details(details, source, members_of(given), connection)
        creations = (
            about.creations if created is None else read_creation_times(created, source, connection)
        )
    if verdicts is not None and not all(group.ring_id for group in given):
        raise RelgraphError("verdicts are about rings; give groups a result of rings")
    others = sorted(marks.ids - {group.ring_id for group in given})
    return Review(
        path=source.plan.text,
        kind=source.spec.kind,
        options=options,
        legend=[role.via for role in source.plan.end_roles],
        node_count=source.load().graph.node_count,
        columns=about.columns,
        cases=CaseBuilder(source, given, about, creations, marks).cases(),
        notes=[*filter(None, [_warn_of_crowds(source.load().graph, given)]), *source.notes],
        other_verdicts=[(name, "bad" if name in marks.bad else "fine") for name in others],
    )


def _warn_of_crowds(graph: IdGraph, given: Sequence[Group]) -> str | None:
    """Warn of dense groups that are only crowded ends. Rings are exempt: a star can be a ring."""
    group_of = np.full(graph.node_count, -1, np.int32)
    for place, group in enumerate(given):
        if not group.ring_id:
            group_of[group.nodes] = place
    sizes, unused = np.bincount(group_of[group_of >= 0]), np.zeros(0)
    warning = warning_of_crowds(graph, Groups(group_of, unused, sizes, unused, unused > 0, 0))
    if warning:
        current_job().warnings.append(warning)
    return warning
