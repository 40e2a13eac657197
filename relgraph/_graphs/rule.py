"""The link rule: which starts of a shared graph are linked, and how strongly."""

from __future__ import annotations

from dataclasses import dataclass, replace

from relgraph._arrays import Counts, Ids


@dataclass(frozen=True)
class Shortcuts:
    """What an algorithm may assume of a graph's links. By default, nothing."""

    ends_are_cliques: bool = False
    """Any two starts that reach the same end are linked."""
    weights_add_by_end: bool = False
    """Each shared end adds a weight of its own to a link, so the ends can be summed one by one."""
    sketches_apply: bool = False
    """A degree is the size of a plain union of sets, which sketches and bit sets can follow."""
    twins_merge: bool = False
    """Starts that the rule cannot tell apart may be found cheaply, and merged into one node."""


@dataclass(frozen=True, eq=False)
class LinkRule:
    """The default links any two starts that share an end. Any other needs a flat graph."""

    min_shared: int = 1
    end_weights: Counts | None = None
    """What each shared end adds to the weight of a link."""

    @property
    def weighted(self) -> bool:
        return self.end_weights is not None

    @property
    def shortcuts(self) -> Shortcuts:
        cliques = self.min_shared == 1
        return Shortcuts(
            ends_are_cliques=cliques,
            weights_add_by_end=cliques and self.weighted,
            sketches_apply=cliques and not self.weighted,
            twins_merge=True,
        )

    def unweighted(self) -> LinkRule:
        """The same links, each weighing 1."""
        return replace(self, end_weights=None)

    def take(self, ends: Ids) -> LinkRule:
        """The rule of a subgraph that keeps these ends."""
        return (
            self if self.end_weights is None else replace(self, end_weights=self.end_weights[ends])
        )
