"""Sums and lists over neighbourhoods, by visiting them. Each takes the time of its visits."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libcpp.algorithm cimport sort

from core.arrays cimport (
    read_int64_or_null, require_length, write_int32, write_int64, write_int64_or_null,
)
from core.common cimport Team, stopped, team_for
from graph.walk cimport Walker, make_walkers, next_stamp, reach, visit


def sum_neighbors(graph, const int32_t[::1] nodes, values, bint earlier, double work):
    """For each node, the sum over its neighbours of value × link weight. No values means ones.

    With `earlier`, only neighbours with a smaller id count.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, work)
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef const int64_t* value = read_int64_or_null(values, graph.node_count, "values")
    cdef int64_t[::1] sums = np.zeros(nodes.shape[0], np.int64)
    cdef int64_t i
    for i in prange(
        nodes.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&team):
            sums[i] = sum_one(&walkers[threadid()], nodes[i], value, earlier)
    job.check()
    return np.asarray(sums)


cdef int64_t sum_one(
    Walker* walker, int32_t node, const int64_t* value, bint earlier
) noexcept nogil:
    cdef int64_t i, total = 0, count = visit(walker, node, node if earlier else INT32_MAX)
    if not value and not walker.weights:
        return count
    for i in range(count):
        total += (value[walker.found[i]] if value else 1) * (
            walker.weights[i] if walker.weights else 1
        )
    return total


def spread_to_neighbors(graph, const int32_t[::1] nodes, values, double work):
    """For every node of the graph, the sum of value × link weight over its neighbours in `nodes`.

    Each thread adds into a row of its own, which is faster than atomic adds: 8 bytes a node.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, work - graph.node_count)
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef const int64_t* value = read_int64_or_null(values, graph.node_count, "values")
    cdef int64_t i, thread, count = graph.node_count
    rows = np.zeros((team.threads, count), np.int64)
    cdef int64_t* sums = write_int64(rows, team.threads * count, "rows")
    for i in prange(
        nodes.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&team):
            spread_one(&walkers[threadid()], nodes[i], value, sums + threadid() * count)
    job.check()
    for i in prange(count, nogil=True, num_threads=team.threads):
        for thread in range(1, team.threads):
            sums[i] += sums[thread * count + i]
    return rows[0]


cdef void spread_one(
    Walker* walker, int32_t node, const int64_t* value, int64_t* sums
) noexcept nogil:
    cdef int64_t i, amount = value[node] if value else 1, count = visit(walker, node, INT32_MAX)
    cdef const int32_t* found = walker.found
    cdef const int64_t* weights = walker.weights
    for i in range(count):
        sums[found[i]] += amount * weights[i] if weights else amount


def list_neighbors(graph, const int32_t[::1] nodes, const int64_t[::1] offsets, bint earlier):
    """The nodes' neighbours, in no set order, and the links' weights, if any.

    `offsets` must be the running totals of the neighbour counts.
    """
    job, memory = current_job(), []
    require_length("offsets", offsets.shape[0], nodes.shape[0] + 1)
    cdef int64_t i, j, count, total = offsets[nodes.shape[0]]
    cdef Team team = team_for(job, total)
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef Walker* walker
    cdef int32_t[::1] targets = np.empty(total, np.int32)
    weights = np.empty(total, np.int64) if graph.weighted else None
    cdef int64_t* out_weights = write_int64_or_null(weights, total, "weights")
    for i in prange(
        nodes.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if stopped(&team):
            continue
        walker = &walkers[threadid()]
        count = visit(walker, nodes[i], nodes[i] if earlier else INT32_MAX)
        for j in range(count):
            targets[offsets[i] + j] = walker.found[j]
            if out_weights:
                out_weights[offsets[i] + j] = walker.weights[j]
    job.check()
    return np.asarray(targets), weights


def gather_neighbors(graph, const int32_t[::1] nodes, bint earlier, int64_t room, double work):
    """Count the nodes' neighbours, and keep them too if there is `room` for so many.

    Returns the counts, and where each node's neighbours begin, or -1, in the targets and weights.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, work)
    cdef Walker* walkers = make_walkers(graph, team.threads, memory)
    cdef Walker* walker
    cdef int64_t i, j, thread, place, share = room // team.threads
    cdef int64_t[::1] counts = np.zeros(nodes.shape[0], np.int64)
    cdef int64_t[::1] firsts = np.full(nodes.shape[0], -1, np.int64)
    cdef int64_t[:, ::1] used = np.zeros((team.threads, 16), np.int64)  # A cache line each.
    cdef int32_t[::1] targets = np.empty(room, np.int32)
    weights = np.empty(room, np.int64) if graph.weighted else None
    cdef int64_t* out_weights = write_int64_or_null(weights, room, "weights")
    for i in prange(
        nodes.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if stopped(&team):
            continue
        thread = threadid()
        walker, place = &walkers[thread], thread * share + used[thread, 0]
        counts[i] = visit(walker, nodes[i], nodes[i] if earlier else INT32_MAX)
        if used[thread, 0] + counts[i] <= share:
            firsts[i], used[thread, 0] = place, used[thread, 0] + counts[i]
            for j in range(counts[i]):
                targets[place + j] = walker.found[j]
                if out_weights:
                    out_weights[place + j] = walker.weights[j]
    job.check()
    return np.asarray(counts), np.asarray(firsts), np.asarray(targets), weights


cdef Walker* deep_walkers(graph, int count, list memory) except NULL:
    if graph.matching.flat or graph.rule.tallies:
        raise ValueError("this walk is for a graph of several steps, under the default rule")
    return make_walkers(graph, count, memory)


def list_ends(graph, const int64_t[::1] offsets=None):
    """Each start's ends, ascending, at the given offsets; without offsets, how many it has."""
    job, memory = current_job(), []
    cdef Team team = team_for(job, len(graph.matching.forward.targets))
    cdef Walker* walkers = deep_walkers(graph, team.threads, memory)
    cdef int64_t start, count = graph.node_count
    cdef bint listing = offsets is not None
    if listing:
        require_length("offsets", offsets.shape[0], count + 1)
    cdef int64_t[::1] counts = np.zeros(count, np.int64)
    ends = np.empty(offsets[count] if listing else 0, np.int32)
    cdef int32_t* out = write_int32(ends, len(ends), "ends")
    for start in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&team):
            counts[start] = ends_of(
                &walkers[threadid()], <int32_t> start, out + offsets[start] if listing else NULL
            )
    job.check()
    return ends if listing else np.asarray(counts)


cdef int64_t ends_of(Walker* walker, int32_t start, int32_t* out) noexcept nogil:
    cdef int64_t i, count = 0
    for i in range(reach(walker, &walker.forward, start)):
        if walker.queue[i] >= walker.first_end:
            if out:
                out[count] = walker.queue[i]
            count += 1
    if out:
        sort(out, out + count)
    return count


def sum_starts(graph, const int32_t[::1] ends, const int64_t[::1] values, int64_t cap):
    """For each end, the sum of the values of the starts that reach it. It stops past the cap."""
    job, memory = current_job(), []
    require_length("values", values.shape[0], graph.node_count)
    cdef Team team = team_for(job, len(graph.matching.forward.targets))
    cdef Walker* walkers = deep_walkers(graph, team.threads, memory)
    cdef int64_t[::1] sums = np.zeros(ends.shape[0], np.int64)
    cdef int64_t i
    for i in prange(
        ends.shape[0], nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&team):
            sums[i] = sum_starts_of(&walkers[threadid()], ends[i], &values[0], cap)
    job.check()
    return np.asarray(sums)


cdef int64_t sum_starts_of(
    Walker* walker, int32_t end, const int64_t* values, int64_t cap
) noexcept nogil:
    next_stamp(walker)
    return sum_behind(walker, walker.first_end + end, values, cap)


cdef int64_t sum_behind(
    Walker* walker, int32_t vertex, const int64_t* values, int64_t cap
) noexcept nogil:
    """Depth first, so that it can stop at the cap without reading all of a long row."""
    cdef int64_t i, total = 0
    cdef int32_t source
    for i in range(walker.backward.offsets[vertex], walker.backward.offsets[vertex + 1]):
        source = walker.backward.targets[i]
        if walker.stamps[source] == walker.stamp:
            continue
        walker.stamps[source] = walker.stamp
        if source < walker.node_count:
            total += values[source]
        else:
            total += sum_behind(walker, source, values, cap - total)
        if total > cap:
            break
    return total
