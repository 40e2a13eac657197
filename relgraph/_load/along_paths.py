"""Carrying a step's times or weights along its path, to the pairs of starts and ends."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from operator import matmul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relgraph._arrays import Floats, Ids, ranges
from relgraph._errors import RelgraphError, counted
from relgraph._graphs import Csr
from relgraph._graphs.arrivals import Arrivals, no_time
from relgraph._graphs.fixed_point import to_fixed, unit_for
from relgraph._load.rows import NO_INTEGER, Pairs
from relgraph._path.times import DECIMAL_TIMES, INSTANTS, TIME_PAYLOADS, Window
from relgraph._runtime import current_job

_BYTES_PER_ARRIVAL = 80
"""The bytes of a row, of its copy while it is sorted, and of its window."""
_DECIMAL_ROUNDINGS = 4
"""As doubles, a difference of decimals is off by under this many units in the last place."""


def arrivals_along(steps: Sequence[Pairs], vertex_count: int, first_end: int) -> Arrivals:
    """The time of each route from a start to an end. One of the steps has a time."""
    place, payload = _timed_step(steps)
    ins, outs, times = steps[place].ins, steps[place].outs, steps[place].payloads[payload]
    times = np.where(_has_time(times), times, no_time(times))
    for step in steps[place + 1 :]:
        outs, ins, times = _followed(
            Arrivals.of(ins, outs, times), step.ins, step.outs, vertex_count
        )
    for step in reversed(steps[:place]):
        ins, outs, times = _followed(
            Arrivals.of(outs, ins, times), step.outs, step.ins, vertex_count
        )
    _require_room(len(ins))
    ends = np.maximum(outs - np.int32(first_end), np.int32(-1))
    return Arrivals.of(ins, ends, times, 1e-6 if payload == INSTANTS else None)


def count_timed(steps: Sequence[Pairs]) -> tuple[int, int]:
    """In the step with a time column: how many rows have a time, and how many there are."""
    place, payload = _timed_step(steps)
    known = _has_time(steps[place].payloads[payload])
    return int(np.count_nonzero(known)), len(known)


def width_of(window: Window, column: str, steps: Sequence[Pairs]) -> float:
    """The window's width, in the unit of the times that `arrivals_along` gives for these steps."""
    place, payload = _timed_step(steps)
    times = steps[place].payloads[payload]
    if (known := _has_time(times)).any():
        window.check(payload, column)
    if times.dtype.kind != "f":
        return min(int(window.width), np.iinfo(np.int64).max)
    largest = max(window.width, float(abs(times[known]).max(initial=0)))
    return window.width + _DECIMAL_ROUNDINGS * math.ulp(largest) * (payload == DECIMAL_TIMES)


def route_weights(
    paths: Sequence[Sequence[Pairs]], starts: Ids, ends: Ids, vertex_count: int, largest: bool
) -> Floats:
    """For each of these pairs of vertices, the sum of the weights of the routes between them.

    A step with no weight weighs 1 a row. Repeated rows add up, or else the `largest` counts.
    """
    from scipy.sparse import csr_array

    def matrix(step: Pairs) -> Any:
        weights = np.ones(len(step.ins)) if step.weights is None else step.weights
        weights = np.where((step.ins | step.outs) < 0, 0, weights)
        unit, shape = unit_for(weights), (vertex_count, vertex_count)
        rows = Csr.from_pairs(step.ins, step.outs, shape, to_fixed(weights, unit), largest=largest)
        assert rows.weights is not None
        return csr_array((rows.weights * unit, rows.targets, rows.offsets), shape)

    totals = np.zeros(len(starts))
    for steps in paths if len(starts) else ():
        current_job().check()
        product = reduce(matmul, map(matrix, steps))
        product.sort_indices()
        totals += np.asarray(product[starts, ends]).ravel()
    if not np.isfinite(totals).all():
        raise RelgraphError("the weights of the routes add up to too much; scale them down")
    return totals


def _timed_step(steps: Sequence[Pairs]) -> tuple[int, str]:
    """The step with a time, and the payload that holds it. Any others are all NULL."""
    found = [
        (n, name) for n, step in enumerate(steps) for name in TIME_PAYLOADS if name in step.payloads
    ]
    return max(found, key=lambda each: bool(_has_time(steps[each[0]].payloads[each[1]]).any()))


def _has_time(times: NDArray[Any]) -> NDArray[np.bool_]:
    known: NDArray[np.bool_] = (
        np.isfinite(times) if times.dtype.kind == "f" else times != NO_INTEGER
    )
    return known


def _followed(
    rows: Arrivals, sources: Ids, targets: Ids, vertex_count: int
) -> tuple[Ids, Ids, NDArray[Any]]:
    """Follow the rows' ends through one more step. Returns the new ends, starts and times."""
    assert rows.times is not None
    step = Csr.from_pairs(sources, targets, (vertex_count, vertex_count))
    counts = step.lengths[rows.ends]
    _require_room(int(counts.sum()))
    reached = step.targets[ranges(step.offsets[rows.ends], counts)]
    return reached, np.repeat(rows.starts, counts), np.repeat(rows.times, counts)


def _require_room(count: int) -> None:
    current_job().require(
        count * _BYTES_PER_ARRIVAL,
        f"sorting {counted(count, 'row')} by time",
        "narrow the path with a filter",
    )
