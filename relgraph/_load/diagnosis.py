"""Warnings about graphs that are probably not what was meant."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from relgraph._arrays import ids_where
from relgraph._errors import counted
from relgraph._graphs import IdGraph, SharedGraph
from relgraph._load.along_paths import count_timed
from relgraph._load.layers import Layers, StepSize
from relgraph._load.numbering import Numbering
from relgraph._load.plan import JoinPlan
from relgraph._runtime import current_job

_DOMINANT_SHARE = 0.25
_DOMINANT_STARTS = 20
"""Among fewer starts than this, one shared end is no sign of a placeholder."""
_SUSPECTS = 8


def warn_of_listed_trouble(graph: IdGraph, sizes: Sequence[StepSize]) -> None:
    if _has_rows(sizes) and not graph.stored_entries:
        _warn("nothing is linked: each row is a self-loop, is excluded or is past max_fanout")


def warn_of_shared_trouble(
    plan: JoinPlan, graph: SharedGraph, ends: Numbering, sizes: Sequence[StepSize]
) -> None:
    if _has_rows(sizes) and (trouble := _shared_trouble(plan, graph, ends, sizes)):
        _warn(trouble)


def warn_of_missing_times(plan: JoinPlan, layers: Layers) -> None:
    """A conversion with the wrong format makes most times NULL, and raises no error."""
    for path, steps in zip(plan.paths, layers.steps, strict=True):
        timed, rows = count_timed(steps) if path.time else (0, 0)
        if 2 * timed < rows:
            _warn(
                f"{path.time} gives no time in {rows - timed:,} of {counted(rows, 'row')}; if you "
                "convert it from text, check that the format suits the cells"
            )


def _has_rows(sizes: Sequence[StepSize]) -> bool:
    """Whether any row lies on a full path. If none does, it warns."""
    if not (found := any(size.in_keys for size in sizes)):
        _warn(f"nothing is linked: {_where_rows_were_lost(sizes)}")
    return found


def _warn(trouble: str) -> None:
    current_job().warnings.append(trouble)


def _where_rows_were_lost(sizes: Sequence[StepSize]) -> str:
    # Steps are narrowed outward from a filter, so the first empty one in that order is the cause.
    for size in sorted(sizes, key=lambda size: size.distance_from_filter):
        if not size.rows and size.distance_from_filter:
            return f"no row of {size.text} joins the step beside it; check the columns that meet"
        if not size.rows:
            return f"{size.text} has no rows, once its filter is applied and NULL keys are dropped"
    lost = next(size for size in sizes if not size.joined_rows)
    return (
        f"none of the {counted(lost.rows, 'row')} of {lost.text} joins the step before it; "
        "check the columns that meet"
    )


def _shared_trouble(
    plan: JoinPlan, graph: SharedGraph, ends: Numbering, sizes: Sequence[StepSize]
) -> str | None:
    matching = graph.matching
    walks = matching.walks_to_ends()
    # On a path of several steps, an end's many walks may all come from a few starts. So the starts
    # are counted for the ends with the most walks.
    suspects = ids_where(walks == walks.max(initial=0))[:1]
    if not matching.flat:
        suspects = np.argsort(-walks, kind="stable")[:_SUSPECTS].astype(np.int32)
    fanouts = graph.fanouts(ends=suspects)
    largest = int(fanouts.max(initial=0))
    if largest <= 1:
        if matching.flat or graph.fanouts(cap=1).max(initial=0) <= 1:
            within = " within max_fanout" * plan.caps_fanout
            return (
                f"nothing is linked: no two starts reach the same end{within} of {sizes[-1].text}; "
                'if its rows are themselves the edges, use kind="undirected"'
            )
    elif graph.rule.windows and not len(graph.rule.windows.starts):
        return (
            "nothing is linked: no two starts reach the same end within the window; widen it, and "
            "check that the rows have times"
        )
    elif not (plan.caps_fanout or plan.thins_links) and largest >= max(
        _DOMINANT_STARTS, _DOMINANT_SHARE * graph.node_count
    ):
        end = matching.end_ids[suspects[[fanouts.argmax()]]]
        return (
            f'the end "{ends.texts(end)[0]}" of {ends.via(end)[0]} is shared by {largest:,} of the '
            f"{graph.node_count:,} starts; if it is a placeholder, leave it out with a filter or "
            f"with max_fanout={largest - 1} or less"
        )
    return None
