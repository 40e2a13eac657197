"""Peeling that scans the edges for each round, and holds only a sample of those that are left.

This is the multi-pass algorithm of Mitrović and Pan, "Faster Streaming and Scalable Algorithms for
Finding Directed Dense Subgraphs in Large Graphs". All guesses share a round's sample, and peel on
it until half of it is gone. Further scans count the best pairs, and improve them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from relgraph._algorithms.dense.directed.pairs import Pair, best_partners, is_end
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.sampled.guesses import Guesses, densest_few
from relgraph._algorithms.dense.sampled.limits import Sampled, Solve, certified, store_size
from relgraph._arrays import Counts, Ids, ids_where
from relgraph._graphs import ExplicitGraph
from relgraph._graphs.edge_list import EdgeList, Scan, batch_rows
from relgraph._graphs.randomness import derived_seed
from relgraph._kernels.edge_stream import count_links, drop_repeats, pack, unpack
from relgraph._runtime import current_job

Words = NDArray[np.uint64]
"""Edges as 64-bit numbers, which `pack` scrambles by a seed. The least are a uniform sample."""

_WORDS = 2**64
_CANDIDATES = 6
_MOST_CLIMBS = 4
_WORTHWHILE_GAIN = 1.0005
_COUNTED_PER_SAMPLED = 4
"""Counting holds only an edge's word, so this many fit in the room of one sampled edge."""
_FEWEST_BATCHES = 16
"""Counting holds at least this many batches of edges, if they fit."""


def sampled_peel(edges: EdgeList, search: Search, solve: Solve) -> Sampled:
    used = edges.nodes >= 0
    size = store_size(search, int(used.sum()), directed=edges.directed, rows=edges.row_count)
    size, guesses = min(size, edges.row_count), Guesses(search, directed=edges.directed)
    guesses.extend(len(used))
    guesses.nodes["degree"] = used
    passed: list[Pair] = []
    for draw in count():
        sample, rate = _draw(edges, guesses, derived_seed(search.seed, draw), size)
        if rate == 1:
            break
        best = guesses.halve(sample)[1][-1]
        passed = densest_few(
            [*passed, replace(best, weight=round(best.weight / rate))], _CANDIDATES
        )
    rest = guesses.graph_of(*sample.T)
    del sample
    if not guesses.ratios:
        return Sampled(solve(rest), rest.total_weight)
    candidates = [pair.nodes for pair in (guesses.finish(rest, solve), *passed)]
    blank = guesses.graph_of(candidates[0][:0], candidates[0][:0])
    del rest
    best, degrees = _climbed(edges, blank, candidates, size)
    return Sampled(certified(blank, best, degrees, guesses.rounds), size)


def _draw(edges: EdgeList, guesses: Guesses, seed: int, size: int) -> tuple[Ids, float]:
    """A sample of up to `size` of the edges inside any guess, and its share of all those."""
    marks = guesses.nodes["marks"].copy()
    words, _ = _least_words(edges.scan, seed, range(_WORDS), 2 * size + 4, marks)
    rate = min(int(words[size]) / _WORDS, 1 - 2**-53) if len(words) > size else 1
    return np.stack(unpack(words[:size], seed), axis=1), rate


def _least_words(
    scan: Scan, seed: int, span: range, capacity: int, marks: Words, either: bool = False
) -> tuple[Words, range]:
    """One scan for the distinct words of the marked edges that lie in a span.

    If they do not fit, the span is cut short, and they then fill at least half of the capacity.
    Returns them sorted, and the span.
    """
    room, held = np.empty(capacity, np.uint64), 0

    def settle() -> int:
        room[:held].sort()
        return drop_repeats(room[:held])

    for first, second in scan():
        while len(first):
            current_job().check()
            read, written = pack(first, second, seed, room[held:], span[0], span[-1], marks, either)
            first, second, held = first[read:], second[read:], held + written
            if held == capacity and (held := settle()) > capacity * 3 // 4:
                held = capacity // 2
                span = range(span.start, int(room[held]))
    return room[: settle()], span


def _climbed(
    edges: EdgeList, blank: ExplicitGraph, candidates: list[Ids], size: int
) -> tuple[Pair, Counts]:
    """Count the candidates exactly, and improve on them. Returns the best pair and all degrees."""
    *links, degrees = _links(edges, [*candidates, ids_where(edges.nodes >= 0)], size, 1)
    best = Pair(candidates[0][:0], 0, 0, 0)
    for climbs in range(_MOST_CLIMBS + 1):
        counted = {
            Pair.of(blank, nodes, int(own[nodes].sum()) // 2): own
            for nodes, own in zip(candidates, links, strict=True)
        }
        best = max(best, *counted)
        hope = max(near for pair, own in counted.items() for near in _moves(blank, pair, own))
        worthwhile = hope.density > best.density * _WORTHWHILE_GAIN
        if blank.directed:
            best = max(best, hope)
        if not worthwhile or climbs == _MOST_CLIMBS:
            break
        candidates = [hope.nodes]
        links = _links(edges, candidates, size, 2 * degrees[hope.nodes].sum() / degrees.sum())
    return best, degrees


def _moves(blank: ExplicitGraph, pair: Pair, links: Counts) -> Iterator[Pair]:
    """Pairs close to this one, given each node's links to it.

    If directed, the best pair that keeps either side. Otherwise all nodes that have more links than
    the density, with a weight that leaves out the edges among those that join or leave.
    """
    if blank.directed:
        yield from best_partners(pair.nodes, links, is_end(blank))
    else:
        nodes = ids_where(links > pair.density)
        yield Pair.of(blank, nodes, max(int(links[nodes].sum()) - pair.weight, 0))


def _links(edges: EdgeList, sets: list[Ids], size: int, share: float) -> list[Counts]:
    """For each set, every node's edges to its members. About `share` of all edges touch a set.

    A repeated edge is noticed only among edges that are held together, so each scan takes one part.
    """
    marks, job = np.zeros(len(edges.nodes), np.uint64), current_job()
    for bit, nodes in enumerate(sets):
        marks[nodes] |= np.uint64(1 << bit)
    links = np.zeros((len(marks), len(sets)), np.int64)
    wanted = max(_COUNTED_PER_SAMPLED * size, _FEWEST_BATCHES * batch_rows())
    capacity = int(min(wanted, edges.row_count, job.room * 0.7 / 8)) + 4
    for scan in edges.split(math.ceil(min(share, 1) * edges.row_count / capacity)):
        span = range(_WORDS)
        while span:
            words, span = _least_words(scan, 0, span, capacity + capacity // 16, marks, either=True)
            for start in range(0, len(words), batch_rows()):
                count_links(*unpack(words[start : start + batch_rows()], 0), marks, links)
            # If the part did not fit: words are uniform, so a span of this width fills the room.
            width = (span.stop - span.start) * capacity // max(len(words), 1)
            span = range(span.stop, min(span.stop + width, _WORDS))
            del words
    return list(links.T)
