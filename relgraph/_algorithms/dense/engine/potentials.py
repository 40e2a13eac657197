"""Evening out the loads in parallel passes, by a potential for each node.

Of a link, the node with the higher potential bears less: see `IdGraph.loads`. Any potentials prove
a bound, and the right ones prove the optimum. They maximise a concave function whose gradient is
load less density, so each pass takes a step of Newton's method for each node, with Nesterov's
momentum. Ordered by potential, the nodes are also in a good order for peeling.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from relgraph._algorithms.dense.engine.loads import (
    bound_from_loads,
    links_to_later,
    measured_order,
    member_loads,
    most_even_mix,
)
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._arrays import Floats, Ids
from relgraph._graphs import IdGraph
from relgraph._kernels.loads import WHOLE_LINK
from relgraph._runtime import current_job

_LARGEST_POTENTIAL = 2**28 / WHOLE_LINK
_BOLDEST, _SAFE = 0.25, 2.0
"""The range of a step's caution: the least share of a node's links that it assumes will shift with
the node's potential. `_SAFE` always converges, but takes short steps."""
_MODEL_NODES = 64
_MODEL_STEPS = 30
_OVERCOUNTED_PASSES = 3
_PASSES_PER_ORDER = 2


class Balance:
    """A potential for each node, which each step moves towards loads of at most a given density.

    Potentials are scaled so that a difference of 1 shifts a whole link.
    """

    def __init__(self, graph: IdGraph, links: Floats, density: float) -> None:
        """`links` is about the weight of a member's links to other nodes, as in `degrees`."""
        self._graph, self._links = graph, np.maximum(links, 1)
        unlinked = member_loads(graph, np.zeros(graph.node_count))
        needs = self._in_links(density - unlinked, self._links, 1)
        self._next = self._settled = _modelled(np.maximum(needs, 0), links * graph.member_counts)
        self._caution, self._run, self._excess = _BOLDEST, 0, np.inf
        self.potentials = _rounded(self._next)
        """The potentials that the latest pass used, as the kernel's integers."""
        self.loads = unlinked
        """Each member's load in the latest pass."""

    @property
    def order(self) -> Ids:
        """The nodes that are least likely to be in a densest set come first."""
        return np.argsort(self._settled, kind="stable").astype(np.int32)

    def step(self, density: float, heavier: IdGraph | None = None) -> None:
        """Take one pass over the graph, and choose the potentials for the next.

        A graph with the same nodes and `heavier` links may stand in. Its loads prove a bound too.
        """
        graph, self.potentials = self._graph, _rounded(self._next)
        borne, split = (heavier or graph).loads(self.potentials)
        self.loads = member_loads(graph, borne)
        giving = np.maximum(split, self._caution * self._links)
        change = self._in_links(self.loads - density, giving, 1 / _BOLDEST)
        settled = self._next + change
        drift, self._settled = settled - self._settled, settled
        pull = change * giving * graph.member_counts
        excess, before = float((pull * change)[change > 0].sum()), self._excess
        self._run, self._excess = self._run + 1, excess
        if excess > before or (pull * drift).sum() < 0:  # The last step overshot.
            self._run, self._caution = 1, min(2 * self._caution, _SAFE)
        self._next = settled + (self._run - 1) / (self._run + 2) * drift

    def _in_links(self, loads: Floats, links: Floats, most: float) -> Floats:
        """Loads as shares of these links. They are capped, since priors may dwarf the links."""
        weights = links * self._graph.unit
        return np.clip(loads, -most * weights, most * weights) / weights


def balancing_passes(
    graph: IdGraph, balance: Balance, found: Dense, ids: Ids, surplus: float | None = None
) -> Iterator[Dense]:
    """Ever better answers. Most passes lower the bound; the others look for a denser set.

    The graph is that of the nodes `ids`, which hold every set denser than the one `found`.
    If the overcounted graph is heavier by just the share `surplus`, the first passes go over that.
    """
    if surplus is not None:
        heavier = graph.overcounted()
        for _ in range(_OVERCOUNTED_PASSES):
            balance.step(found.density * (1 + surplus), heavier)
            bound = bound_from_loads(graph, balance.loads)
            found = replace(found.bounded_by(bound), rounds=found.rounds + 1)
            yield found
    mixed = balance.loads
    for done in count(1):
        balance.step(found.density)
        mixed = most_even_mix(graph, mixed, balance.loads) if done > 1 else balance.loads
        bound = min(bound_from_loads(graph, loads) for loads in (balance.loads, mixed))
        found = replace(found.bounded_by(bound), rounds=found.rounds + 1)
        yield found
        if done % _PASSES_PER_ORDER == 0:
            order = balance.order
            peeled = measured_order(graph, order, links_to_later(graph, order))
            found = found.improved_by(peeled.best(graph).lifted(ids))
            yield found


def balancing_cost(graph: IdGraph) -> float:
    """The steps of one pass, with the work on each node between two of them."""
    costs = current_job().costs
    return costs.balance_per_link * graph.load_cost + costs.balance_per_node * graph.node_count


def _rounded(potentials: Floats) -> Ids:
    limited = np.clip(potentials, -_LARGEST_POTENTIAL, _LARGEST_POTENTIAL)
    return np.rint(limited * WHOLE_LINK).astype(np.int32)


def _modelled(needs: Floats, popularity: Floats) -> Floats:
    """First potentials, from a model in which nodes draw their neighbours at random by popularity.

    In that model, each node then bears the share of its links that `needs` gives. It is solved for
    a few typical nodes, and interpolated for the rest.
    """
    order = np.argsort(needs, kind="stable")
    running = np.cumsum(popularity[order])
    middles = (np.arange(_MODEL_NODES) + 0.5) / _MODEL_NODES * running[-1]
    typical = needs[order[np.searchsorted(running, middles)]]
    potentials = 0.5 - typical
    for _ in range(_MODEL_STEPS):
        shares = np.clip(0.5 + potentials - potentials[:, None], 0, 1)
        giving = np.maximum(((shares > 0) & (shares < 1)).mean(axis=1), _BOLDEST)
        potentials += (shares.mean(axis=1) - typical) / giving
    grid = np.linspace(potentials.max() + 0.5, potentials.min() - 0.5, 4 * _MODEL_NODES)
    borne = np.clip(0.5 + potentials - grid[:, None], 0, 1).mean(axis=1)
    return np.interp(needs, borne, grid)
