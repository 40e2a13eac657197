# A `RankedGraph` without the GIL, and the step that all triangle kernels share: finding the edges
# among some of a node's neighbours.
#
# Nodes are named by rank. Each edge is stored once, in the row of its later node, so no row is
# long. The first `core` nodes also have their links to each other as rows of bits.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from core.arrays cimport read_int64, read_int64_or_null, read_uint64
from core.common cimport (
    Rows, Team, allocate, count_bits, prefetch, row_length, row_start, rows_of, set_bit, stopped,
    words_for,
)

cdef enum:
    WORDS_PER_STEP = 3  # Words of two bit rows that are intersected in the time of one list entry.
    LOOKAHEAD = 24  # Every list of nodes is followed by this many more that may be read.


cdef struct Ranked:
    Rows earlier
    int64_t longest  # Of those rows.
    int64_t core
    int64_t words  # In a row of bits.
    const uint64_t* bits
    # With merged twins; else NULL and 0. Plane p holds bit p of each core node's size less one.
    const int64_t* sizes
    int64_t plane_count
    const uint64_t* planes
    const int64_t* plane_words  # Past these, a plane is empty.


cdef inline Ranked ranked_of(graph) except *:
    cdef Ranked ranked
    ranked.earlier, ranked.longest = rows_of(graph.earlier), graph.earlier.lengths.max(initial=0)
    ranked.core, ranked.words = graph.bits.shape
    ranked.bits = read_uint64(graph.bits, ranked.core * words_for(ranked.core), "bits")
    ranked.sizes = read_int64_or_null(graph.sizes, ranked.earlier.count, "sizes")
    ranked.plane_count = len(graph.planes)
    ranked.planes = read_uint64(graph.planes, ranked.plane_count * ranked.words, "planes")
    ranked.plane_words = read_int64(graph.plane_words, ranked.plane_count, "plane_words")
    return ranked


cdef inline int64_t size_of(const Ranked* graph, int32_t node) noexcept nogil:
    return graph.sizes[node] if graph.sizes else 1


# One thread's scratch. `marks` is all zeros between uses.
cdef struct Finder:
    const Ranked* graph
    const Team* team
    uint8_t* marks
    int32_t* hits
    uint64_t* chosen  # A set of core nodes, and then its intersection with each plane.


cdef inline Finder make_finder(const Ranked* graph, const Team* team, list memory) except *:
    return Finder(
        graph,
        team,
        <uint8_t*> allocate(memory, graph.earlier.count, 1),
        <int32_t*> allocate(memory, graph.longest + 32, 4),
        <uint64_t*> allocate(memory, (graph.plane_count + 1) * graph.words + 16, 8),
    )


cdef inline void prefetch_later(const Ranked* graph, const int32_t* node) noexcept nogil:
    """Lists are short and lie end to end, so this looks past one into the next."""
    prefetch(graph.earlier.offsets + node[LOOKAHEAD])
    prefetch(row_start(&graph.earlier, node[LOOKAHEAD // 2]))
    prefetch(row_start(&graph.earlier, node[LOOKAHEAD // 2] + 1) - 1)


cdef inline void mark(Finder* finder, const int32_t* nodes, int64_t count, bint on) noexcept nogil:
    cdef uint8_t* marks = finder.marks
    cdef int64_t i
    for i in range(count):
        marks[nodes[i]] = on


cdef inline int64_t find_marked(Finder* finder, int32_t node) noexcept nogil:
    """Put the places of the marked nodes in this node's row into `hits`, and return how many."""
    cdef const int32_t* row = row_start(&finder.graph.earlier, node)
    cdef const uint8_t* marks = finder.marks
    cdef int32_t* hits = finder.hits
    cdef int64_t i, count = 0
    for i in range(row_length(&finder.graph.earlier, node)):  # No branch: hits follow no pattern.
        hits[count] = <int32_t> i
        count += marks[row[i]]
    return count


cdef inline int64_t count_marked(const Finder* finder, int32_t node) noexcept nogil:
    cdef const int32_t* row = row_start(&finder.graph.earlier, node)
    cdef int64_t i, count = 0
    for i in range(row_length(&finder.graph.earlier, node)):
        count += finder.marks[row[i]]
    return count


cdef inline void choose(
    Finder* finder, const int32_t* nodes, int64_t count, int64_t words
) noexcept nogil:
    """Make `chosen` the set of those nodes that are in the core. They lie in its first words."""
    cdef const Ranked* graph = finder.graph
    cdef int64_t i
    memset(finder.chosen, 0, words * 8)
    for i in range(count):
        if nodes[i] < graph.core:
            set_bit(finder.chosen, nodes[i])
    split_by_planes(finder, words)


cdef inline void split_by_planes(Finder* finder, int64_t words) noexcept nogil:
    cdef const Ranked* graph = finder.graph
    cdef int64_t i, plane
    for plane in range(graph.plane_count):
        for i in range(min(words, graph.plane_words[plane])):
            finder.chosen[(plane + 1) * graph.words + i] = (
                finder.chosen[i] & graph.planes[plane * graph.words + i]
            )


cdef inline int64_t chosen_members(
    const Finder* finder, int32_t node, int64_t words
) noexcept nogil:
    """How many members of the chosen nodes, in their first words, this core node is linked to."""
    cdef const Ranked* graph = finder.graph
    cdef const uint64_t* row = graph.bits + node * graph.words
    cdef int64_t plane, total = finder.team.simd.count_common_bits(finder.chosen, row, words)
    for plane in range(graph.plane_count):
        total += finder.team.simd.count_common_bits(
            finder.chosen + (plane + 1) * graph.words, row, min(words, graph.plane_words[plane])
        ) << plane
    return total


cdef inline int64_t words_if_cheaper(
    const Ranked* graph, const int32_t* nodes, int64_t count
) noexcept nogil:
    """The words that the core nodes among these span; or 0 if their lists are quicker to read."""
    cdef int64_t i, inside = 0, entries = 0, last = 0
    for i in range(count):
        if nodes[i] < graph.core:
            inside, last = inside + 1, max(last, nodes[i])
            entries += row_length(&graph.earlier, nodes[i])
    cdef int64_t words = words_for(last + 1)
    return words if inside * (words + 16) < entries * WORDS_PER_STEP else 0


cdef inline int64_t count_edges(Finder* finder, const int32_t* nodes, int64_t count) noexcept nogil:
    """The edges among these nodes, in a graph without merged twins."""
    cdef int64_t i, total = 0, words = words_if_cheaper(finder.graph, nodes, count)
    mark(finder, nodes, count, True)
    if words:
        choose(finder, nodes, count, words)
    for i in range(count):
        if words and nodes[i] < finder.graph.core:
            total += chosen_members(finder, nodes[i], words_for(nodes[i]))
            total -= later_in_word(finder, nodes[i])
        else:
            prefetch_later(finder.graph, nodes + i)
            total += count_marked(finder, nodes[i])
    mark(finder, nodes, count, False)
    return total


cdef inline int later_in_word(const Finder* finder, int32_t node) noexcept nogil:
    """The chosen neighbours that come after the node, but within `words_for(node)` words."""
    cdef int64_t word = node >> 6
    cdef uint64_t both = finder.chosen[word] & finder.graph.bits[node * finder.graph.words + word]
    return count_bits(both >> (node & 63)) if node & 63 else 0


cdef inline int64_t credit_edges(
    Finder* finder, const int32_t* nodes, int64_t count, int64_t times, int64_t* credits
) noexcept nogil:
    """The edges between members of two of these nodes.

    Each node is credited, so many times, with those that one of its members has.
    """
    cdef const Ranked* graph = finder.graph
    cdef const int32_t* row
    cdef int64_t i, j, size, degree, twice = 0, words = words_if_cheaper(graph, nodes, count)
    mark(finder, nodes, count, True)
    if words:
        choose(finder, nodes, count, words)
    for i in range(count):
        if stopped(finder.team):
            break
        size = size_of(graph, nodes[i])
        if words and nodes[i] < graph.core:
            degree = chosen_members(finder, nodes[i], words)
            twice += size * degree
        else:
            prefetch_later(graph, nodes + i)
            row, degree = row_start(&graph.earlier, nodes[i]), 0
            for j in range(find_marked(finder, nodes[i])):
                degree += size_of(graph, row[finder.hits[j]])
                credits[row[finder.hits[j]]] += times * size
            twice += 2 * size * degree
        credits[nodes[i]] += times * degree
    mark(finder, nodes, count, False)
    return twice // 2
