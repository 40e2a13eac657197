"""The sets of starts that travel through the matching graph, and how executors merge them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from relgraph._arrays import Counts, Ids
from relgraph._graphs import Csr
from relgraph._graphs.sketches import sketch_width
from relgraph._kernels.randomness import random_words
from relgraph._kernels.sketches import NO_RANK, merge_rows

Sets = tuple[NDArray[Any], ...]
"""Arrays with one row for each set."""
Overlap = Literal["none", "unknown", "some"]
"""Whether the sets that are merged into one are disjoint, or all have a start in common."""

_UNPACKED_ROWS = 4096


class SetEncoding(Protocol):
    """A way to hold sets of starts in arrays, to unite them, and to send them as rows."""

    @property
    def set_bytes(self) -> int: ...

    @property
    def schema(self) -> str:
        """The columns of `pack`, as a Spark schema."""

    @property
    def result_schema(self) -> str:
        """The columns of `finish`."""

    def begin(self, starts: Counts) -> tuple[Counts, Sets]:
        """The starts that send a set, and their sets of one element. `starts` is ascending."""

    def merge(self, groups: Csr, sets: Sets, overlap: Overlap) -> Sets:
        """For each row, the union of the sets that it lists."""

    def pack(self, sets: Sets) -> dict[str, Any]: ...

    def unpack(self, messages: pa.Table) -> Sets: ...

    def finish(self, starts: Counts, labels: Counts, sets: Sets) -> pa.Table:
        """The result rows. Each start's set is its neighbours and itself, or is empty."""


@dataclass(frozen=True)
class Ranks:
    """KMV sketches, each with a proven least and greatest size of its set."""

    size: int
    id_count: int
    live_count: int
    seed: int
    sample_size: int = 0
    """How many ranks of neighbours to return for each start, as a uniform sample."""

    schema = "ranks array<int>, least long, most long"
    result_schema = "node long, degree long, least long, most long, rank int, sample array<int>"

    @property
    def set_bytes(self) -> int:
        return 4 * sketch_width(self.size)

    def begin(self, starts: Counts) -> tuple[Counts, Sets]:
        ones = np.ones(len(starts), np.int64)
        return starts, (permuted(starts, self.id_count, self.seed)[:, None], ones, ones)

    def merge(self, groups: Csr, sets: Sets, overlap: Overlap) -> Sets:
        table, least, most = sets
        least = groups.sums(least) if overlap == "none" else groups.maxima(least)
        most = groups.sums(most - 1) + 1 if overlap == "some" else groups.sums(most)
        most = np.minimum(most, self.live_count)
        width = sketch_width(min(self.size, int(most.max(initial=1))))
        merged = np.full((groups.row_count, width), NO_RANK, np.int32)
        if len(table):
            merge_rows(groups, 0, table, merged)
        merged = np.ascontiguousarray(merged[:, : self.size])
        lengths = np.count_nonzero(merged != NO_RANK, axis=1)
        return merged, np.maximum(least, lengths), np.where(lengths < self.size, lengths, most)

    def pack(self, sets: Sets) -> dict[str, Any]:
        table, least, most = sets
        return {"ranks": _lists(table, table != NO_RANK), "least": least, "most": most}

    def unpack(self, messages: pa.Table) -> Sets:
        lists = messages["ranks"].combine_chunks()
        lengths = lists.value_lengths().to_numpy()
        table = np.full((len(lists), lengths.max(initial=1)), NO_RANK, np.int32)
        table[np.arange(table.shape[1]) < lengths[:, None]] = lists.flatten().to_numpy()
        return table, messages["least"].to_numpy(), messages["most"].to_numpy()

    def finish(self, starts: Counts, labels: Counts, sets: Sets) -> pa.Table:
        table, least, most = sets
        least, most = np.maximum(least - 1, 0), np.maximum(most - 1, 0)
        sizes = (self.size - 1) * self.id_count / np.maximum(table[:, -1], 1.0)
        degrees = np.clip(np.rint(sizes).astype(np.int64) - 1, least, most)
        own, sample = permuted(starts, self.id_count, self.seed), table[:, : self.sample_size]
        others = _lists(sample, (sample != NO_RANK) & (sample != own[:, None]))
        names = ["node", "degree", "least", "most", "rank", "sample"]
        return pa.table([starts, degrees, least, most, own, others], names)


@dataclass(frozen=True, eq=False)
class Bits:
    """One bit for each of a few chosen starts, which counts their neighbours exactly."""

    chosen: Counts
    """Ascending."""

    schema = "bits binary"
    result_schema = "label long, counts array<long>"

    @property
    def set_bytes(self) -> int:
        return 8 * -(-len(self.chosen) // 64)

    def begin(self, starts: Counts) -> tuple[Counts, Sets]:
        places = np.flatnonzero(np.isin(self.chosen, starts))
        bits = np.zeros((len(places), self.set_bytes), np.uint8)
        bits[np.arange(len(places)), places // 8] = 1 << places % 8
        return self.chosen[places], (bits.view(np.uint64),)

    def merge(self, groups: Csr, sets: Sets, overlap: Overlap) -> Sets:
        merged = np.zeros((groups.row_count, self.set_bytes // 8), np.uint64)
        filled = np.flatnonzero(groups.lengths)
        merged[filled] = np.bitwise_or.reduceat(sets[0][groups.targets], groups.offsets[filled])
        return (merged,)

    def pack(self, sets: Sets) -> dict[str, Any]:
        buffers = [None, pa.py_buffer(sets[0].ravel())]
        fixed = pa.Array.from_buffers(pa.binary(self.set_bytes), len(sets[0]), buffers)
        return {"bits": fixed.cast(pa.binary())}

    def unpack(self, messages: pa.Table) -> Sets:
        fixed = messages["bits"].combine_chunks().cast(pa.binary(self.set_bytes))
        words = np.frombuffer(fixed.buffers()[1] or b"", np.uint8, len(fixed) * self.set_bytes)
        return (words.view(np.uint64).reshape(-1, self.set_bytes // 8),)

    def finish(self, starts: Counts, labels: Counts, sets: Sets) -> pa.Table:
        """For each label, how many neighbours of each chosen start have it."""
        bits = sets[0]
        present, (own,) = self.begin(starts)
        bits[np.searchsorted(starts, present)] &= ~own
        distinct = np.unique(labels)
        counts = np.zeros((len(distinct), 8 * self.set_bytes), np.int64)
        for total, label in zip(counts, distinct, strict=True):
            rows = bits[labels == label].view(np.uint8)
            for first in range(0, len(rows), _UNPACKED_ROWS):
                block = np.unpackbits(rows[first : first + _UNPACKED_ROWS], 1, bitorder="little")
                total += block.sum(axis=0, dtype=np.uint16)
        return _count_rows(distinct, counts[:, : len(self.chosen)])


def add_counts(rows: pa.Table) -> pa.Table:
    """The sum of the rows that `Bits.finish` gave for one label."""
    return _count_rows(rows["label"].to_numpy()[:1], counts_in(rows).sum(axis=0, keepdims=True))


def counts_in(rows: pa.Table) -> Counts:
    counts: Counts = rows["counts"].combine_chunks().flatten().to_numpy().reshape(len(rows), -1)
    return counts


def permuted(ids: Counts, count: int, seed: int) -> Ids:
    """The places of these ids in a random permutation of `range(count)`, which is never stored.

    Each step permutes the numbers of `bits` bits. A result of `count` or more is permuted again.
    """
    bits = max(count.bit_length(), 8)
    mask, shift = np.uint64(2**bits - 1), np.uint64(bits // 2)
    ranks, pending = ids.astype(np.uint64), np.arange(len(ids))
    while len(pending):
        values = ranks[pending]
        for factor, offset in random_words(8, seed).reshape(4, 2):
            values = (values * (factor | np.uint64(1)) + offset) & mask
            values ^= values >> shift
        ranks[pending] = values
        pending = pending[values >= count]
    return ranks.astype(np.int32)


def _count_rows(labels: Counts, counts: Counts) -> pa.Table:
    return pa.table({"label": labels, "counts": _lists(counts, np.ones(counts.shape, np.bool_))})


def _lists(table: NDArray[Any], present: NDArray[np.bool_]) -> pa.Array:
    offsets = np.concatenate(([0], np.count_nonzero(present, axis=1).cumsum()))
    return pa.ListArray.from_arrays(offsets.astype(np.int32), table[present])
