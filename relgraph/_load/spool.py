"""Edges in a temporary file, to be read again as they came, or shuffled and without repeats."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np
from numpy.typing import NDArray

from relgraph._arrays import Ids
from relgraph._graphs.edge_list import Batch, batch_rows
from relgraph._kernels import joins
from relgraph._kernels.edge_stream import drop_repeats, pack, unpack
from relgraph._runtime import current_job

_EDGE_BYTES = 8
_BATCHES_AT_ONCE = 4
"""This many batches stay in memory before a file is made, and are sorted together in a shuffle."""


class Spool:
    """Batches of edges, at 8 bytes of disk for each edge."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._batches: list[tuple[int, int]] = []
        """The place of each in the file, and its number of edges."""

    def add(self, first: Ids, second: Ids) -> None:
        self._batches.append((self._file.tell(), len(first)))
        self._file.write(np.concatenate((first, second)).data)

    def read(self, ids: Ids) -> Iterator[Batch]:
        """The batches, with these ids for the numbers that they came with."""
        for place, count in self._batches:
            current_job().check()
            self._file.seek(place)
            both = np.frombuffer(self._file.read(count * _EDGE_BYTES), np.int32).copy()
            joins.rename(both, ids)
            yield both[:count], both[count:]

    def shuffle(self, ids: Ids, seed: int) -> SortedRuns:
        """The edges in random order and without repeats. After this, `read` no longer works.

        Each edge is scrambled into one 64-bit word, so that sorting the words shuffles the edges.
        Each batch is overwritten with its sorted words, which are called a run.
        """
        parts = len(self._batches) // _BATCHES_AT_ONCE + 1
        lows = np.array([(part << 64) // parts for part in range(parts)], np.uint64)
        cuts = np.empty((parts + 1, len(self._batches)), np.int32)
        for run, (first, second) in enumerate(self.read(ids)):
            words = np.empty(len(first), np.uint64)
            pack(first, second, seed, words)
            words = _distinct(words)
            cuts[:-1, run], cuts[-1, run] = np.searchsorted(words, lows), len(words)
            self._file.seek(self._batches[run][0])
            self._file.write(words.data)
        return SortedRuns(self._file, [place for place, _ in self._batches], cuts, seed)


@dataclass(frozen=True, eq=False)
class SortedRuns:
    """Merges sorted runs, one range of words at a time. Equal ranges hold about equally many."""

    file: IO[bytes]
    places: list[int]
    cuts: Ids
    """For each range and each run, how many of the run's words come before the range."""
    seed: int

    def __iter__(self) -> Iterator[Batch]:
        for before, through in zip(self.cuts, self.cuts[1:], strict=False):
            current_job().check()
            counts = through - before
            words, filled = np.empty(counts.sum(), np.uint64), 0
            for place, skipped, count in zip(
                self.places, before.tolist(), counts.tolist(), strict=True
            ):
                self.file.seek(place + skipped * _EDGE_BYTES)
                piece = self.file.read(count * _EDGE_BYTES)
                words[filled : filled + count] = np.frombuffer(piece, np.uint64)
                filled += count
            for part in np.array_split(_distinct(words), _BATCHES_AT_ONCE):
                yield unpack(part, self.seed)


@contextmanager
def temporary_spool(folder: str | None) -> Iterator[Spool]:
    in_memory = _BATCHES_AT_ONCE * batch_rows() * _EDGE_BYTES
    with SpooledTemporaryFile(in_memory, dir=folder) as file:
        yield Spool(file)


def _distinct(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    words.sort()
    return words[: drop_repeats(words)]
