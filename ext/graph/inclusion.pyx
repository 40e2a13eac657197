"""A flat shared graph as a sum of cliques with signs, by inclusion and exclusion.

Put the ends in any order. Two starts that share at least m ends have exactly one shared end with
m − 1 later ones. So the graph is the sum, over the ends, of the pairs of an end's starts that share
exactly m − 1 later ends. Write g(j) for the pairs of some starts that share exactly j later ends.
Then g(0) is their clique, less the g(0) of the starts of each later end; and g(j) is the sum, over
those ends, of g(j − 1) − g(j). The search follows that rule while two starts are left.
"""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.algorithm cimport sort

from core.arrays cimport read_int64, read_int64_or_null, write_int32, write_int64
from core.common cimport Rows, Team, allocate, prefetch, row_length, rows_of, stopped, team_for

cdef enum:
    MOST_SHARED = 8
    DEEPEST = 48  # So that a factor, which is a binomial coefficient, fits 32 bits.
    AHEAD = 8

MAX_SHARED = MOST_SHARED


# A start, and the ends that it has left: those from `place` up to before `stop` in the rows.
cdef struct Member:
    int32_t start
    int32_t place
    int32_t stop


cdef struct Search:
    const int32_t* ends
    int shared
    int64_t steps_left
    bint out_of_room

    int32_t* counts  # For each end; all zeros between uses.
    Member* stack
    Member* stack_end

    int32_t* members
    int32_t* members_end
    int32_t* lengths
    int32_t* factors
    int64_t clique_count
    uint8_t padding[128]


def expand(
    by_start, by_end, const int32_t[::1] roots, int shared, int64_t steps, int64_t room,
    int64_t stack_room,
):
    """The cliques that begin with each of the `roots`, as far as `steps` and `room` allow.

    The rows hold the ends in their order, and have under 2³¹ entries. Returns the steps that each
    root took, or -1 if it was left out, and for each thread (members, lengths, factors).
    A step is one look at an end of a start. `stack_room` is for each thread, in members.
    """
    if not 1 <= shared <= MOST_SHARED:
        raise ValueError(f"shared must be from 1 to {MOST_SHARED}")
    job, memory = current_job(), []
    cdef Team team = team_for(job, steps)
    cdef Rows starts = rows_of(by_start), ends = rows_of(by_end)
    cdef Search* searches = <Search*> allocate(memory, team.threads, sizeof(Search))
    cdef int64_t i, share = room // team.threads
    members = np.empty((team.threads, share), np.int32)
    lengths, factors = np.empty((2, team.threads, share // 2), np.int32)
    for thread in range(team.threads):
        searches[thread].ends, searches[thread].shared = starts.targets, shared
        searches[thread].steps_left = steps
        searches[thread].counts = <int32_t*> allocate(memory, ends.count, 4)
        searches[thread].stack = <Member*> allocate(memory, stack_room, sizeof(Member))
        searches[thread].stack_end = searches[thread].stack + stack_room
        searches[thread].members = write_int32(members[thread], share, "members")
        searches[thread].members_end = searches[thread].members + share
        searches[thread].lengths = write_int32(lengths[thread], share // 2, "lengths")
        searches[thread].factors = write_int32(factors[thread], share // 2, "factors")
    cdef int64_t[::1] taken = np.full(roots.shape[0], -1, np.int64)
    for i in prange(
        roots.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=8
    ):
        if not stopped(&team):
            taken[i] = expand_root(&searches[threadid()], &starts, &ends, roots[i])
    job.check()
    parts = []
    for thread in range(team.threads):
        i = searches[thread].clique_count
        used = share - (searches[thread].members_end - searches[thread].members)
        parts.append((members[thread, :used], lengths[thread, :i], factors[thread, :i]))
    return np.asarray(taken), parts


cdef int64_t expand_root(
    Search* search, const Rows* starts, const Rows* ends, int32_t root
) noexcept nogil:
    """The steps that it took, which pass all that were left if it could not finish; or -1."""
    if search.out_of_room or search.steps_left < 0:
        return -1
    cdef Search before = search[0]
    cdef int64_t i, count = row_length(ends, root)
    cdef const int32_t* own = ends.targets + ends.offsets[root]
    cdef int32_t place
    cdef int32_t weights[MOST_SHARED + 1]
    for i in range(MOST_SHARED + 1):
        weights[i] = i == search.shared - 1
    for i in range(count):
        prefetch(starts.offsets + own[min(i + 2 * AHEAD, count - 1)])
        prefetch(starts.targets + starts.offsets[own[min(i + AHEAD, count - 1)]])
        place = <int32_t> starts.offsets[own[i] + 1]
        search.stack[i].start, search.stack[i].stop = own[i], place
        while starts.targets[place - 1] != root:
            place -= 1
        search.stack[i].place = place
    descend(search, search.stack, count, weights, search.stack + count, 1)
    if not search.out_of_room:
        return before.steps_left - search.steps_left
    search.members, search.clique_count = before.members, before.clique_count
    return -1


cdef void descend(
    Search* search, const Member* group, int64_t count, const int32_t* weights, Member* free,
    int depth,
) noexcept nogil:
    """Add the sum of weights[j] × g(j) over this group. The stack is unused from `free` on."""
    cdef int32_t* counts = search.counts
    cdef int64_t i, looks = 0, found = 0, total = 0, common = 0
    cdef int32_t place, end, size
    cdef int32_t onward[MOST_SHARED + 1]
    for i in range(count):
        looks += group[i].stop - group[i].place
    search.steps_left -= count + looks
    if depth > DEEPEST or free + 2 * looks > search.stack_end:
        search.steps_left = -(<int64_t> 1 << 60)
    if search.steps_left < 0:
        return

    # First a list of the later ends, each as a Member: the end, its place, and its size.
    for i in range(count):
        for place in range(group[i].place, group[i].stop):
            end = search.ends[place]
            free[found].start = end
            found += counts[end] == 0
            counts[end] += 1
    cdef int64_t kept = 0
    for i in range(found):
        end, size = free[i].start, counts[free[i].start]
        counts[end], common = 0, common + (size == count)
        free[kept] = Member(end, <int32_t> total, size)
        kept, total = kept + (size > 1), total + size * (size > 1)
    if common >= search.shared:  # Every pair shares too many later ends.
        return
    if weights[0]:
        keep_clique(search, group, count, weights[0])
    if not kept or search.out_of_room:
        return

    cdef Member* groups = free + kept
    for i in range(kept):
        counts[free[i].start] = free[i].place + 1
    for i in range(count):
        for place in range(group[i].place, group[i].stop):
            end = search.ends[place]
            if counts[end]:
                groups[counts[end] - 1] = Member(group[i].start, place + 1, group[i].stop)
                counts[end] += 1
    for i in range(kept):
        counts[free[i].start] = 0
    for i in range(search.shared):
        onward[i] = weights[i + 1] - weights[i]
    onward[search.shared] = 0
    for i in range(kept):
        descend(search, groups + free[i].place, free[i].stop, onward, groups + total, depth + 1)


cdef inline void keep_clique(
    Search* search, const Member* group, int64_t count, int32_t factor
) noexcept nogil:
    cdef int64_t i
    search.out_of_room |= search.members + count > search.members_end
    if search.out_of_room:
        return
    for i in range(count):
        search.members[i] = group[i].start
    search.lengths[search.clique_count], search.factors[search.clique_count] = count, factor
    search.members, search.clique_count = search.members + count, search.clique_count + 1


def sum_over_cliques(cliques, factors, values, bint earlier):
    """For each node, the sum of factor × value over the other members of its cliques.

    No values means ones. With `earlier`, only the members before it in a row count. Sums may wrap
    around on the way. Time O(entries). Memory: 8 bytes a node for each thread.
    """
    job = current_job()
    cdef Rows rows = rows_of(cliques)
    cdef Team team = team_for(job, len(cliques.targets) - cliques.column_count)
    cdef int64_t row, count = cliques.column_count
    cdef const int64_t* factor = read_int64(factors, rows.count, "factors")
    cdef const int64_t* value = read_int64_or_null(values, count, "values")
    parts = np.zeros((team.threads, count), np.int64)
    cdef int64_t* sums = write_int64(parts, team.threads * count, "sums")
    for row in prange(
        rows.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=256
    ):
        add_clique(
            rows.targets + rows.offsets[row], row_length(&rows, row), factor[row], value, earlier,
            sums + threadid() * count,
        )
    job.check()
    return parts.sum(axis=0)


cdef inline void add_clique(
    const int32_t* members, int64_t count, int64_t factor, const int64_t* value, bint earlier,
    int64_t* sums,
) noexcept nogil:
    cdef int64_t i
    cdef uint64_t own, total = 0
    if not earlier:
        for i in range(count):
            total += value[members[i]] if value else 1
    for i in range(count):
        own = value[members[i]] if value else 1
        (<uint64_t*> sums)[members[i]] += <uint64_t> factor * (total if earlier else total - own)
        total += own * earlier


def sort_rows(csr):
    """Put the targets of each row in ascending order, in place. It must have no weights."""
    cdef Rows rows = rows_of(csr)
    cdef int32_t* targets = write_int32(csr.targets, rows.offsets[rows.count], "targets")
    cdef Team team = team_for(current_job(), 8 * len(csr.targets))
    cdef int64_t row
    for row in prange(
        rows.count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        sort(targets + rows.offsets[row], targets + rows.offsets[row + 1])
