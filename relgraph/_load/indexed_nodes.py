"""Given nodes that are looked for in many graphs with the same keys."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from relgraph._arrays import Counts, ranges
from relgraph._load.given import GivenNodes
from relgraph._load.keys import KeyCodes
from relgraph._load.plan import PARTITIONS


class IndexedNodes:
    """Given nodes, sorted by code once, so that each graph finds its own without a full scan."""

    def __init__(self, given: GivenNodes, keys: Mapping[int, KeyCodes]) -> None:
        codes = {space: keys[space].find(given.keys) for space in keys if space != PARTITIONS}
        self.given = replace(given, codes=codes)
        self._sorted: dict[int, tuple[Counts, Counts]] = {}
        for space, found in codes.items():
            rows = np.flatnonzero(found.is_valid().to_numpy(zero_copy_only=False))
            known = found.drop_null().to_numpy()
            order = np.argsort(known)
            self._sorted[space] = known[order], rows[order]

    def rows_among(self, spaces: Iterable[tuple[int, Counts]]) -> Counts:
        """The rows, ascending, that name one of these codes of an id space."""
        found = [np.empty(0, np.int64)]
        for space, codes in spaces:
            if space in self._sorted:
                known, rows = self._sorted[space]
                firsts = np.searchsorted(known, codes)
                found.append(rows[ranges(firsts, np.searchsorted(known, codes, "right") - firsts)])
        return np.unique(np.concatenate(found))

    def among(self, spaces: Iterable[tuple[int, Counts]]) -> GivenNodes:
        return self.given.take(self.rows_among(spaces))
