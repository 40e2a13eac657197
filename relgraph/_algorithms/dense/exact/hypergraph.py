"""Edges or cliques as one list of links, and the minimum cuts that find its densest set."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from relgraph._algorithms.dense.engine.result import ROUNDING
from relgraph._arrays import Counts, Ids, Mask, all_ids, ids_where, positions
from relgraph._errors import TooLargeError
from relgraph._kernels import cuts
from relgraph._runtime import current_job

_MAX_SLOTS = 2**32 - 1
"""The most members that all the links of one cut can have together."""
_WORTHWHILE_SHARE = 0.01
"""`densest` turns to a cut once dropping nodes would remove less than this share."""


@dataclass(frozen=True, eq=False)
class Hypergraph:
    """A set's weight is its nodes' priors plus the weights of the links that lie wholly in it.

    The weights and priors add up to less than 2⁶², and so do the sizes.
    """

    links: Ids
    """A row of members for each link. A link with fewer members than others repeats one."""
    weights: Counts | None
    """None where every link weighs 1."""
    priors: Counts
    sizes: Counts
    """What each node adds to the size of a set. Positive."""

    @property
    def node_count(self) -> int:
        return len(self.sizes)

    @cached_property
    def degrees(self) -> Counts:
        return cuts.sum_links(self.links, self.weights, self.node_count)

    @cached_property
    def weight(self) -> int:
        links = len(self.links) if self.weights is None else int(self.weights.sum())
        return links + int(self.priors.sum())

    @property
    def density(self) -> Fraction:
        return Fraction(self.weight, int(self.sizes.sum()) or 1)

    def take(self, nodes: Ids) -> Hypergraph:
        """The part on these distinct nodes, numbered in the order given."""
        links, weights = cuts.keep_links(
            self.links, self.weights, positions(nodes, self.node_count)
        )
        return Hypergraph(links, weights, self.priors[nodes], self.sizes[nodes])

    def best_at(self, price: Fraction) -> Mask:
        """The largest set that maximises weight − price × size, by one minimum cut.

        It shrinks as the price rises, and is empty once the price is above every density.
        """
        return self.best_at_each(np.tile(price.as_integer_ratio(), (self.node_count, 1)))

    def best_at_each(self, prices: Counts) -> Mask:
        """`best_at` with a price for each node, as a fraction's two terms. Linked nodes agree."""
        numerators, denominators = np.ascontiguousarray(prices.T)
        return cuts.largest_maximizer(
            self.links, self.weights, self.priors, self.sizes, numerators, denominators
        )

    def densest(self, at_least: Fraction = Fraction(0)) -> tuple[Ids, Fraction]:
        """The largest set of the highest density, and that density; no nodes if below `at_least`.

        Each cut is priced at the density of the last one's set, and looks only inside that set
        (Dinkelbach's method). Before a cut, nodes worth less than the price are dropped, for as
        long as that is the faster way to shrink. Two or three cuts are the rule.
        """
        part, nodes, price = self, all_ids(self.node_count), at_least
        while True:
            price = max(price, part.density)
            worth = (part.degrees + part.priors) / part.sizes
            kept = ids_where(worth >= float(price) * (1 - ROUNDING))
            cutting = len(kept) >= (1 - _WORTHWHILE_SHARE) * len(nodes)
            if cutting:
                kept = ids_where(part.best_at(price))
            if len(kept) < len(nodes):
                part, nodes = part.take(kept), nodes[kept]
            if cutting and part.density <= price:
                return nodes, price


def cut_bytes(link_count: float, width: int, weighted: bool) -> float:
    """The memory that `densest` needs at most, with the links themselves and one cut-down copy."""
    return link_count * (width * 28 + 16 if weighted else width * 20)


def cut_fits(link_count: int, width: int) -> bool:
    """Whether a cut can hold this many weighted links."""
    return link_count * width <= _MAX_SLOTS and current_job().fits(
        cut_bytes(link_count, width, True)
    )


def require_room(link_count: int, width: int, weighted: bool, instead: str) -> None:
    """Refuse links before they are listed, if they are more than a cut can hold."""
    what = f"a minimum cut through {link_count:,} {'edges' if width == 2 else 'cliques'}"
    current_job().require(cut_bytes(link_count, width, weighted), what, instead)
    if link_count * width > _MAX_SLOTS:
        raise TooLargeError(f"{what} is more than any memory_limit allows; {instead}")
