# The cliques that one node forms with some of its neighbours.
#
# Triangles are the edges among those neighbours. For larger cliques, the neighbours' links to each
# other are copied into a small matrix of bits, in which each further member costs one intersection.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from core.common cimport (
    Team, allocate, lowest_bit, row_length, row_start, set_bit, stopped, words_for,
)
from triangles.ranked cimport (
    LOOKAHEAD, Finder, Ranked, credit_edges, find_marked, make_finder, mark,
)


cdef struct Search:
    Finder finder
    int size
    int64_t* credits  # For each node, the cliques found so far that hold a given member of it.
    int32_t* neighbors  # Room for any node's.

    # The matrix, over `nodes`, and for each depth the set of those that can still join.
    const int32_t* nodes
    int64_t words
    uint64_t* matrix
    uint64_t* sets
    int32_t* places  # For each node, 1 + its place in `nodes`, or 0.
    int32_t* narrowed
    uint8_t padding[128]  # Keeps the searches of two threads off one cache line.


cdef inline Search* make_searches(
    const Ranked* graph, const Team* team, int size, bint matrix, list memory
) except NULL:
    """A search for each thread: 13 bytes a node, and with a matrix 4 more and longest² ÷ 8."""
    cdef Search* searches = <Search*> allocate(memory, team.threads * sizeof(Search), 1)
    cdef Search* search
    cdef int64_t words = words_for(graph.longest)
    for thread in range(team.threads):
        search = &searches[thread]
        search.finder, search.size = make_finder(graph, team, memory), size
        search.credits = <int64_t*> allocate(memory, graph.earlier.count, 8)
        search.neighbors = <int32_t*> allocate(memory, graph.earlier.count + LOOKAHEAD, 4)
        if matrix:
            search.matrix = <uint64_t*> allocate(memory, graph.longest * words + 16, 8)
            search.sets = <uint64_t*> allocate(memory, (graph.longest + 2) * words + 16, 8)
            search.places = <int32_t*> allocate(memory, graph.earlier.count, 4)
            search.narrowed = <int32_t*> allocate(memory, graph.longest + 32, 4)
    return searches


cdef inline int64_t credit_cliques(
    Search* search, int32_t root, const int32_t* nodes, int64_t count
) noexcept nogil:
    """The cliques that a member of the root forms with its twins and these neighbours.

    Each neighbour is credited with the cliques that one of its members would lose with the root.
    """
    cdef const Ranked* graph = search.finder.graph
    if graph.sizes:
        return credit_twin_triangles(search, root, nodes, count)
    if count < search.size - 1:
        return 0
    if search.size == 3:
        return credit_edges(&search.finder, nodes, count, 1, search.credits)
    if count > graph.longest:
        return credit_in_parts(search, nodes, count)
    fill_matrix(search, nodes, count)
    return credit_in_set(search, search.sets, search.size - 1)


cdef inline int64_t credit_twin_triangles(
    Search* search, int32_t root, const int32_t* nodes, int64_t count
) noexcept nogil:
    cdef const Ranked* graph = search.finder.graph
    cdef int64_t i, others, size = graph.sizes[root], twins = size - 1
    cdef int64_t total = credit_edges(&search.finder, nodes, count, size, search.credits)
    for i in range(count):
        others = graph.sizes[nodes[i]] - 1
        search.credits[nodes[i]] += size * others + size * twins // 2
        total += graph.sizes[nodes[i]] * twins + graph.sizes[nodes[i]] * others // 2
    return total + twins * (twins - 1) // 2


cdef inline int64_t credit_in_parts(
    Search* search, const int32_t* nodes, int64_t count
) noexcept nogil:
    """For more neighbours than the matrix holds: each in turn is the latest of the clique."""
    cdef const int32_t* row
    cdef int64_t i, j, kept, found, total = 0
    mark(&search.finder, nodes, count, True)
    for i in range(count):
        row = row_start(&search.finder.graph.earlier, nodes[i])
        kept = find_marked(&search.finder, nodes[i])
        if kept < search.size - 2 or stopped(search.finder.team):
            continue
        for j in range(kept):
            search.narrowed[j] = row[search.finder.hits[j]]
        fill_matrix(search, search.narrowed, kept)
        found = credit_in_set(search, search.sets, search.size - 2)
        search.credits[nodes[i]] += found
        total += found
    mark(&search.finder, nodes, count, False)
    return total


cdef inline void fill_matrix(Search* search, const int32_t* nodes, int64_t count) noexcept nogil:
    """Copy the links among these nodes, and make the first set hold them all."""
    cdef const Ranked* graph = search.finder.graph
    cdef const int32_t* row
    cdef int64_t i, j, place, words = words_for(count)
    search.nodes, search.words = nodes, words
    memset(search.matrix, 0, count * words * 8)
    memset(search.sets, 0, words * 8)
    for i in range(count):
        search.places[nodes[i]] = <int32_t> i + 1
        set_bit(search.sets, i)
    for i in range(count):
        row = row_start(&graph.earlier, nodes[i])
        for j in range(row_length(&graph.earlier, nodes[i])):
            place = search.places[row[j]] - 1
            if place >= 0:
                set_bit(search.matrix + i * words, place)
                set_bit(search.matrix + place * words, i)
    for i in range(count):
        search.places[nodes[i]] = 0


cdef inline int64_t narrow(Search* search, uint64_t* among, int64_t place) noexcept nogil:
    """Take a node out of a set, make the next set its neighbours there, and return how many."""
    cdef const uint64_t* row = search.matrix + place * search.words
    cdef int64_t i
    among[place >> 6] &= ~(<uint64_t> 1 << (place & 63))
    for i in range(search.words):
        among[search.words + i] = among[i] & row[i]
    return search.finder.team.simd.count_common_bits(among, row, search.words)


cdef inline int64_t credit_in_set(Search* search, uint64_t* among, int size) noexcept nogil:
    """Count and credit the cliques of this size, at least 2, in a set, which is used up."""
    cdef int64_t word, place, found, total = 0
    cdef uint64_t left
    for word in range(search.words):
        left = among[word]
        while left and not stopped(search.finder.team):
            place, left = word * 64 + lowest_bit(left), left & (left - 1)
            if size == 2:
                found = search.finder.team.simd.count_common_bits(
                    among, search.matrix + place * search.words, search.words
                )
            elif narrow(search, among, place) >= size - 1:
                found = credit_in_set(search, among + search.words, size - 1)
            else:
                continue
            search.credits[search.nodes[place]] += found
            total += found
    return total // 2 if size == 2 else total
