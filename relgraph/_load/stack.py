"""Many small graphs side by side in one, so that one pass of a kernel serves them all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from relgraph._arrays import Counts, Ids, Mask, all_ids
from relgraph._graphs import ExplicitGraph, IdGraph, MatchingGraph, SharedGraph
from relgraph._graphs.rule import LinkRule
from relgraph._kernels.groupwise import number_within_runs
from relgraph._load.numbering import Block, Numbering
from relgraph._load.parts import Parts
from relgraph._load.plan import STARTS, JoinPlan
from relgraph._load.rows import check_level_size
from relgraph._runtime import current_job

Numbers = TypeVar("Numbers", Ids, Counts)


@dataclass(frozen=True, eq=False)
class Stack:
    """One graph with a slot of nodes for each part of each plan. No link leaves its slot."""

    graph: IdGraph
    bounds: Counts
    """The first node of each slot, and then the number of nodes."""
    holds: Mask
    """Whether each slot holds its part. The slot of a part that is too large is left empty."""
    numberings: Sequence[Numbering]
    """For each plan, the keys of its nodes, slot after slot."""
    busiest: int
    """The slot with the end that most starts share."""

    @classmethod
    def of(cls, loaded: Sequence[Parts]) -> Stack | None:
        """None if the graphs' options need more than the pairs of starts and ends."""
        plan = loaded[0].plan
        caps = {options.max_fanout for each in loaded for options in each.plan.path_options}
        if len(caps) > 1 or not all(_has_plain_links(each.plan) for each in loaded):
            return None
        pieces = [_Piece.of(parts) for parts in loaded]
        node_firsts = np.cumsum([0, *(piece.bounds[-1] for piece in pieces)]).tolist()
        end_firsts = np.cumsum([0, *(piece.end_count for piece in pieces)]).tolist()
        check_level_size(node_firsts[-1] + end_firsts[-1])
        starts = _shifted([piece.starts for piece in pieces], node_firsts)
        bounds = np.append(0, _shifted([piece.bounds[1:] for piece in pieces], node_firsts))
        graph: IdGraph
        if plan.spec.kind == "undirected":
            ends = _shifted([piece.ends for piece in pieces], node_firsts)
            graph = ExplicitGraph.from_edges(starts, ends, node_firsts[-1])
            busiest = int(graph.degrees.argmax()) if graph.node_count else 0
        else:
            ends = _shifted([piece.ends for piece in pieces], end_firsts)
            matching = MatchingGraph.from_pairs(starts, ends, node_firsts[-1], end_firsts[-1])
            graph = _shared(matching, caps.pop(), plan.spec.min_shared)
            busiest = int(graph.under(LinkRule()).known_clique().max(initial=0))
        return cls(
            graph,
            bounds,
            np.concatenate([piece.holds for piece in pieces]),
            [piece.numbering for piece in pieces],
            int(np.searchsorted(bounds[1:-1], busiest, "right")) if graph.node_count else 0,
        )

    @cached_property
    def slot_of(self) -> Ids:
        """For each node, its slot."""
        return np.repeat(all_ids(len(self.holds)), np.diff(self.bounds))


def _has_plain_links(plan: JoinPlan) -> bool:
    spec = plan.spec
    if spec.weighted or spec.exclude is not None or plan.thins_links:
        return False
    if spec.kind == "shared":
        return not any(options.counts_as for options in plan.path_options)
    return spec.kind == "undirected" and not plan.caps_fanout


def _shared(matching: MatchingGraph, max_fanout: int | None, min_shared: int) -> SharedGraph:
    graph = SharedGraph(matching=matching)
    if max_fanout is not None and max_fanout < graph.node_count:
        graph = graph.take(all_ids(graph.node_count), graph.fanouts() <= max_fanout)
    return graph.under(LinkRule(min_shared))


def _shifted(arrays: Sequence[Numbers], firsts: Sequence[int]) -> Numbers:
    if len(arrays) == 1:
        return arrays[0]
    return np.concatenate([array + first for array, first in zip(arrays, firsts, strict=False)])


@dataclass(frozen=True, eq=False)
class _Piece:
    """The pairs of one plan, with each part's starts and ends numbered after those before."""

    starts: Ids
    ends: Ids
    bounds: Counts
    end_count: int
    holds: Mask
    numbering: Numbering

    @classmethod
    def of(cls, parts: Parts) -> _Piece:
        current_job().check()
        plan, space = parts.plan, parts.rows.spaces[STARTS]
        offsets, starts, ends, holds = _pairs(parts)
        if plan.spec.one_id_space:
            both = np.column_stack((starts, ends)).ravel()
            both, ids, bounds = number_within_runs(2 * offsets, both, space.size, True)
            starts, ends, end_count = both[::2], both[1::2], 0
        else:
            starts, ids, bounds = number_within_runs(offsets, starts, space.size, True)
            size = sum(parts.rows.spaces[role.space].size for role in plan.end_roles)
            ends, end_ids, _ = number_within_runs(offsets, ends, size, False)
            end_count = len(end_ids)
        block = Block(plan.start_role, parts.rows.keys[STARTS], space.code_of(ids.astype(np.int64)))
        return cls(starts, ends, bounds, end_count, holds, Numbering((block,)))


def _pairs(parts: Parts) -> tuple[Counts, Ids, Ids, Mask]:
    """Where each part's routes begin, each route's start and end, and which parts are held."""
    plan, holds = parts.plan, np.ones(len(parts), np.bool_)
    paths = [_routes(parts, plan.steps_of(path), holds) for path in range(len(plan.paths))]
    slots, starts, ends = paths[0]
    if len(paths) > 1:
        sizes = [parts.rows.spaces[role.space].size for role in plan.end_roles[:-1]]
        firsts = [0] * len(paths) if plan.spec.one_id_space else np.cumsum([0, *sizes]).tolist()
        slots, starts = (np.concatenate([path[column] for path in paths]) for column in (0, 1))
        order = np.argsort(slots, kind="stable")
        order = order[holds[slots[order]]]
        slots, starts = slots[order], starts[order]
        ends = _shifted([path[2] for path in paths], firsts)[order]
    return np.searchsorted(slots, all_ids(len(parts) + 1)), starts, ends, holds


def _routes(parts: Parts, numbers: Sequence[int], holds: Mask) -> tuple[Ids, Ids, Ids]:
    """The part, start and end of each route of one path. Clears `holds` for oversized parts."""
    job, steps = current_job(), parts.rows.steps
    most = job.costs.stacked_routes / len(parts.plan.paths)
    slots = starts = ends = all_ids(len(parts))
    for number in numbers:
        is_first = number == numbers[0]
        counts = parts.count_rows_from(number, ends)
        totals = counts if is_first else np.bincount(slots, counts, len(parts))
        holds &= totals <= most
        if totals[holds].sum() > job.costs.stacked_growth * len(steps[number].ins) + 100 * most:
            holds[:] = False
        if not holds.all():
            kept = holds[slots]
            slots, starts, ends, counts = slots[kept], starts[kept], ends[kept], counts[kept]
        rows = parts.rows_from(number, ends)
        starts = steps[number].ins[rows] if is_first else np.repeat(starts, counts)
        slots, ends = np.repeat(slots, counts), steps[number].outs[rows]
    return slots, starts, ends
