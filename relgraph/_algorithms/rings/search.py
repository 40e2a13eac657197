"""Finding the groups that may be rings, in the data and in shuffled copies of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from relgraph._algorithms.rings.clocks import Clocks
from relgraph._algorithms.rings.grouping import group_labels, tie_graph
from relgraph._algorithms.rings.lockstep import runs_in_lockstep
from relgraph._algorithms.rings.scoring import ScoredGroups, scored
from relgraph._algorithms.rings.sharing import (
    learn_affinities,
    no_affinities,
    partners_beyond_chance,
)
from relgraph._algorithms.rings.visits import Visits
from relgraph._algorithms.threads import in_parallel
from relgraph._arrays import Floats
from relgraph._graphs.arrivals import Arrivals
from relgraph._runtime import current_job

_SHUFFLED_VISITS = 500_000
"""Small data is shuffled several times, up to about so many visits in all."""
_MOST_SHUFFLES = 5


@dataclass(frozen=True, eq=False)
class Candidates:
    found: ScoredGroups
    shuffled: list[ScoredGroups]
    """What the same search finds where there is no coordination."""
    visits: Visits
    clocks: Clocks


def find_candidates(
    paths: Sequence[Arrivals], node_count: int, created: Floats | None = None, seed: int = 0
) -> Candidates:
    """`created` has a time for each node, or NaN."""
    job = current_job()
    visits = Visits.of(paths, node_count)
    clocks = Clocks.of(visits, created, seed)
    draws = min(max(_SHUFFLED_VISITS // (len(visits.times) + 1), 1), _MOST_SHUFFLES)

    def search(draw: int) -> ScoredGroups:
        """Draw 0 is the data itself."""
        job.report(draw / (draws + 1))
        if not draw:
            return _search(visits, clocks, learn_affinities(visits, seed), seed)
        copy = visits.with_starts_shuffled(seed, draw)
        return _search(copy, clocks.for_shuffled(copy, seed, draw), no_affinities(copy), seed)

    found, *shuffled = in_parallel(search, range(draws + 1), large=True)
    return Candidates(found, shuffled, visits, clocks)


def _search(visits: Visits, clocks: Clocks, affinities: Floats, seed: int) -> ScoredGroups:
    runs, partners = runs_in_lockstep(visits, clocks), partners_beyond_chance(visits, affinities)
    return scored(group_labels(tie_graph(runs, partners, seed)), runs, partners)
