"""The link rule: which starts of a shared graph are linked, and how strongly.

`ext/graph/rule.pxd` is the same rule for the kernels.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, get_args

from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs.chance import Chance
from relgraph._graphs.windows import Windows

Measure = Literal["sum", "jaccard", "cosine", "overlap", "lift", "pathsim", "surprise"]
Weight = Literal["one", "shared_count", "strength"]


@dataclass(frozen=True)
class Shortcuts:
    """What an algorithm may assume of a graph's links. By default, nothing."""

    ends_are_cliques: bool = False
    """Any two starts that reach the same end are linked."""
    weights_add_by_end: bool = False
    """Each shared end adds a weight of its own to a link, so the ends can be summed one by one."""
    sketches_apply: bool = False
    """A degree is the size of a plain union of sets, which sketches and bit sets can follow."""
    links_by_count: bool = False
    """Links have no weights, and depend only on how many ends are shared."""
    twins_merge: bool = False
    """Starts that the rule cannot tell apart can be found cheaply, and merged into one node."""


@dataclass(frozen=True, eq=False)
class Strength:
    """How strong a link is. A subgraph keeps the sizes and counts of the whole graph."""

    measure: Measure
    unit: float = 1.0
    """The strength that the integer weight 1 stands for."""
    least: float = 0.0
    """Weaker links are left out."""
    end_weights: Counts | None = None
    """For "sum": what each shared end adds, in multiples of `unit`."""
    sizes: Floats | None = None
    """For other measures: each start's number of ends or, `by_routes`, the length of its vector."""
    end_count: int = 0
    by_routes: bool = False
    """Whether the matching graph's weights hold each start's unit vector, in multiples of 2⁻⁶²."""

    @property
    def measure_code(self) -> int:
        return get_args(Measure).index(self.measure)

    def take(self, starts: Ids, ends: Ids) -> Strength:
        end_weights = None if self.end_weights is None else self.end_weights[ends]
        sizes = None if self.sizes is None else self.sizes[starts]
        return replace(self, end_weights=end_weights, sizes=sizes)


@dataclass(frozen=True, eq=False)
class LinkRule:
    """By default, any two starts that share an end are linked. Other rules need a flat graph."""

    min_shared: int = 1
    end_votes: Counts | None = None
    """How much each shared end counts towards `min_shared`, if not 1."""
    windows: Windows | None = None
    """If given, two starts share an end only where they arrived close together."""
    strength: Strength | None = None
    chance: Chance | None = None
    """For the measure "surprise", and for the test of significance."""
    weight: Weight = "one"

    @property
    def weight_code(self) -> int:
        return get_args(Weight).index(self.weight)

    @property
    def weighted(self) -> bool:
        return self.weight != "one"

    @property
    def end_weights(self) -> Counts | None:
        """What each shared end adds, if a link weighs the sum of those."""
        return self.strength.end_weights if self.strength and self.weight == "strength" else None

    @property
    def shortcuts(self) -> Shortcuts:
        cliques = not (
            self.min_shared > 1 or self.windows or self._tests_strength or self._tests_chance
        )
        return Shortcuts(
            ends_are_cliques=cliques,
            weights_add_by_end=cliques and self.end_weights is not None,
            sketches_apply=cliques and not self.weighted,
            links_by_count=not (self.weighted or self.windows or self.strength or self.chance)
            and self.end_votes is None,
            twins_merge=not (self.strength and self.strength.by_routes),
        )

    @property
    def tallies(self) -> bool:
        """Whether a visit must add up what two starts share, and not only find that they share."""
        return not self.shortcuts.sketches_apply

    @property
    def start_traits(self) -> list[Counts | Floats | Ids]:
        """What the rule knows of each start besides its ends. Twins must agree in all of it."""
        sizes = [] if not self.strength or self.strength.sizes is None else [self.strength.sizes]
        return [*sizes, *(self.chance.classes.T if self.chance else ())]

    def unweighted(self) -> LinkRule:
        """The same links, each weighing 1."""
        strength = self.strength if self._tests_strength else None
        needs_chance = self._tests_chance or (strength and strength.measure == "surprise")
        chance = self.chance if needs_chance else None
        return replace(self, weight="one", strength=strength, chance=chance)

    def take(self, starts: Ids, ends: Ids) -> LinkRule:
        """The rule of the subgraph on these starts, in this order, and these ascending ends."""
        return replace(
            self,
            end_votes=None if self.end_votes is None else self.end_votes[ends],
            windows=self.windows and self.windows.take(starts, ends),
            strength=self.strength and self.strength.take(starts, ends),
            chance=self.chance and self.chance.take(starts),
        )

    @property
    def _tests_strength(self) -> bool:
        return self.strength is not None and self.strength.least > 0

    @property
    def _tests_chance(self) -> bool:
        return self.chance is not None and self.chance.most_expected is not None
