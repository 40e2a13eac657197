"""Counting, peeling and listing the cliques of one size, in a `RankedGraph`. Nodes are ranks.

Each clique is found once, from the first of its nodes to go. For triangles all of these take
O(edges × arboricity) time; each further member multiplies that by at most the longest row.
"""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from triangles.clique_search cimport Search, credit_cliques, fill_matrix, make_searches, narrow
from core.arrays cimport (
    read_flags, read_int32, read_int64_or_null, require_length, write_flags, write_int32,
)
from core.common cimport Rows, Team, lowest_bit, row_length, row_start, rows_of, stopped, team_for
from triangles.ranked cimport Ranked, ranked_of
from dense.tournament cimport Tournament, lower_key, make_tournament, pop_least

cdef enum:
    GONE, GOING, STAYING


cdef credits_of(const Search* searches, const Team* team, int64_t count):
    cdef int64_t[::1] sums = np.zeros(count, np.int64)
    cdef int64_t node, thread
    for node in prange(count, nogil=True, num_threads=team.threads):
        for thread in range(team.threads):
            sums[node] += searches[thread].credits[node]
    return np.asarray(sums)


def count_cliques(ranked, int size):
    """For a member of each node: the cliques in which no node is later, and the others."""
    job, memory = current_job(), []
    cdef Ranked graph = ranked_of(ranked)
    cdef Team team = team_for(job, ranked.work)
    cdef Search* searches = make_searches(&graph, &team, size, size > 3, memory)
    cdef int64_t[::1] closed = np.zeros(graph.earlier.count, np.int64)
    cdef int64_t root
    for root in prange(
        graph.earlier.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=16
    ):
        if not stopped(&team):
            closed[root] = credit_cliques(
                &searches[threadid()], <int32_t> root,
                row_start(&graph.earlier, root), row_length(&graph.earlier, root),
            )
    job.check()
    return np.asarray(closed), credits_of(searches, &team, graph.earlier.count)


# The whole rows, which are kept by id, and what is left of the graph, by rank.
cdef struct Remains:
    Rows adjacency
    const int32_t* ids
    const int32_t* ranks
    uint8_t* states


cdef Remains remains_of(ranked, states) except *:
    cdef int64_t count = ranked.adjacency.row_count
    return Remains(
        rows_of(ranked.adjacency),
        read_int32(ranked.ids, count, "ids"),
        read_int32(ranked.ranks, count, "ranks"),
        write_flags(states, count, "states"),
    )


cdef int64_t outlasting(const Remains* remains, int32_t root, int32_t* out) noexcept nogil:
    """List the neighbours that are there when the root goes. In a batch, later nodes go first."""
    cdef const int32_t* row = row_start(&remains.adjacency, remains.ids[root])
    cdef int64_t i, count = 0
    cdef int32_t other
    for i in range(row_length(&remains.adjacency, remains.ids[root])):
        other = out[count] = remains.ranks[row[i]]
        count += remains.states[other] + (other < root) > GOING
    return count


def count_losses(ranked, int size, const int32_t[::1] going, live):
    """For a member of each live node that stays, its cliques among the live that hold one going."""
    job, memory = current_job(), []
    cdef Ranked graph = ranked_of(ranked)
    read_flags(live, graph.earlier.count, "live")
    cdef Team team = team_for(job, ranked.work * going.shape[0] / max(graph.earlier.count, 1))
    cdef Search* searches = make_searches(&graph, &team, size, size > 3, memory)
    states = live * np.uint8(STAYING)
    states[np.asarray(going)] = GOING
    cdef Remains remains = remains_of(ranked, states)
    cdef Search* search
    cdef int64_t i
    for i in prange(
        going.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=4
    ):
        if not stopped(&team):
            search = &searches[threadid()]
            credit_cliques(
                search, going[i], search.neighbors, outlasting(&remains, going[i], search.neighbors)
            )
    job.check()
    return credits_of(searches, &team, graph.earlier.count) * (states == STAYING)


def peel_cliques(ranked, int size, keys):
    """Remove the node with the least key, and lower the others' by what they lose, to the end.

    Keys and results are by id, and ties go to the smaller. Returns the nodes in the order
    removed, and the cliques that a member of each was still in.
    """
    job, memory = current_job(), []
    cdef Ranked graph = ranked_of(ranked)
    cdef Team team = team_for(job, 0)
    cdef Search* search = make_searches(&graph, &team, size, size > 3, memory)
    cdef Tournament queue = make_tournament(keys, graph.earlier.count, memory)
    cdef int64_t done = 0, count = graph.earlier.count, key, found, i, pause
    states = np.full(count, STAYING, np.uint8)
    cdef Remains remains = remains_of(ranked, states)
    cdef int32_t[::1] order = np.empty(count, np.int32)
    cdef int64_t[::1] held = np.empty(count, np.int64)
    cdef int32_t root, other
    while done < count:
        job.report(<double> done / count)
        with nogil:
            pause = min(done + count // 64 + 1, count)
            while done < pause and not stopped(&team):
                order[done] = pop_least(&queue, &key)
                root = remains.ranks[order[done]]
                remains.states[root] = GONE
                found = outlasting(&remains, root, search.neighbors)
                held[done] = credit_cliques(search, root, search.neighbors, found)
                for i in range(found):
                    other = search.neighbors[i]
                    key = queue.keys[remains.ids[other]] - search.credits[other]
                    lower_key(&queue, remains.ids[other], key)
                    search.credits[other] = 0
                done += 1
    job.check()
    return np.asarray(order), np.asarray(held)


# One root's share of a listing. Cliques are numbered in the order found.
cdef struct Listing:
    const int64_t* picks  # The numbers to write, ascending; NULL for all.
    int32_t* out
    int64_t row
    int64_t end_row
    int64_t number


cdef inline int64_t next_pick(const Listing* listing) noexcept nogil:
    return listing.picks[listing.row] if listing.picks else listing.row


cdef void list_in_set(Search* search, Listing* listing, uint64_t* among, int size) noexcept nogil:
    """List the cliques of this size in a set. `neighbors[size:]` holds their other members."""
    cdef int64_t word, place, found, i
    cdef uint64_t left
    for word in range(search.words):
        left = among[word]
        while left and listing.row < listing.end_row and not stopped(search.finder.team):
            place, left = word * 64 + lowest_bit(left), left & (left - 1)
            search.neighbors[size - 1] = search.nodes[place]
            if size == 1:
                if listing.number == next_pick(listing):
                    for i in range(search.size):
                        listing.out[listing.row * search.size + i] = search.neighbors[i]
                    listing.row += 1
                listing.number += 1
                continue
            found = narrow(search, among, place)
            if size == 2 and listing.number + found <= next_pick(listing):
                listing.number += found
            elif found >= size - 1:
                list_in_set(search, listing, among + search.words, size - 1)


cdef void list_from(Search* search, int32_t root, Listing listing) noexcept nogil:
    cdef const Rows* earlier = &search.finder.graph.earlier
    fill_matrix(search, row_start(earlier, root), row_length(earlier, root))
    search.neighbors[search.size - 1] = root
    list_in_set(search, &listing, search.sets, search.size - 1)


def list_cliques(ranked, int size, const int64_t[::1] firsts, picks):
    """A row for each clique, or for those with the picked numbers, which ascend.

    `firsts` holds the running totals, from 0, of the cliques in which each node is the latest.
    """
    job, memory = current_job(), []
    cdef Ranked graph = ranked_of(ranked)
    require_length("firsts", firsts.shape[0], graph.earlier.count + 1)
    cdef Team team = team_for(job, ranked.work)
    cdef Search* searches = make_searches(&graph, &team, size, True, memory)
    cdef const int64_t[::1] rows = firsts if picks is None else np.searchsorted(picks, firsts)
    cdef const int64_t* wanted = read_int64_or_null(picks, rows[graph.earlier.count], "picks")
    cliques = np.empty((rows[graph.earlier.count], size), np.int32)
    cdef int32_t* out = write_int32(cliques, cliques.size, "cliques")
    cdef int64_t root
    for root in prange(
        graph.earlier.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=16
    ):
        if rows[root] < rows[root + 1] and not stopped(&team):
            list_from(
                &searches[threadid()], <int32_t> root,
                Listing(wanted, out, rows[root], rows[root + 1], firsts[root]),
            )
    job.check()
    return cliques
