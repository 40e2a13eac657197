"""What a report shows, with every key already as text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from relgraph._algorithms.dense.engine.result import Curve

EMPTY = "(empty)"
"""Shown in place of an empty key."""


@dataclass(frozen=True)
class Member:
    key: str
    side: str | None
    score: float
    """Its weight inside the ring."""


@dataclass(frozen=True)
class End:
    key: str
    via: str | None
    """Its path, where there are several."""
    members: int
    outsiders: int
    path: int
    """The place of its path among the graph's."""

    @property
    def share(self) -> float:
        """The members' share of all who use it."""
        return self.members / (self.members + self.outsiders)


@dataclass(frozen=True)
class Ring:
    """A dense group, as the plain report and the notebook show it."""

    number: int
    size: int
    density: float
    estimated: bool
    note: str | None
    """Why the ring is probably of no interest, if so."""
    members: Sequence[Member]
    """The best connected, best first."""
    ends: Sequence[End]
    """The strongest evidence first."""
    end_count: int
    drawn: Sequence[Member]
    """The members in the picture."""
    drawable: int
    """How many members the picture stands for: on a two-sided graph, the starts."""
    links: Sequence[tuple[int, int]]
    """Places in `drawn` and in `ends`; on an undirected graph, both in `drawn`."""


@dataclass(frozen=True)
class Findings:
    """All that the plain report shows."""

    path: str
    kind: str
    options: Sequence[tuple[str, str]]
    node_count: int
    rings: Sequence[Ring]
    upper_bound: float | None
    curve: Curve
    notes: list[str]
