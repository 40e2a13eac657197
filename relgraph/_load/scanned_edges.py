"""A table as an `EdgeList`, which holds its keys but none of its edges."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from relgraph._errors import RelgraphError
from relgraph._graphs.edge_list import Batch, Scan, ids_of, interleaved
from relgraph._kernels import joins
from relgraph._kernels.edge_stream import survey
from relgraph._load.spool import Spool
from relgraph._load.stream import EdgeStream


class RowsChanged(RelgraphError):
    """A scan gave other rows than the first did, as a changed file or `random()` can cause."""


class ScannedEdges:
    """The first scan finds the keys. Later scans read the spool if there is one, or the table."""

    def __init__(self, stream: EdgeStream, spool: Spool | None, expected_rows: int | None) -> None:
        self._stream, self._spool = stream, spool
        self.directed, self.row_count = stream.directed, 0
        self._seen, self._checksum = np.zeros(0, np.bool_), 0
        for first, second, limit in stream.batches(expected_rows):
            if limit > len(self._seen):
                self._seen = np.pad(self._seen, (0, limit))
            self._checksum += survey(first, second, self._seen)
            self.row_count += len(first)
            if spool:
                spool.add(first, second)
        self.nodes = interleaved(stream.in_key_order(self._seen))
        self._ids = ids_of(self.nodes, len(self._seen))

    def scan(self) -> Iterator[Batch]:
        for whole in self.split(1):
            yield from whole()

    def split(self, count: int) -> Iterable[Scan]:
        if self._spool:
            yield partial(self._spool.read, self._ids)
            return
        checksums: dict[int, int] = {}
        for part in range(count):
            yield partial(self._rescan, part, count, checksums)
        if sum(checksums.values()) % 2**64 != self._checksum % 2**64:
            raise RowsChanged

    def _rescan(self, part: int, parts: int, checksums: dict[int, int]) -> Iterator[Batch]:
        checksum = 0
        for first, second, limit in self._stream.batches(self.row_count // parts, part, parts):
            if limit > len(self._seen):
                raise RowsChanged
            checksum += survey(first, second, self._seen)
            for numbers in (first, second):
                joins.rename(numbers, self._ids)
            yield first, second
        if checksums.setdefault(part, checksum % 2**64) != checksum % 2**64:
            raise RowsChanged

    def shuffle(self, seed: int) -> Iterable[Batch]:
        assert self._spool
        return self._spool.shuffle(self._ids, seed)
