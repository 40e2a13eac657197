"""Today's list of rings, given an earlier one and the verdicts on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relgraph._algorithms.following import EarlierRings, Lineage, Members
from relgraph._algorithms.rings.ranking import Ranking
from relgraph._arrays import Ids
from relgraph._functions.stored_rings import CLEARED, Previous, Verdicts, ring_id
from relgraph._load import Numbering


@dataclass(frozen=True)
class ListedRing:
    rank: int | None
    """None if it is cleared."""
    id: str
    members: Sequence[int]
    """Ascending. Those of a cleared ring may be absent from the graph, as in `Previous`."""
    row: int | None
    """Its place in the ranking. None for a cleared ring that today's search did not find."""
    status: str
    outgrown: int | None
    """Set if it has gained members since it was cleared."""


@dataclass(frozen=True, eq=False)
class Review:
    """What is known from earlier days. On the first day it is empty."""

    nodes: Numbering
    previous: Previous
    verdicts: Verdicts
    earlier: EarlierRings
    """The rings of `previous`, and those outside it that are marked fine."""
    known_bad: Ids

    @classmethod
    def of(
        cls, nodes: Numbering, previous: Previous, verdicts: Verdicts, ranking: Ranking
    ) -> Review:
        """A verdict on a ring that has left the list holds if the very same group is found."""
        rings, returned = dict(previous.rings), {}
        if missing := verdicts.ids - rings.keys():
            groups = _groups(ranking)
            names = map(ring_id, _keys(nodes, groups, ()))
            returned = {n: group for n, group in zip(names, groups, strict=True) if n in missing}
        judged = rings | returned
        verdicts.warn_of_doubts(judged)
        bad = sorted({node for name in verdicts.bad for node in judged.get(name, ())})
        listed = EarlierRings(previous.rings)
        for name, group in returned.items():
            if name not in verdicts.bad and not listed.shared_with(group):
                rings[name] = group
        known_bad = np.array([node for node in bad if node < nodes.bounds[-1]], np.int32)
        return cls(nodes, previous, verdicts, EarlierRings(rings), known_bad)

    def listing(self, ranking: Ranking, count: int) -> list[ListedRing]:
        """The best `count` rings that are not cleared, and then all that are."""
        fine, groups = self._fine(), _groups(ranking)
        rows, cleared = self.earlier.set_aside(fine, groups, count)
        today = [*(groups[row] for row in rows), *(ring.members for ring in cleared)]
        lineages = self.earlier.lineages(today)
        names = self._names(today, lineages)
        rings = [
            ListedRing(
                place + 1, name, sorted(groups[row]), row, line.status, self._outgrown(line, fine)
            )
            for place, (row, name, line) in enumerate(zip(rows, names, lineages, strict=False))
        ]
        return rings + [
            ListedRing(None, name, sorted(ring.members), ring.group, CLEARED, None)
            for ring, name in zip(cleared, names[len(rows) :], strict=True)
        ]

    def count_gone(self, listed: Sequence[ListedRing]) -> int:
        """How many rings of `previous` none of these continues."""
        continued = (self.earlier.continued_by(frozenset(ring.members)) for ring in listed)
        return len(set(self.previous.rings).difference(*continued))

    def _fine(self) -> set[str]:
        """The earlier rings that stay cleared unless they gain members."""
        fine, outgrown = self.verdicts.fine, self.previous.outgrown
        marked = {name for name in self.earlier.rings if fine[name] > outgrown.get(name, 0)}
        return (marked | self.previous.cleared) - self.verdicts.bad

    def _outgrown(self, lineage: Lineage, fine: set[str]) -> int | None:
        """The `fine` rows that exist now were about fewer members, and must not clear it again."""
        reopened = any(name in fine or name in self.previous.outgrown for name in lineage.continues)
        return self.verdicts.fine[lineage.inherits or ""] if reopened else None

    def _names(self, today: Sequence[Members], lineages: Sequence[Lineage]) -> list[str]:
        names, taken = [], set(self.earlier.rings)
        all_keys = _keys(self.nodes, today, self.previous.absent)
        for keys, lineage in zip(all_keys, lineages, strict=True):
            names.append(lineage.inherits or ring_id(keys, taken))
            taken.add(names[-1])
        return names


def _groups(ranking: Ranking) -> list[Members]:
    """Those that are worth listing. They come first in the ranking, so places are its rows."""
    return [frozenset(ranking.members.row(row).tolist()) for row in ranking.worth_listing()]


def _keys(nodes: Numbering, groups: Sequence[Members], absent: Sequence[str]) -> list[list[str]]:
    node_count = int(nodes.bounds[-1])
    present = [node for group in groups for node in group if node < node_count]
    keys = dict(zip(present, nodes.texts(np.array(present, np.int32)), strict=True))
    keys.update(enumerate(absent, node_count))
    return [[keys[node] for node in group] for group in groups]
