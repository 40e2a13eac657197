"""Which of today's rings continue which of an earlier day's, and which stay cleared."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

Members = frozenset[int]


@dataclass(frozen=True)
class Lineage:
    status: str
    continues: tuple[str, ...]
    """The ids of the earlier rings that it continues."""
    inherits: str | None
    """The one of those ids that it takes. None if it needs a new one."""


@dataclass(frozen=True)
class Cleared:
    members: Members
    group: int | None
    """The place of today's best group within it, if the search found one."""


@dataclass(frozen=True, eq=False)
class EarlierRings:
    rings: Mapping[str, Members]
    """By id. They are disjoint."""

    def shared_with(self, members: Iterable[int]) -> Counter[str]:
        return Counter(self._ring_of[node] for node in members if node in self._ring_of)

    def continued_by(self, members: Members) -> dict[str, int]:
        """The rings that share at least half of the smaller set with these, and how many."""
        return {
            name: shared
            for name, shared in sorted(self.shared_with(members).items())
            if 2 * shared >= min(len(members), len(self.rings[name]))
        }

    def lineages(self, today: Sequence[Members]) -> list[Lineage]:
        """How each of today's rings continues earlier ones. An id goes to its largest overlap."""
        overlaps = [self.continued_by(members) for members in today]
        claims = sorted(
            (-shared, name, min(today[place]), place)
            for place, overlap in enumerate(overlaps)
            for name, shared in overlap.items()
        )
        inherited: dict[int, str] = {}
        taken = set()
        for _, name, _, place in claims:
            if place not in inherited and name not in taken:
                inherited[place] = name
                taken.add(name)
        heirs = Counter(name for overlap in overlaps for name in overlap)
        return [
            Lineage(self._status(members, overlap, heirs), tuple(overlap), inherited.get(place))
            for place, (members, overlap) in enumerate(zip(today, overlaps, strict=True))
        ]

    def set_aside(
        self, fine: Collection[str], groups: Sequence[Members], count: int
    ) -> tuple[list[int], list[Cleared]]:
        """The places of the first `count` groups not within a fine ring, and the cleared rings.

        A cleared ring keeps every member that no listed group takes. So a member whom the search
        misses for a day is not taken for a new one on the next.
        """
        listed: list[int] = []
        found_within: dict[str, int] = {}
        for place, members in enumerate(groups):
            name = self._ring_of.get(min(members))
            if name is not None and name in fine and members <= self.rings[name]:
                found_within.setdefault(name, place)
            elif len(listed) < count:
                listed.append(place)
        taken = frozenset[int]().union(*(groups[place] for place in listed))
        most_taken: Counter[str] = Counter()
        for place in listed:
            most_taken |= Counter(self.continued_by(groups[place]))
        cleared = []
        for name in sorted(fine):
            rest = self.rings[name] - taken
            # A few who are left behind by a ring that has grown are no ring of their own.
            if name in found_within or len(rest) > most_taken[name]:
                cleared.append(Cleared(rest, found_within.get(name)))
        return listed, cleared

    def _status(self, members: Members, continued: Collection[str], heirs: Counter[str]) -> str:
        if len(continued) != 1:
            return "merged" if continued else "new"
        (name,) = continued
        if heirs[name] > 1:
            return "split"
        gained, lost = members - self.rings[name], self.rings[name] - members
        if gained:
            return "changed" if lost else "grown"
        return "shrunk" if lost else "same"

    @cached_property
    def _ring_of(self) -> dict[int, str]:
        return {node: name for name, members in self.rings.items() for node in members}
