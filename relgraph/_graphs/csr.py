"""Compressed sparse rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, Mask, offsets_of
from relgraph._kernels import sparse
from relgraph._runtime import current_job

Values = TypeVar("Values", Counts, Floats)


@dataclass(frozen=True, eq=False)
class Csr:
    """Row r holds `targets[offsets[r] : offsets[r + 1]]`, ascending unless a method says not."""

    offsets: Counts
    targets: Ids
    weights: Counts | None
    column_count: int

    @classmethod
    def from_pairs(
        cls,
        rows: Ids,
        columns: Ids,
        shape: tuple[int, int],
        weights: Counts | None = None,
        *,
        largest: bool = False,
    ) -> Csr:
        """Repeats become one entry, with the sum of their weights or the largest.

        A pair that holds -1 is dropped.
        """
        return cls(*sparse.group_pairs(rows, columns, weights, *shape, largest), shape[1])

    @property
    def row_count(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def lengths(self) -> Counts:
        return np.diff(self.offsets)

    def row(self, row: int) -> Ids:
        return self.targets[self.offsets[row] : self.offsets[row + 1]]

    def sources(self) -> Ids:
        """The row of each entry."""
        return sparse.row_of_each_entry(self)

    def places_of(self, rows: Ids, columns: Ids) -> Counts:
        """Where these entries stand in `targets`. Each must be there."""
        width = np.int64(self.column_count)
        known = self.sources().astype(np.int64) * width + self.targets
        return np.searchsorted(known, rows.astype(np.int64) * width + columns)

    def transposed(self) -> Csr:
        """The transpose, whose rows ascend even where these do not."""
        arrays = current_job().attempt(
            lambda: sparse.group_pairs(
                self.targets, self.sources(), self.weights, self.column_count, 0, False
            )
        )
        return Csr(*(arrays or sparse.transpose_in_little_room(self)), self.row_count)

    def select(self, rows: Ids, new_column: Ids, column_count: int) -> Csr:
        """These rows, with columns renamed, or dropped by -1. Entries keep their order."""
        return Csr(*sparse.select_rows(self, rows, new_column), column_count)

    def where(self, kept: Mask) -> Csr:
        """With only the entries that are kept."""
        weights = None if self.weights is None else self.weights[kept]
        return Csr(offsets_of(kept)[self.offsets], self.targets[kept], weights, self.column_count)

    def mirrored(self) -> Csr:
        """The symmetric matrix whose upper triangle this is."""
        return Csr(*sparse.join_rows(self.transposed(), self), self.column_count)

    def sums(self, values: Values) -> Values:
        """For each row, the sum of its targets' values."""
        return sparse.reduce_rows(self, values, False)

    def maxima(self, values: Values) -> Values:
        """For each row, the largest of its targets' values, and at least 0."""
        return sparse.reduce_rows(self, values, True)
