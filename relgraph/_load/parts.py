"""The graphs that one plan's rows hold: one for each value of `partition_by`, or else just one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from relgraph._arrays import Counts, Ids, all_ids, ids_where, positions, ranges
from relgraph._graphs import Csr
from relgraph._kernels.sparse import group_pairs
from relgraph._load.assemble import assemble
from relgraph._load.given import GivenNodes
from relgraph._load.indexed_nodes import IndexedNodes
from relgraph._load.loaded import Loaded
from relgraph._load.plan import PARTITIONS, STARTS, JoinPlan, Way
from relgraph._load.rows import Pairs, Rows, Space

_SPARSE = 16
"""If a space has this many ids for each row, sorting the rows' ids is faster than a table."""


@dataclass(frozen=True, eq=False)
class Parts:
    """The rows of a plan, by partition. Parts are in the order of their values, NULL last."""

    plan: JoinPlan
    rows: Rows
    """These never change: each part's graph is made from a copy of its rows."""
    partitions: pa.Array
    """The code of each part's value, which may be NULL."""
    given: Mapping[str, IndexedNodes]
    """The nodes of the options `exclude` and `node_weight`, where they are set."""

    @classmethod
    def of(cls, plan: JoinPlan, rows: Rows, given: Mapping[str, GivenNodes]) -> Parts:
        indexed = {name: IndexedNodes(nodes, rows.keys) for name, nodes in given.items()}
        if plan.partition_by is None:
            return cls(plan, rows, pa.nulls(1, pa.int64()), indexed)
        space = rows.spaces[PARTITIONS]
        firsts = [step for step in rows.steps if step.parts is not None]
        used = np.zeros(space.size + 1, np.bool_)  # The last is for NULL, whose id is -1.
        for step in firsts:
            used[step.parts] = True
        numbers = np.cumsum(used, dtype=np.int32) - np.int32(1)
        for step in firsts:
            step.parts = numbers[step.parts]
        codes = [
            pa.array(space.codes(used[:-1]), pa.int64()),
            pa.nulls(used[-1:].sum(), pa.int64()),
        ]
        return cls(plan, rows, pa.concat_arrays(codes), indexed)

    def __len__(self) -> int:
        return len(self.partitions)

    def name(self, part: int) -> str:
        """The part's value, as a message shows it."""
        code = self.partitions[part].as_py()
        text = None if code is None else self.rows.keys[PARTITIONS].texts(np.array([code]))[0]
        return "NULL" if text is None else f'"{text}"'

    def load(self, part: int | None) -> Loaded:
        """The part's graph, as the single call makes it. For None, the graph of no rows."""
        rows = compacted(self.plan, replace(self.rows, steps=self._steps(part)))
        codes = {n: space.code_of(np.arange(space.size)) for n, space in rows.spaces.items()}
        given = {name: nodes.among(codes.items()) for name, nodes in self.given.items()}
        return assemble(self.plan, rows, given)

    def rows_from(self, number: int, ids: Ids) -> Ids:
        """The rows of step `number` that belong to each of these ids in turn.

        For a path's first step the ids are numbers of parts. For any other they are in keys.
        """
        index = self._indexes[number]
        return index.targets[ranges(index.offsets[ids], index.lengths[ids])]

    def count_rows_from(self, number: int, ids: Ids) -> Counts:
        return self._indexes[number].lengths[ids]

    @cached_property
    def _indexes(self) -> list[Csr]:
        indexes = []
        for planned, step in zip(self.plan.steps, self.rows.steps, strict=True):
            rows, size = all_ids(len(step.ins)), self.rows.spaces[planned.in_space].size
            if step.parts is not None:
                indexes.append(_grouped(step.parts, len(self)))
            elif planned.in_space == STARTS:
                indexes.append(Csr(np.array([0, len(rows)]), rows, None, len(rows)))
            else:
                indexes.append(_grouped(step.ins, size))
        return indexes

    def _steps(self, part: int | None) -> list[Pairs]:
        """The part's rows of each first step, and the rows that they lead to."""
        if part is None:
            return [step.take(all_ids(0)) for step in self.rows.steps]
        if self.plan.partition_by is None:
            return self.rows.steps
        steps: list[Pairs] = []
        for number, step in enumerate(self.rows.steps):
            ids = np.unique(steps[-1].outs) if step.parts is None else np.array([part], np.int32)
            steps.append(step.take(self.rows_from(number, ids)))
        return steps


def compacted(plan: JoinPlan, rows: Rows) -> Rows:
    """A copy with only the ids that occur, so that a small graph takes little time."""
    columns: dict[tuple[int, Way], Ids] = {}
    spaces = {}
    for space in plan.spaces:
        if space == PARTITIONS:
            continue
        members = plan.members(space)
        ids = [rows.steps[n].ins if way == "in" else rows.steps[n].outs for n, way in members]
        joined, size = np.concatenate(ids), rows.spaces[space].size
        if size < _SPARSE * len(joined):
            used = ids_where(np.bincount(joined, minlength=size) > 0)
            renumbered = [positions(used, size)[each] for each in ids]
        else:
            used = np.unique(joined)
            renumbered = [used.searchsorted(each).astype(np.int32) for each in ids]
        columns.update(zip(members, renumbered, strict=True))
        spaces[space] = Space.of(rows.spaces[space].code_of(used.astype(np.int64)))
    steps = [
        Pairs(columns[n, "in"], columns[n, "out"], {k: v.copy() for k, v in step.payloads.items()})
        for n, step in enumerate(rows.steps)
    ]
    return Rows(steps, spaces, rows.keys)


def _grouped(keys: Ids, key_count: int) -> Csr:
    """For each key, the rows that have it."""
    offsets, rows, _ = group_pairs(keys, all_ids(len(keys)), None, key_count, 0, False)
    return Csr(offsets, rows, None, len(keys))
