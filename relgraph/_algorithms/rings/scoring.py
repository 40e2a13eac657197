"""One score for all the evidence on a group: −ln of the number of such groups to be expected."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from relgraph._algorithms.rings.habits import habitual_counts
from relgraph._algorithms.rings.lockstep import Runs, cost_of_joining
from relgraph._algorithms.rings.sharing import Partners
from relgraph._arrays import Counts, Floats, Ids, all_ids
from relgraph._graphs import Csr


@dataclass(frozen=True, eq=False)
class ScoredGroups:
    members: Csr
    scores: Floats


def scored(labels: Ids, runs: Runs, partners: Partners) -> ScoredGroups:
    """Each node is a place where a group could have been, so ln of their number is taken off.

    The weaker of the two kinds of evidence adds only what would stand by itself, since those who
    sign up together are likely to share much as well.
    """
    count = len(labels)
    members = Csr.from_pairs(labels, all_ids(count), (int(labels.max(initial=-1)) + 1, count))
    places = math.log(max(count, 1))
    lockstep = _lockstep(labels, members.row_count, runs) - places
    sharing = _sharing(labels, members.row_count, partners) - places
    scores = np.maximum(lockstep, sharing) + np.maximum(np.minimum(lockstep, sharing), 0)
    return ScoredGroups(members, scores)


def _lockstep(labels: Ids, count: int, runs: Runs) -> Floats:
    """Runs count for the members that they newly tie, so a group seen on many ends counts once."""
    rows, nodes = runs.members.sources(), runs.members.targets
    nodes = nodes[np.lexsort((labels[nodes], rows))]
    inside = (rows[1:] == rows[:-1]) & (labels[nodes[1:]] == labels[nodes[:-1]])
    ones, others, rows = nodes[1:][inside], nodes[:-1][inside], rows[1:][inside]
    sizes = runs.members.lengths
    largest_first = np.lexsort((-runs.worths[rows], -sizes[rows]))
    chosen = _spanning(ones, others, largest_first, len(labels))
    groups, rows = labels[ones[chosen]], rows[chosen]
    costs = cost_of_joining(sizes)
    totals = np.bincount(groups, ((runs.worths - costs) / (sizes - 1))[rows], count)
    first = np.zeros(count)  # A group's first run joins no other.
    np.maximum.at(first, groups, cost_of_joining(np.bincount(rows)[rows] + 1))
    return totals + first


def _sharing(labels: Ids, count: int, partners: Partners) -> Floats:
    """Each member but one counts once, by its best partner, unless such groups are a habit."""
    inside = labels[partners.first] == labels[partners.second]
    ones, others, worths = partners.first[inside], partners.second[inside], partners.worths[inside]
    chosen = _spanning(ones, others, np.argsort(-worths, kind="stable"), len(labels))
    groups = labels[ones[chosen]]
    totals, links = np.bincount(groups, worths[chosen], count), np.bincount(groups, minlength=count)
    levels = totals / np.maximum(links, 1)
    habitual = habitual_counts(links + 1, levels)
    # Trees of k links can grow from a node in about e^k ways.
    worth = -np.logaddexp(links - totals, habitual - math.log(max(len(labels), 1)))
    return np.where(links > 0, worth, 0)


def _spanning(ones: Ids, others: Ids, order: Counts, node_count: int) -> Counts:
    """The links of a spanning forest that prefers them in this order."""
    low, high = np.minimum(ones, others)[order], np.maximum(ones, others)[order]
    firsts = np.unique(low.astype(np.int64) * node_count + high, return_index=True)[1]
    costs = sparse.csr_array((firsts + 1.0, (low[firsts], high[firsts])), (node_count, node_count))
    return order[minimum_spanning_tree(costs).data.astype(np.int64) - 1]
