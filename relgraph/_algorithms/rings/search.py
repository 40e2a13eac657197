"""Finding the groups that may be rings, in the data and in shuffled copies of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from relgraph._algorithms.rings.clocks import Clocks
from relgraph._algorithms.rings.grouping import find_groups, tie_graph
from relgraph._algorithms.rings.lockstep import runs_in_lockstep
from relgraph._algorithms.rings.scoring import Groups, scored
from relgraph._algorithms.rings.sharing import learn_affinities, partners_beyond_chance
from relgraph._algorithms.rings.visits import Visits
from relgraph._arrays import Floats
from relgraph._graphs.arrivals import Arrivals
from relgraph._runtime import current_job

_SHUFFLED_VISITS = 500_000
"""Small data is shuffled several times, up to about so many visits in all."""
_MOST_SHUFFLES = 5
_BYTES_PER_ROW = 100
_BYTES_PER_NODE = 100


@dataclass(frozen=True, eq=False)
class Candidates:
    found: Groups
    shuffled: list[Groups]
    """What the same search finds where there is no coordination."""
    visits: Visits
    clocks: Clocks


def find_candidates(
    paths: Sequence[Arrivals], node_count: int, created: Floats | None = None, seed: int = 0
) -> Candidates:
    """`created` has a time for each node, or NaN."""
    job = current_job()
    rows = sum(len(path.starts) for path in paths)
    job.require(_BYTES_PER_ROW * rows + _BYTES_PER_NODE * node_count, "finding rings")
    visits = Visits.of(paths, node_count)
    clocks = Clocks.of(visits, created, seed)
    draws = min(max(_SHUFFLED_VISITS // (len(visits.times) + 1), 1), _MOST_SHUFFLES)
    found, shuffled = _search(visits, clocks, seed), []
    for draw in range(1, draws + 1):
        job.report(draw / (draws + 1))
        copy = visits.with_starts_shuffled(seed, draw)
        shuffled.append(_search(copy, clocks.for_shuffled(copy, seed, draw), seed))
    return Candidates(found, shuffled, visits, clocks)


def _search(visits: Visits, clocks: Clocks, seed: int) -> Groups:
    runs = runs_in_lockstep(visits, clocks)
    partners = partners_beyond_chance(visits, learn_affinities(visits, seed))
    return scored(find_groups(tie_graph(runs, partners, seed)), runs, partners)
