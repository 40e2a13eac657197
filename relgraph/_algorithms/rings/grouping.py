"""From ties between nodes to disjoint groups."""

from __future__ import annotations

import numpy as np

from relgraph._algorithms.dense.engine.peeling import peel, prune
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.rings.lockstep import Runs
from relgraph._algorithms.rings.sharing import Partners
from relgraph._algorithms.triangles.cliques import Cliques
from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, ids_where, positions
from relgraph._graphs import Csr, ExplicitGraph
from relgraph._graphs.randomness import uniform
from relgraph._kernels.components import join_pairs
from relgraph._runtime import current_job

_REACH = 10
"""A member of a run is tied to so many others on either side: in a small run, to all."""
_CONTACT = 1 / 3
"""A cluster may join another if this share of its members is in contact with that one."""
_THIN = 3
"""Parts of a chain have at most so many ties a member, and one contact joins two of them."""
_CLINGING = 1 / 2
"""A member clings if its ties weigh less than this share of the core's density."""
_WHOLE = 4
"""A connected set of at most so many nodes is one group as it stands."""


def tie_graph(runs: Runs, partners: Partners, seed: int) -> ExplicitGraph:
    """Partners are tied, and so are the members of a run.

    A tie weighs what its evidence is worth. A run's worth is that of all its members together, so
    it counts only up to the worth at which it stands by itself.
    """
    count, rows = runs.members.column_count, runs.members.sources()
    members = runs.members.targets
    members = members[np.lexsort((uniform(count, seed, 3)[members], rows))]
    firsts, sizes = runs.members.offsets[rows], runs.members.lengths[rows]
    ones, others, worths = [partners.first], [partners.second], [partners.worths]
    for step in range(1, _REACH + 1):
        places = np.flatnonzero(sizes >= 2 * step)
        ones.append(members[places])
        # Strides grow geometrically, so a large run cannot be cut in two with little contact.
        stride = np.maximum(step, (sizes[places] / 2) ** (step / _REACH)).astype(np.int64)
        later: Counts = (places - firsts[places] + stride) % sizes[places]
        others.append(members[firsts[places] + later])
        worths.append(np.minimum(runs.worths[rows[places]], np.log(count + 1)))
    one, other = np.concatenate(ones), np.concatenate(others)
    weights = np.ceil(np.concatenate(worths)).astype(np.int64)
    upper = Csr.from_pairs(
        np.minimum(one, other), np.maximum(one, other), (count, count), weights, largest=True
    )
    return ExplicitGraph(adjacency=upper.mirrored())


def _merged_clusters(ties: ExplicitGraph) -> Ids:
    """A label for each node. Groups that only touch get different ones.

    In each round every cluster joins the neighbour that is most like it, of those with which it has
    enough contact. One member is enough between two parts of a chain, but not between two cliques.
    """
    ones, others = ties.adjacency.sources(), ties.adjacency.targets
    degrees, likeness = ties.adjacency.lengths, _likeness(ties) * _weights(ties.adjacency)
    labels = all_ids(ties.node_count)
    while len(ones):
        current_job().check()
        count, sizes = int(labels.max()) + 1, np.bincount(labels)
        usual = np.bincount(labels, degrees) / sizes
        pairs, pair_of = np.unique(_pair(labels[ones], labels[others], count), return_inverse=True)
        own, other = np.divmod(pairs, count)
        touching = np.unique(_pair(pair_of, ones, ties.node_count)) // ties.node_count
        contacts = np.bincount(touching)
        contacts = np.minimum(contacts, contacts[np.searchsorted(pairs, _pair(other, own, count))])
        thin = np.maximum(usual[own], usual[other]) <= _THIN
        allowed = np.flatnonzero(thin | (contacts >= _CONTACT * sizes[own]))
        if not len(allowed):
            break
        appeal = np.bincount(pair_of, likeness) / np.minimum(sizes[own], sizes[other])
        allowed = allowed[np.lexsort((-appeal[allowed], own[allowed]))]
        best = allowed[np.unique(own[allowed], return_index=True)[1]]
        labels = _components(own[best], other[best], count)[labels]
        between = labels[ones] != labels[others]
        ones, others, likeness = ones[between], others[between], likeness[between]
    return labels


def _weights(rows: Csr) -> Counts:
    assert rows.weights is not None
    return rows.weights


def _pair(first: Ids | Counts, second: Ids | Counts, count: int) -> Counts:
    return first.astype(np.int64) * count + second


def _likeness(ties: ExplicitGraph) -> Floats:
    """For each tie, the Jaccard similarity of its nodes' neighbourhoods, themselves included."""
    first, second, triangles = Cliques(ties).per_edge
    shape, degrees = (ties.node_count, ties.node_count), ties.adjacency.lengths
    upper = Csr.from_pairs(np.minimum(first, second), np.maximum(first, second), shape, triangles)
    both_ways = upper.mirrored()
    common = _weights(both_ways)
    return (common + 2) / (degrees[both_ways.sources()] + degrees[both_ways.targets] - common)


def _clingers(ties: ExplicitGraph, labels: Ids) -> Mask:
    """The nodes that are tied to their cluster far more weakly than its densest part is."""
    count, metric = ties.node_count, EdgeDensity()
    members = Csr.from_pairs(labels, all_ids(count), (int(labels.max()) + 1, count))
    ones, others = ties.adjacency.sources(), ties.adjacency.targets
    inner = np.bincount(ones, _weights(ties.adjacency) * (labels[ones] == labels[others]), count)
    # No part of a cluster is denser than half its largest degree, so most need no peeling.
    doubtful = inner < _CLINGING * members.maxima(inner)[labels] / 2
    doubtful &= members.lengths[labels] > _WHOLE
    clinging = np.zeros(count, np.bool_)
    for label in np.unique(labels[doubtful]):
        nodes = members.row(label)
        cluster = ties.take(nodes)
        clinging[nodes] = True
        clinging[nodes[prune(cluster, metric, _CLINGING * peel(cluster, metric).density)]] = False
    return clinging


def group_labels(ties: ExplicitGraph) -> Ids:
    """The group of each node, or -1. What is cut from a cluster may form groups of its own."""
    pieces = _components(ties.adjacency.sources(), ties.adjacency.targets, ties.node_count)
    sizes = np.bincount(pieces)[pieces]
    small = ids_where((sizes > 1) & (sizes <= _WHOLE))
    groups, left = np.full(ties.node_count, -1, np.int32), ids_where(sizes > _WHOLE)
    distinct, groups[small] = np.unique(pieces[small], return_inverse=True)
    count = len(distinct)
    while len(left):
        graph = ties.take(left)
        labels = _merged_clusters(graph)
        staying = ~_clingers(graph, labels)
        ones, others = graph.adjacency.sources(), graph.adjacency.targets
        inside = (labels[ones] == labels[others]) & staying[ones] & staying[others]
        pieces = _components(ones[inside], others[inside], len(left))
        distinct, numbers = np.unique(pieces[staying], return_inverse=True)
        groups[left[staying]], count = count + numbers, count + len(distinct)
        left = left[~staying]
    return groups


def _components(ones: Ids | Counts, others: Ids | Counts, count: int) -> Ids:
    """The component of each node under these links, numbered from 0."""
    kept = np.ones(len(ones), np.bool_)
    least = join_pairs(ones.astype(np.int32), others.astype(np.int32), kept, count)
    return positions(ids_where(least == all_ids(count)), count)[least]
