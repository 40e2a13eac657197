"""The heaviest links of each of some starts, in a flat shared graph whose links have a strength."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint8_t, uint64_t
from libcpp cimport bool
from libcpp.algorithm cimport pop_heap, push_heap, sort_heap

from core.arrays cimport read_flags, read_int32, read_uint64, require_length, require_same_length
from core.common cimport (
    Rows, Team, allocate, count_bits, lowest_bit, prefetch_row, row_length, row_start, rows_of,
    stopped, team_for,
)
from graph.rule cimport OVERLAP, Rule, Tally, strength_of, weight_of
from graph.tally cimport Tallier, tally_pair
from graph.walk cimport Walker, make_walkers, visit


cdef struct Link:
    int64_t weight
    int32_t other
    int32_t ends  # 0 until they have been counted.


# The best links that a start has been offered, with the worst of them first.
cdef struct Heap:
    Link* links
    int64_t count
    int64_t capacity


cdef struct Searcher:
    Walker* walker
    Walker* sieve  # If not NULL, only the links that it finds too may be kept.
    uint8_t* allowed

    # A `Counting`, if `sizes` is not NULL.
    const int32_t* sizes
    const uint8_t* is_giant
    const uint64_t* giant_bits
    Rows giants
    int32_t* counts  # All zeros between starts.
    int64_t* too_late  # For each number of shared ends, the first `place_of` that is too weak.


cdef inline bool is_better(Link a, Link b) noexcept nogil:
    return a.weight > b.weight or (a.weight == b.weight and a.other < b.other)


cdef inline bint offer(Heap* heap, Link link) noexcept nogil:
    if heap.count < heap.capacity:
        heap.count += 1
    elif is_better(link, heap.links[0]):
        pop_heap(heap.links, heap.links + heap.count, &is_better)
    else:
        return False
    heap.links[heap.count - 1] = link
    push_heap(heap.links, heap.links + heap.count, &is_better)
    return True


def top_links(
    graph, sieve, counting, const int32_t[::1] nodes, const int64_t[::1] offsets, double work
):
    """Fill each node's stretch of `offsets` with its heaviest links. Ties go to the smaller id.

    Returns the other starts (-1 where links ran out), the shared ends and the strengths.
    A `sieve` is a graph on the same starts, and only its links are kept. It excludes `counting`.
    Time: at most a visit a node, in each graph.
    Memory: 36 bytes a link, and 8 a vertex for each thread.
    """
    require_length("offsets", offsets.shape[0], nodes.shape[0] + 1)
    if graph.rule.weight != "strength":
        raise ValueError("the graph's links have no strength")
    job, memory = current_job(), []
    cdef Team team = team_for(job, work)
    cdef int64_t i, count = graph.node_count, total = offsets[nodes.shape[0]]
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef Searcher* searchers = <Searcher*> allocate(memory, team.threads, sizeof(Searcher))
    cdef Searcher* searcher
    cdef int64_t vertices = graph.matching.forward.row_count
    for i in range(team.threads):
        searcher = &searchers[i]
        searcher.walker = &walkers[i]
        if sieve is not None:
            require_same_length("graph and sieve", count, sieve.node_count)
            searcher.sieve = make_walkers(sieve, 1, memory)
            searcher.allowed = <uint8_t*> allocate(memory, count, 1)
        if counting is not None:
            searcher.sizes = read_int32(counting.sizes, count, "sizes")
            searcher.is_giant = read_flags(counting.is_giant, vertices, "is_giant")
            searcher.giant_bits = read_uint64(counting.giant_bits, count, "giant_bits")
            searcher.giants = rows_of(counting.giants)
            searcher.counts = <int32_t*> allocate(memory, count, 4)
            searcher.too_late = <int64_t*> allocate(memory, graph.matching.end_count + 1, 8)
    cdef Link* links = <Link*> allocate(memory, total, sizeof(Link))
    cdef int32_t[::1] others = np.full(total, -1, np.int32)
    cdef int64_t[::1] shared = np.zeros(total, np.int64)
    cdef double[::1] strengths = np.zeros(total)
    cdef int64_t j, first
    cdef Tallier* tallier
    cdef Tally tally
    for i in prange(
        nodes.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        first, tallier = offsets[i], &walkers[threadid()].tallier
        if stopped(&team) or first == offsets[i + 1]:
            continue
        for j in range(
            first,
            first + search(&searchers[threadid()], nodes[i], links + first, offsets[i + 1] - first),
        ):
            if links[j].ends:
                tally = tally_of(&tallier.rule, links[j].ends)
            else:
                tally = tally_pair(tallier, nodes[i], links[j].other)
            others[j], shared[j] = links[j].other, tally.ends
            strengths[j] = strength_of(&tallier.rule, nodes[i], links[j].other, tally)
    job.check()
    return np.asarray(others), np.asarray(shared), np.asarray(strengths)


cdef inline Tally tally_of(const Rule* rule, int32_t ends) noexcept nogil:
    """Where all ends weigh the same."""
    return Tally(ends, 1, ends * rule.end_weights[0] if rule.end_weights else 0)


cdef int64_t search(Searcher* searcher, int32_t start, Link* links, int64_t room) noexcept nogil:
    """Put the start's best links in order, and return how many there are."""
    cdef Heap heap = Heap(links, 0, room)
    if searcher.sizes:
        offer_by_counts(searcher, start, &heap)
    else:
        offer_by_visit(searcher, start, &heap)
    sort_heap(links, links + heap.count, &is_better)
    return heap.count


cdef void offer_by_visit(Searcher* searcher, int32_t start, Heap* heap) noexcept nogil:
    cdef Walker* walker = searcher.walker
    cdef Walker* sieve = searcher.sieve
    cdef int64_t i, allowed = visit(sieve, start, INT32_MAX) if sieve else 0
    if sieve and not allowed:
        return
    for i in range(allowed):
        searcher.allowed[sieve.found[i]] = True
    for i in range(visit(walker, start, INT32_MAX)):
        if not sieve or searcher.allowed[walker.found[i]]:
            offer(heap, Link(walker.weights[i], walker.found[i], 0))
    for i in range(allowed):
        searcher.allowed[sieve.found[i]] = False


cdef void offer_by_counts(Searcher* searcher, int32_t start, Heap* heap) noexcept nogil:
    """Walk the start's small ends, counting in 4 bytes a start, and then search its giant ones."""
    cdef Tallier* tallier = &searcher.walker.tallier
    cdef const int32_t* ends = row_start(&tallier.forward, start)
    cdef const int32_t* sizes = searcher.sizes
    cdef int32_t* counts = searcher.counts
    cdef int64_t* too_late = searcher.too_late
    cdef int32_t* found = tallier.found
    cdef int64_t i, met = 0, end_count = row_length(&tallier.forward, start)
    cdef uint64_t giants = searcher.giant_bits[start]
    cdef int32_t other, shared
    counts[start] = 1  # So that it does not find itself.
    for i in range(end_count):
        prefetch_row(&tallier.backward, ends, i, end_count)
        if not searcher.is_giant[ends[i]]:
            met = count_starts(&tallier.backward, ends[i], counts, found, met)
        too_late[i + 1] = INT64_MAX
    for i in range(met):
        other = found[i]
        shared = counts[other]
        if giants:
            shared += count_bits(giants & searcher.giant_bits[other])
        if place_of(sizes[other], other) < too_late[shared]:
            offer_link(searcher, start, other, shared, heap)
    while giants:
        search_giant(searcher, start, giants, heap)
        giants &= giants - 1
    for i in range(met):
        counts[found[i]] = 0
    counts[start] = 0


cdef void offer_link(
    Searcher* searcher, int32_t start, int32_t other, int32_t shared, Heap* heap
) noexcept nogil:
    """Offer a link. If it is too weak, so are those to later partners with as many shared ends."""
    cdef const Rule* rule = &searcher.walker.tallier.rule
    cdef int64_t weight = weight_of(rule, start, other, tally_of(rule, shared))
    if offer(heap, Link(weight, other, shared)):
        return
    # By overlap alone, a larger partner can be as strong, and then win the tie by its id.
    if rule.measure != OVERLAP or weight < heap.links[0].weight:
        searcher.too_late[shared] = place_of(searcher.sizes[other], other)


cdef inline int64_t place_of(int32_t size, int32_t start) noexcept nogil:
    return (<int64_t> size << 32) | start


cdef void search_giant(Searcher* searcher, int32_t start, uint64_t left, Heap* heap) noexcept nogil:
    """Search the first of the start's giant ends that are left, for starts not met before.

    Those share at most the ends that are left. So among the starts of one size, the search stops
    where even that would be too weak, and it never gets to those of a size that is too large.
    """
    cdef const Rule* rule = &searcher.walker.tallier.rule
    cdef const int32_t* sizes = searcher.sizes
    cdef const int32_t* starts = row_start(&searcher.giants, lowest_bit(left))
    cdef int64_t i, first = 0, last, count = row_length(&searcher.giants, lowest_bit(left))
    cdef uint64_t bits, searched = searcher.giant_bits[start] & ~left
    cdef int32_t shared, size, most = count_bits(left)
    cdef Link best
    while first < count:
        size = sizes[starts[first]]
        last = first + count_of_size(starts + first, count - first, sizes)
        best.weight = weight_of(rule, start, starts[first], tally_of(rule, most))
        if size >= most and heap.count == heap.capacity and best.weight < heap.links[0].weight:
            return
        for i in range(first, last):
            best.other = starts[i]
            if heap.count == heap.capacity and not is_better(best, heap.links[0]):
                break
            bits = searcher.giant_bits[best.other]
            shared = count_bits(bits & left)
            if place_of(size, best.other) < searcher.too_late[shared] and not bits & searched:
                if not searcher.counts[best.other]:
                    offer_link(searcher, start, best.other, shared, heap)
        first = last


cdef inline int64_t count_of_size(
    const int32_t* starts, int64_t count, const int32_t* sizes
) noexcept nogil:
    """How many of these starts, which ascend by size, are as small as the first."""
    cdef int64_t low = 1, middle
    while low < count:
        middle = (low + count) // 2
        if sizes[starts[middle]] == sizes[starts[0]]:
            low = middle + 1
        else:
            count = middle
    return low


cdef inline int64_t count_starts(
    const Rows* rows, int32_t end, int32_t* counts, int32_t* found, int64_t met
) noexcept nogil:
    cdef const int32_t* starts = row_start(rows, end)
    cdef int32_t other, before
    cdef int64_t i
    for i in range(row_length(rows, end)):
        other = starts[i]
        before = counts[other]
        found[met] = other
        met += before == 0
        counts[other] = before + 1
    return met
