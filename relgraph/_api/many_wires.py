"""Running a function on many graphs, and collecting its answers as wires (see `columns`)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import pyarrow as pa

from relgraph._api.columns import ARROW_TYPES, ResultColumns
from relgraph._functions import Columns
from relgraph._functions.many import ManyRun
from relgraph._load.keys import TypedKeys
from relgraph._load.parts import Parts
from relgraph._load.plan import PARTITIONS
from relgraph._runtime import NARROW_THE_PATH, current_job


def wires_of_each(run: ManyRun, shapes: Sequence[ResultColumns]) -> list[list[pa.Array]]:
    """The wires of each plan. Rows are numbered by plan, then partition, then the answer's
    order."""
    job, pieces = current_job(), [list[list[pa.Array]]() for _ in shapes]
    for found in run.answers():
        pieces[found.place].append(wires := shapes[found.place].encode(found.answer, found.source))
        size = sum(values.get_total_buffer_size() for values in wires)
        job.require(2 * size, "the result", NARROW_THE_PATH)
        job.ledger.add(size)
    joined, count = [], 0
    for shape, parts, own in zip(shapes, run.loaded, pieces, strict=True):
        wires = _joined(shape, parts, own)
        joined.append([pa.array(np.arange(count, count + len(wires[0]))), *wires[1:]])
        count += len(wires[0])
    return joined


def _joined(shape: ResultColumns, parts: Parts, pieces: list[list[pa.Array]]) -> list[pa.Array]:
    """One plan's wires, sorted by partition. A partition's number is replaced by its key's code."""
    if not pieces:
        return [pa.nulls(0, ARROW_TYPES[wire.type]) for wire in shape.wires]
    wires = [
        each[0] if len(each) == 1 else pa.concat_arrays(each) for each in zip(*pieces, strict=True)
    ]
    if parts.plan.partition_by is not None:
        place = [wire.space for wire in shape.wires].index(PARTITIONS)
        numbers = wires[place].to_numpy()
        wires[place] = parts.partitions.take(wires[place])
        if (numbers[1:] < numbers[:-1]).any():
            order = np.argsort(numbers, kind="stable")
            wires = [values.take(order) for values in wires]
    return wires


@dataclass(frozen=True)
class Family:
    """Plans with the same key types and names, so that one select list serves all of them."""

    places: list[int]
    """Their positions in the list of plans."""
    shapes: list[ResultColumns]

    @classmethod
    def all_of(cls, loaded: Sequence[Parts], columns: Columns) -> list[Family]:
        found: dict[Hashable, Family] = defaultdict(lambda: cls([], []))
        for place, shape in enumerate(ResultColumns.of_each([p.plan for p in loaded], columns)):
            plan, keys = shape.plan, typed_keys(loaded[place])
            spaces = ((str(keys[s].type), *keys[s].collations, plan.names.get(s)) for s in keys)
            family = found[(*spaces, plan.text if len(plan.paths) > 1 else None)]
            family.places.append(place)
            family.shapes.append(shape)
        return list(found.values())


def wires_of_families(run: ManyRun, families: Sequence[Family]) -> list[list[pa.Array]]:
    """The wires of each family, with keys in place of codes."""
    by_place = {p: s for each in families for p, s in zip(each.places, each.shapes, strict=True)}
    shapes = [by_place[place] for place in sorted(by_place)]
    plans = zip(shapes, wires_of_each(run, shapes), map(typed_keys, run.loaded), strict=True)
    values = [shape.with_keys(wires, keys) for shape, wires, keys in plans]
    return [
        list(map(pa.concat_arrays, zip(*(values[place] for place in each.places), strict=True)))
        for each in families
    ]


def typed_keys(parts: Parts) -> dict[int, TypedKeys]:
    """The keys of each id space. The rows must have been read by Python, not passed from SQL."""
    return {space: cast(TypedKeys, parts.rows.keys[space]) for space in parts.plan.shown_spaces}
