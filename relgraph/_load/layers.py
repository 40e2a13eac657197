"""Reducing a plan's rows to those on a full path, over one numbering of all levels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relgraph._arrays import Floats, Ids, Mask, all_ids
from relgraph._graphs import Csr, MatchingGraph
from relgraph._kernels import joins
from relgraph._load.along_paths import route_weights
from relgraph._load.numbering import Block, Numbering
from relgraph._load.plan import STARTS, JoinPlan
from relgraph._load.rows import Pairs, Rows, check_level_size


@dataclass(frozen=True)
class StepSize:
    """How many of a step's rows and keys take part in the graph."""

    text: str
    rows: int
    joined_rows: int
    """The rows that can be reached from a start."""
    in_keys: int
    out_keys: int
    """The distinct keys that lie on a full path."""
    distance_from_filter: int
    """If this is above 0, a semi-join may have narrowed the rows before they were counted."""


@dataclass(eq=False)
class Layers:
    """The matching graph's entries, not yet sorted: starts first, and the ends last."""

    pairs: Pairs
    steps: list[list[Pairs]]
    """The separate steps of each path whose times or routes are needed. Empty for the others."""
    levels: tuple[int, ...]
    starts: Block
    ends: Numbering
    sizes: tuple[StepSize, ...]

    @property
    def flat(self) -> bool:
        return self.levels[1] == self.levels[-2]

    def sorted_pairs(self) -> Csr:
        return Csr.from_pairs(self.pairs.ins, self.pairs.outs, (self.levels[-1], self.levels[-1]))

    def ends_of(self, path: int) -> range:
        """The `end_ids` of one path of a shared graph."""
        return range(int(self.ends.bounds[path]), int(self.ends.bounds[path + 1]))

    def route_weights(self, flat: MatchingGraph, combine: str) -> Floats:
        """The weight of the routes behind each entry of a flat graph of these starts and ends."""
        ends = flat.end_ids[flat.forward.targets - flat.first_end] + np.int32(self.levels[-2])
        return route_weights(
            self.steps, flat.forward.sources(), ends, self.levels[-1], largest=combine == "max"
        )

    def matching_graph(self, forward: Csr) -> MatchingGraph:
        return MatchingGraph.from_forward(forward, self.levels, all_ids(self.ends.bounds[-1]))


@dataclass(eq=False)
class _PathRows:
    """One path: its steps, and for each level which ids lie on a full path."""

    steps: list[Pairs]
    live: list[Mask]


def layers_of(plan: JoinPlan, rows: Rows) -> Layers:
    """Drop the rows that lie on no full path, and number what is left. Empties `rows.steps`."""
    chains, sizes = [], []
    for path in range(len(plan.paths)):
        planned = [plan.steps[number] for number in plan.steps_of(path)]
        distances = [plan.distance_from_filter(number) for number in plan.steps_of(path)]
        counts = [rows.spaces[s].size for s in (STARTS, *(step.out_space for step in planned))]
        chain = _PathRows(
            [rows.steps.pop(0) for _ in planned], [np.zeros(n, np.bool_) for n in counts]
        )
        joined = _mark_full_paths(chain)
        keys = [int(np.count_nonzero(live)) for live in chain.live]
        sizes += [
            StepSize(
                step.step.text,
                len(chain.steps[i].ins),
                joined[i],
                keys[i],
                keys[i + 1],
                distances[i],
            )
            for i, step in enumerate(planned)
        ]
        if not plan.counts_routes:  # Folding forgets how often a row was repeated.
            _fold(chain)
        chains.append(chain)

    starts = np.logical_or.reduce([chain.live[0] for chain in chains])
    ends = [chain.live[-1] for chain in chains]
    if plan.spec.one_id_space:
        ends = [np.logical_or.reduce(ends)]
    levels = _renumber(chains, starts, ends)
    blocks = [
        Block(role, rows.keys[role.space], rows.spaces[role.space].codes(live))
        for role, live in zip((plan.start_role, *plan.end_roles), (starts, *ends), strict=True)
    ]
    pairs = Pairs.stacked([step for chain in chains for step in chain.steps])
    steps = [
        chain.steps if path.time or plan.counts_routes else []
        for path, chain in zip(plan.paths, chains, strict=True)
    ]
    return Layers(pairs, steps, levels, blocks[0], Numbering(tuple(blocks[1:])), tuple(sizes))


def _mark_full_paths(chain: _PathRows) -> list[int]:
    """Fill `live`, by a pass each way. Returns how many rows of each step a start reaches."""
    reached, joined = [np.ones_like(chain.live[0])], []
    for step, live in zip(chain.steps, chain.live[1:], strict=True):
        reached.append(np.zeros_like(live))
        joined.append(joins.mark_reached(step.ins, step.outs, reached[-2], reached[-1]))
    chain.live[-1] = reached[-1]
    for level, step in reversed(list(enumerate(chain.steps))):
        joins.mark_reached(step.outs, step.ins, chain.live[level + 1], chain.live[level])
        chain.live[level] &= reached[level]
    return joined


def _fold(chain: _PathRows) -> None:
    """Join two steps into one wherever the level between them is a key of either.

    The joined step then has no more rows than the other one had, and keeps that one's payloads.
    A step with payloads is never the one that disappears.
    """
    level = 1
    while level < len(chain.steps):
        before, after, size = chain.steps[level - 1], chain.steps[level], len(chain.live[level])
        if (parents := _partners(before, before.outs, before.ins, size)) is not None:
            joins.rename(after.ins, parents)
            del chain.steps[level - 1], chain.live[level]
        elif (children := _partners(after, after.ins, after.outs, size)) is not None:
            joins.rename(before.outs, children)
            del chain.steps[level], chain.live[level]
        else:
            level += 1


def _partners(step: Pairs, keys: Ids, others: Ids, size: int) -> Ids | None:
    """The one partner of each key, or None if a key has several or the step has payloads."""
    return None if step.payloads else joins.sole_partners(keys, others, size)


def _renumber(chains: list[_PathRows], starts: Mask, ends: list[Mask]) -> tuple[int, ...]:
    """Give the live ids of all levels their vertex numbers, in place. Returns the levels."""
    count = 0

    def number(live: Mask) -> Ids:
        nonlocal count
        first, count = count, count + int(np.count_nonzero(live))
        check_level_size(count)
        names = np.full(len(live), -1, np.int32)
        names[live] = np.arange(first, count, dtype=np.int32)
        return names

    start_names = number(starts)
    levels, names = [0, count], [[start_names] for _ in chains]
    for level in range(1, max(len(chain.steps) for chain in chains)):
        for chain, chain_names in zip(chains, names, strict=True):
            if level < len(chain.steps):
                chain_names.append(number(chain.live[level]))
        levels.append(count)
    end_names = [number(live) for live in ends]
    for path, (chain, chain_names) in enumerate(zip(chains, names, strict=True)):
        chain_names.append(end_names[path % len(end_names)])
        for level, step in enumerate(chain.steps):
            joins.rename(step.ins, chain_names[level])
            joins.rename(step.outs, chain_names[level + 1])
    return (*levels, count)
