"""`dense_subgraphs`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from relgraph._algorithms.dense.advice import warning_of_crowds
from relgraph._algorithms.dense.engine.search import DenseTask, Search
from relgraph._algorithms.dense.groups.collector import Groups, Wanted
from relgraph._algorithms.dense.groups.disjoint import find_groups
from relgraph._algorithms.dense.planner import DENSEST
from relgraph._arrays import ids_where
from relgraph._errors import RelgraphError, counted
from relgraph._functions.dense_options import (
    DenseOptions,
    Method,
    MetricChoice,
    metric_and_search,
    with_dense_options,
)
from relgraph._functions.groups_around import groups_around
from relgraph._functions.sides import check_side
from relgraph._functions.table import Answer, ColumnKind, Columns, as_relation, function
from relgraph._load import GraphSource, GraphSpec
from relgraph._options import Option
from relgraph._planning.planner import warn_of_no_effect
from relgraph._runtime import current_job

if TYPE_CHECKING:
    from typing_extensions import Unpack

_DEFAULT_COUNT = 10
AROUND_OPTIONS = ("around", "side")


def _columns(spec: GraphSpec, arguments: Mapping[str, Any]) -> Columns:
    kind = ColumnKind.PARTNER if arguments.get("side") == "end" else ColumnKind.START
    return {
        **({} if arguments.get("around") is None else {"around": kind}),
        "subgraph": ColumnKind.COUNT,
        "node": ColumnKind.NODE,
        "score": ColumnKind.NUMBER,
        "size": ColumnKind.COUNT,
        "density": ColumnKind.NUMBER,
        "estimated": ColumnKind.FLAG,
    }


@function(
    sql="dense_subgraphs",
    command="groups",
    everyday=("count", "min_size", "max_size", "kind", "max_fanout", "min_shared"),
    columns=_columns,
    result=as_relation,
)
@with_dense_options(after={})
def dense_subgraphs(
    source: GraphSource,
    count: Annotated[
        int | None,
        Option(
            f"The most groups to list. By default it is {_DEFAULT_COUNT}, or all that reach "
            "min_density if that is given.",
            at_least=1,
        ),
    ] = None,
    metric: MetricChoice = "edge",
    method: Method = "auto",
    *,
    min_density: Annotated[
        float | None, Option("List only groups that are at least this dense.", at_least=0)
    ] = None,
    min_size: Annotated[
        int, Option("Leave out groups with fewer members than this.", at_least=1)
    ] = 1,
    max_size: Annotated[
        int | None,
        Option(
            "Leave out groups with more members than this, but look for smaller ones inside them.",
            at_least=1,
        ),
    ] = None,
    around: Annotated[
        Any,
        Option(
            "Find the group around each of these nodes, and not the densest groups of all: a list "
            "of keys, or a table or query of them.",
            keys="many",
            as_given=True,
            added=1,
        ),
    ] = None,
    side: Annotated[
        Literal["start", "end"] | None,
        Option(
            "On a bipartite or directed graph, the side that the nodes of around are on. By "
            "default they are starts.",
            added=1,
        ),
    ] = None,
    **options: Unpack[DenseOptions],
) -> Answer:
    """Several dense groups, the densest first.

    The first group is the densest set that the search finds, the next is the densest of what is
    left, and so on. Each group is connected, and no two overlap unless you give `around`. With the
    method "exact", each is proven to be the densest of what was left, except for the pieces of a
    group that was above `max_size`. Dense is not the same as suspicious: to look for fraud, use
    `rings`.

    Columns:
        around: Only with `around`: the given node whose group this is.
        subgraph: The group's rank. 1 is the densest.
        node: A member. There is one row for each.
        score: What the member adds to its group, such as its links inside it.
        size: How many members the group has.
        density: The density of the group.
        estimated: Whether `density` is an estimate. If not, it was counted.

    Example, after that of `relgraph.Graph`:
        >>> groups = graph.dense_subgraphs(count=2)
        >>> groups.select("subgraph, size, density").distinct().order("subgraph").fetchall()
        [(1, 4, 1.5), (2, 3, 1.0)]
    """
    measure, search = metric_and_search(metric, method=method, **options)
    check_side(source.spec, side)
    if "delta" in search.given and source.spec.kind != "directed":
        warn_of_no_effect("delta", "on a graph that is not directed")
        search = replace(search, delta=Search.delta)
    if around is not None:
        if (count, min_density, min_size, max_size) != (None, None, 1, None):
            raise RelgraphError(
                "around gives one group for each node, so count, min_density, min_size and "
                "max_size do not apply; leave them out, and filter the result instead"
            )
        return groups_around(source, measure, search, around, side)
    if side is not None:
        raise RelgraphError("side says where to look for the nodes of around=, so give some")
    if max_size is not None and max_size < min_size:
        raise RelgraphError(
            f"min_size={min_size} is above max_size={max_size}, so no group can fit"
        )
    default = _DEFAULT_COUNT if min_density is None else math.inf
    wanted = Wanted(count or default, min_density or 0.0, min_size, max_size or math.inf)
    graph = source.load().graph
    with current_job().doing("finding groups"):
        prepared = measure.prepare(graph)
        DENSEST.warn_of_unused(DenseTask(prepared, search, measure))
        groups = find_groups(prepared, measure, search, wanted)
    nodes = ids_where(groups.group_of >= 0)
    nodes = nodes[np.lexsort((-groups.scores[nodes], groups.group_of[nodes]))]
    places = groups.group_of[nodes]
    columns = {
        "subgraph": places + 1,
        "node": nodes,
        "score": groups.scores[nodes],
        "size": groups.sizes[places],
        "density": groups.densities[places],
        "estimated": groups.estimated[places],
    }
    summary = _summary(groups)
    if warning := warning_of_crowds(graph, groups):
        current_job().warnings.append(warning)
        summary += f"\n{warning}"
    return Answer(columns, summary, groups)


def _summary(groups: Groups) -> str:
    sizes, densities = groups.sizes, groups.densities
    text = "No group was found."
    if len(sizes):
        about = "about " * bool(groups.estimated.any())
        text = (
            f"{counted(len(sizes), 'group')} of {_span(sizes.min(), sizes.max(), ',')} nodes, "
            f"of density {about}{_span(densities[0], densities[-1], ',.6g')}."
        )
    if groups.too_large:
        text += f" max_size set aside {counted(groups.too_large, 'larger group')}."
    return text


def _span(first: float, last: float, form: str) -> str:
    return " to ".join(dict.fromkeys((format(first, form), format(last, form))))
