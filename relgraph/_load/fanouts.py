"""How many starts reach each end, and leaving out the ends that too many reach."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relgraph._arrays import Counts, Ids, Mask, all_ids, ids_where
from relgraph._errors import counted
from relgraph._graphs import IdGraph, SharedGraph
from relgraph._load.numbering import Numbering
from relgraph._load.plan import JoinPlan

_NO_LIMIT = 2**62


def dropped_note(count: int, advice: str = "") -> str:
    """The sentence about `max_fanout` that a summary ends with."""
    return f"max_fanout dropped {counted(count, 'end')}{advice * bool(count)}."


@dataclass(frozen=True, eq=False)
class Fanouts:
    """Every end, dropped or not, with the number of starts that reach it."""

    numbering: Numbering
    ends: Ids
    starts: Counts
    dropped: Mask

    @classmethod
    def of_listed(cls, graph: IdGraph, nodes: Numbering) -> Fanouts:
        """For a listed graph with no `max_fanout`. In an undirected graph every node is an end."""
        ends = all_ids(graph.node_count) if graph.is_end is None else ids_where(graph.is_end)
        return cls(nodes, ends, graph.unweighted().degrees[ends], np.zeros(len(ends), np.bool_))


@dataclass(frozen=True, eq=False)
class CappedEnds:
    """A path's whole graph, and which of its ends are past `max_fanout`."""

    whole: SharedGraph
    ends: Numbering
    dropped: Mask
    note: str | None
    """A sentence for the summary, if there is a limit."""

    @classmethod
    def of(cls, whole: SharedGraph, ends: Numbering, plan: JoinPlan) -> CappedEnds:
        dropped = np.zeros(whole.matching.end_count, np.bool_)
        if not plan.caps_fanout:
            return cls(whole, ends, dropped, None)
        limits = (min(rule.max_fanout or _NO_LIMIT, _NO_LIMIT) for rule in plan.path_options)
        # Where paths have their ends in common, there is one block of ends, and one limit.
        for limit, first, last in zip(limits, ends.bounds, ends.bounds[1:], strict=False):
            if limit < whole.node_count:
                chosen = np.arange(first, last, dtype=np.int32)
                dropped[first:last] = whole.fanouts(ends=chosen, cap=limit) > limit
        count = int(np.count_nonzero(dropped))
        return cls(whole, ends, dropped, dropped_note(count, "; ends() lists them"))

    def graph(self) -> SharedGraph:
        """The graph without the dropped ends."""
        starts = all_ids(self.whole.node_count)
        return self.whole.take(starts, ~self.dropped) if self.dropped.any() else self.whole

    def fanouts(self, kept_starts: Mask, kept_ends: Mask | bool = True) -> Fanouts:
        """The fan-outs among the starts and ends that `exclude` keeps."""
        starts = self.whole.fanouts(kept_starts.astype(np.int64))
        ends = ids_where(((starts > 0) | self.dropped) & kept_ends)
        return Fanouts(self.ends, ends, starts[ends], self.dropped[ends])
