"""Ordering the candidates, and saying how often chance gives their scores."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from relgraph._algorithms.rings.habits import count_as_high
from relgraph._algorithms.rings.scoring import ScoredGroups
from relgraph._algorithms.rings.search import Candidates
from relgraph._algorithms.rings.visits import Visits
from relgraph._arrays import Floats, Ids, all_ids, ids_where
from relgraph._graphs import Csr

MOST_BY_CHANCE = 2
"""A group is not worth listing if chance gives more than so many with its score."""
_TAIL = 10
"""So many of each shuffle's best scores show how fast the number of groups falls with the score."""
_TOUCH = 0.05
"""Contact with known bad nodes counts if a random group has less than this chance of it."""
_DECIMALS = 3
"""Scores are rounded, so that the last bits of a logarithm do not decide their order."""


@dataclass(frozen=True, eq=False)
class Ranking:
    """All groups of a wanted size, the most suspicious first."""

    members: Csr
    scores: Floats
    by_chance: Floats
    raised: Floats
    """The part of each score that is due to known bad nodes."""

    def worth_listing(self) -> Ids:
        return ids_where(self.by_chance <= MOST_BY_CHANCE)


def rank_groups(
    candidates: Candidates, min_size: int, max_size: float = math.inf, known_bad: Ids | None = None
) -> Ranking:
    """Known bad nodes change scores, and never who is in a group."""
    exposure = None if known_bad is None else _exposure(candidates.visits, known_bad)

    def wanted(groups: ScoredGroups) -> tuple[Ids, Floats, Floats]:
        rows = ids_where(
            (groups.members.lengths >= min_size) & (groups.members.lengths <= max_size)
        )
        raised = np.zeros(len(rows)) if exposure is None else _raise(groups.members, exposure)[rows]
        return rows, (groups.scores[rows] + raised).round(_DECIMALS), raised

    rows, scores, raised = wanted(candidates.found)
    members = candidates.found.members
    order = np.lexsort((members.targets[members.offsets[rows]], -scores))
    return Ranking(
        members.select(rows[order], all_ids(members.column_count), members.column_count),
        scores[order],
        expected_by_chance(scores[order], [wanted(groups)[1] for groups in candidates.shuffled]),
        raised[order],
    )


def expected_by_chance(scores: Floats, shuffles: list[Floats]) -> Floats:
    """How many groups of a shuffle reach each score, and at least e^−score.

    A few shuffles cannot show a small number, so an exponential tail extends their best scores.
    """
    pooled = np.sort(np.concatenate(shuffles))
    counts = np.maximum(count_as_high(pooled, scores) / len(shuffles), np.exp(-scores))
    if len(tail := pooled[-_TAIL * len(shuffles) :]) > 1:
        scale = max(float(np.mean(tail[1:] - tail[0])), 1.0)
        extended = len(tail) / len(shuffles) * np.exp(-np.maximum(scores - tail[0], 0) / scale)
        counts = np.maximum(counts, extended)
    return np.array([float(f"{count:.{_DECIMALS}g}") for count in counts])


@dataclass(frozen=True, eq=False)
class _Exposure:
    shares: Floats
    """For each node, the share of all nodes that are as close to the known bad."""
    known: Floats
    """1 for a known bad node, else 0."""


def _exposure(visits: Visits, known_bad: Ids) -> _Exposure:
    """A node is as close as the share of the others on one of its ends that are known to be bad."""
    known = np.zeros(visits.node_count)
    known[known_bad] = 1
    on_ends = visits.starts.sums(known) / (visits.fanouts - 1)
    closeness = np.where(known > 0, np.inf, visits.starts.transposed().maxima(on_ends))
    return _Exposure(count_as_high(closeness, closeness) / max(visits.node_count, 1), known)


def _raise(members: Csr, exposure: _Exposure) -> Floats:
    """−ln of the chance that as many members of a random group are as close to the known bad."""
    rows, shares = members.sources(), exposure.shares[members.targets]
    shares = shares[np.lexsort((shares, rows))]
    closer = np.arange(len(rows)) - members.offsets[rows]
    chances = np.ones(members.row_count)
    np.minimum.at(chances, rows, bdtrc(closer, members.lengths[rows], shares))
    # The most telling number of members was chosen after the fact, among about ln(size) choices.
    touched = chances * (1 + np.log(members.lengths)) < _TOUCH
    touched |= members.sums(exposure.known) > 0
    return np.where(touched, -np.log(np.maximum(chances, np.finfo(float).tiny)), 0)
