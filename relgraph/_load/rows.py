"""The rows of a plan's steps, from Arrow arrays of codes to dense ids."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from relgraph._arrays import MAX_IDS, Counts, Floats, Ids, Mask, positions
from relgraph._errors import RelgraphError, TooLargeError, counted
from relgraph._kernels.intern import Interner
from relgraph._load.keys import KeyCodes
from relgraph._load.plan import WAYS, JoinPlan, Way
from relgraph._path.partition import PARTITION
from relgraph._runtime import NARROW_THE_PATH, current_job

_BYTES_PER_ROW = 28
"""The peak while rows become a graph: their ids, the scratch of a sort, and the result."""
_BYTES_PER_PAYLOAD = 40
_MOST_BYTES_PER_HASHED_CODE = 128
"""The peak if all codes differ, which is reached while the hash table grows."""
_RANGE_PER_ROW = 2
"""Codes serve as ids, less an offset, if their range is at most this many times their number."""

NO_INTEGER = np.iinfo(np.int64).min
"""Stands for NULL in a BIGINT payload, as NaN does in a DOUBLE one."""
_NULLS = {"BIGINT": np.int64(NO_INTEGER), "DOUBLE": np.float64("nan")}

Chunks = list[NDArray[Any]]


@dataclass(eq=False)
class Pairs:
    """The rows of one step. An id of -1 marks a row that was dropped."""

    ins: Ids
    outs: Ids
    payloads: dict[str, NDArray[Any]] = field(default_factory=dict)
    """A value for each row, as int64 or float64, for each payload that the step declares."""
    parts: Ids | None = None
    """In a step that is partitioned, the id of each row's partition, or -1 for NULL."""

    def take(self, rows: Ids) -> Pairs:
        payloads = {name: values[rows] for name, values in self.payloads.items()}
        return Pairs(self.ins[rows], self.outs[rows], payloads)

    @property
    def weights(self) -> Floats | None:
        return self.payloads.get("weight")

    @classmethod
    def stacked(cls, steps: Sequence[Pairs]) -> Pairs:
        """The rows of all the steps, with their weights if every step has some."""
        if len(steps) == 1:
            return steps[0]
        whole = cls(np.concatenate([s.ins for s in steps]), np.concatenate([s.outs for s in steps]))
        if all("weight" in step.payloads for step in steps):
            whole.payloads["weight"] = np.concatenate([step.payloads["weight"] for step in steps])
        return whole


@dataclass(frozen=True, eq=False)
class Space:
    """The ids 0 … size − 1 of one id space, in the order of their codes. Some may be unused."""

    size: int
    code_of: Callable[[Counts], Counts]

    @classmethod
    def of(cls, codes: Counts) -> Space:
        return cls(len(codes), codes.__getitem__)

    def codes(self, chosen: Mask) -> Counts:
        return self.code_of(np.flatnonzero(chosen))


@dataclass(frozen=True, eq=False)
class Rows:
    steps: list[Pairs]
    """Whoever makes a graph of these takes them out of the list, so that they can be freed."""
    spaces: Mapping[int, Space]
    keys: Mapping[int, KeyCodes]


class RowsBuilder:
    """Collects batches of codes. Past the memory limit it only counts them, for the error."""

    def __init__(self, plan: JoinPlan) -> None:
        self._plan = plan
        self._codes: dict[tuple[int, Way], Chunks] = defaultdict(list)
        self._payloads: dict[tuple[int, str], Chunks] = defaultdict(list)
        self._size = 0
        self._count = 0
        self._room = current_job().room

    def add(self, step: int, columns: Sequence[pa.Array]) -> None:
        """Take a batch of a step's in codes, out codes and payloads."""
        job, payloads = current_job(), self._plan.steps[step].step.payloads
        job.check()
        self._count += len(columns[0])
        self._size += len(columns[0]) * (_BYTES_PER_ROW + _BYTES_PER_PAYLOAD * len(payloads))
        if not len(columns[0]) or self._size > self._room:
            return
        for way, codes in zip(WAYS, columns, strict=False):
            self._codes[step, way].append(_narrowed(codes))
        for (name, payload), values in zip(payloads.items(), columns[2:], strict=False):
            if payload.type is None:  # The partition is a key, but one that may be NULL.
                self._codes[step, "partition"].append(_narrowed(values.fill_null(0)))
                self._payloads[step, name].append(values.is_null().to_numpy(zero_copy_only=False))
                continue
            filled = values.fill_null(_NULLS[payload.type])
            self._payloads[step, name].append(filled.to_numpy().copy())

    def finish(self, keys: Mapping[int, KeyCodes]) -> Rows:
        if self._size > self._room:
            self._codes.clear()
            self._payloads.clear()
            what = f"a graph of {counted(self._count, 'row')}"
            raise current_job().refusal(self._size, what, NARROW_THE_PATH)
        ids: dict[tuple[int, Way], Ids] = {}
        spaces = {}
        for space in self._plan.spaces:
            members = self._plan.members(space)
            spaces[space], columns = _number([self._codes.pop(member, []) for member in members])
            ids.update(zip(members, columns, strict=True))
        rows = Rows([], spaces, keys)
        for number, planned in enumerate(self._plan.steps):
            pairs = Pairs(ids[number, "in"], ids[number, "out"])
            for name, payload in planned.step.payloads.items():
                no_rows = np.full(0, _NULLS[payload.type] if payload.type else False)
                chunks = self._payloads.pop((number, name), [no_rows])
                pairs.payloads[name] = np.concatenate(chunks)
            if planned.partition:
                pairs.parts = ids[number, "partition"]
                pairs.parts[pairs.payloads.pop(PARTITION)] = -1
            rows.steps.append(pairs)
            self._check_weights(rows, number)
        return rows

    def _check_weights(self, rows: Rows, number: int) -> None:
        step, pairs = self._plan.steps[number], rows.steps[number]
        if pairs.weights is None:
            return
        bad = np.flatnonzero(~(np.isfinite(pairs.weights) & (pairs.weights >= 0)))
        if not len(bad):
            return
        row = bad[np.lexsort((pairs.outs[bad], pairs.ins[bad]))[:1]]
        keys = (
            rows.keys[space].texts(rows.spaces[space].code_of(ids[row].astype(np.int64)))[0]
            if space in rows.keys
            else "…"  # The keys between two steps stay in DuckDB.
            for space, ids in ((step.in_space, pairs.ins), (step.out_space, pairs.outs))
        )
        weight = "NULL or NaN" if np.isnan(pairs.weights[row[0]]) else pairs.weights[row[0]]
        others = f", and unusable in {len(bad) - 1:,} more" if len(bad) > 1 else ""
        raise RelgraphError(
            f"the weight {self._plan.spec.weight} is {weight} in the row ({', '.join(keys)}) of "
            f"{step.step.text}{others}; a weight must be finite and not negative, so filter such "
            "rows out, or use coalesce() or greatest()"
        )


def _narrowed(codes: pa.Array) -> NDArray[Any]:
    """A copy in 32 bits where that is enough, so that DuckDB's wider batch can be freed."""
    values: NDArray[Any] = codes.to_numpy()
    fits = int(values.min()) >= -(2**31) and int(values.max()) < 2**31
    return values.astype(np.int32 if fits else np.int64)


def _number(columns: list[Chunks]) -> tuple[Space, list[Ids]]:
    """One numbering for the codes in all the columns, which are emptied on the way."""
    count = sum(len(chunk) for chunks in columns for chunk in chunks)
    low = min((int(chunk.min()) for chunks in columns for chunk in chunks), default=0)
    high = max((int(chunk.max()) for chunks in columns for chunk in chunks), default=-1)
    if high - low < min(_RANGE_PER_ROW * count + 2**16, MAX_IDS):
        # The difference fits 32 bits, so it is right even where the operands are cut to them.
        offset = np.int64(low).astype(np.int32)
        ids = [_concatenated(chunks) for chunks in columns]
        return Space(high - low + 1, lambda ids: ids + low), [
            np.subtract(i, offset, out=i) for i in ids
        ]
    if current_job().fits(_MOST_BYTES_PER_HASHED_CODE * count):
        return _number_by_hashing(columns)
    return _number_by_sorting(columns)


def _number_by_hashing(columns: list[Chunks]) -> tuple[Space, list[Ids]]:
    interner, news = Interner(0), []
    for chunks in columns:
        for place, chunk in enumerate(chunks):
            current_job().check()
            chunks[place], firsts = interner.number(chunk.astype(np.int64, copy=False))
            check_level_size(interner.count)
            news.append(chunk[firsts])
    distinct = np.concatenate(news, dtype=np.int64)
    order = np.argsort(distinct).astype(np.int32)
    ranks = positions(order, len(order))
    return Space.of(distinct[order]), [ranks[_concatenated(chunks)] for chunks in columns]


def _number_by_sorting(columns: list[Chunks]) -> tuple[Space, list[Ids]]:
    """The same numbering, more slowly, but in far less memory."""
    codes = np.concatenate([chunk for chunks in columns for chunk in chunks], dtype=np.int64)
    codes.sort()
    codes = codes[np.append(True, codes[1:] != codes[:-1])]
    check_level_size(len(codes))
    for chunks in columns:
        for place, chunk in enumerate(chunks):
            current_job().check()
            chunks[place] = np.searchsorted(codes, chunk).astype(np.int32)
    return Space.of(codes), [_concatenated(c) for c in columns]


def _concatenated(chunks: Chunks) -> Ids:
    """The low 32 bits of all values. Each chunk is freed once it has been copied."""
    whole = np.empty(sum(map(len, chunks)), np.int32)
    end = len(whole)
    while chunks:
        current_job().check()
        chunk = chunks.pop()
        whole[end - len(chunk) : end] = chunk
        end -= len(chunk)
    return whole


def check_level_size(count: int) -> None:
    if count > MAX_IDS:
        raise TooLargeError(
            f"the path has {count:,} distinct keys, and the limit is {MAX_IDS:,}; narrow it with "
            "a filter, or run it on Spark"
        )
