"""What a search for a dense subgraph finds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, all_ids

ROUNDING = 2.0**-40
"""More than the relative error of any density or bound that is worked out in floats."""
_CURVE_POINTS = 200

C = TypeVar("C", bound="Certificate")


@dataclass(frozen=True, eq=False)
class Curve:
    """Density against size, for some of the nested sets that peeling passed, largest first."""

    sizes: Counts = field(default_factory=lambda: np.empty(0, np.int64))
    densities: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def through(cls, sizes: Counts, densities: Floats) -> Curve:
        """Enough of the points to draw on a linear or a logarithmic axis, including the peak."""
        last = len(sizes) - 1
        if last < _CURVE_POINTS:
            return cls(sizes, densities)
        steps = np.arange(_CURVE_POINTS // 2 + 1) / (_CURVE_POINTS // 2)
        places = np.concatenate((last * steps, last * (1 - steps**4), [densities.argmax()]))
        kept = np.unique(places.astype(np.int64))
        return cls(sizes[kept], densities[kept])

    def continued_by(self, inner: Curve) -> Curve:
        """This curve, until it reaches the size at which the other begins."""
        outer = self.sizes > inner.sizes.max(initial=0)
        return Curve(
            np.concatenate((self.sizes[outer], inner.sizes)),
            np.concatenate((self.densities[outer], inner.densities)),
        )


@dataclass(frozen=True, eq=False)
class Certificate:
    """What is known of the optimum: a set reaches `density`, and none exceeds `upper_bound`."""

    density: float
    upper_bound: float | None
    """Proven for the graph that was searched. None if no bound is known."""
    estimated: bool = False
    """Whether `density` is an estimate, which proves nothing."""
    rounds: int = 0
    curve: Curve = field(default_factory=Curve)

    def within(self, tolerance: float) -> bool:
        """Whether the density is proven to fall short of the optimum by at most this share."""
        return (
            self.upper_bound is not None
            and not self.estimated
            and self.density * (1 + ROUNDING) >= self.upper_bound * (1 - tolerance)
        )

    def bounded_by(self: C, bound: float | None) -> C:
        """With the tighter of two bounds. An estimated density is lowered to it, if need be."""
        bounds = [value for value in (self.upper_bound, bound) if value is not None]
        if not bounds:
            return self
        density = min(self.density, *bounds) if self.estimated else self.density
        return replace(self, density=density, upper_bound=max(min(bounds), density))


@dataclass(frozen=True, eq=False, kw_only=True)
class Dense(Certificate):
    nodes: Ids
    """Ascending."""
    graph_edges: int | None = None
    """How many edges the whole graph has, if the search came to know."""
    proof_cost: float | None = None
    """If `auto` left out its usual proof as too slow, about how many steps that would take."""

    @classmethod
    def nothing(cls) -> Dense:
        """The answer for a graph in which no set has any density."""
        return cls(0.0, 0.0, nodes=all_ids(0))

    def lifted(self, ids: Ids) -> Dense:
        """What was found in `graph.take(ids)`, in the ids of `graph`."""
        return replace(self, nodes=np.sort(ids[self.nodes]))

    def improved_by(self, other: Dense) -> Dense:
        """The better of two answers, with the tighter bound and the rounds of both.

        The other search may have been confined to nodes that hold every set denser than this one.
        """
        better = (other.density, len(other.nodes)) > (self.density, len(self.nodes))
        return replace(
            other.bounded_by(self.upper_bound) if better else self.bounded_by(other.upper_bound),
            rounds=self.rounds + other.rounds,
            curve=self.curve.continued_by(other.curve) if better else self.curve,
            graph_edges=self.graph_edges,
        )
