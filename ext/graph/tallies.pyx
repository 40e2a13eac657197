"""What a link rule makes of given starts or pairs of starts, in a flat shared graph."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.stdint cimport INT32_MAX, int32_t, int64_t

from core.arrays cimport require_length, require_same_length
from core.common cimport Team, stopped, team_for
from graph.rule cimport ANYONE, Tally, add_to, strength_of, weight_of
from graph.tally cimport (
    OwnEnd, Tallier, begin_visit, list_own_ends, most_of, plan_visit, tally_pair, walk_end,
)
from graph.walk cimport Walker, make_walkers


cdef Walker* tallying_walkers(graph, int count, list memory) except NULL:
    if not graph.rule.tallies:
        raise ValueError("the graph's rule does not tally shared ends")
    return make_walkers(graph, count, memory)


def tally_links(graph, const int32_t[::1] first, const int32_t[::1] second):
    """For each pair: its shared ends, its weight or -1 for no link, and its unrounded strength.

    A start that is paired with itself stands for two twins. Time O(shorter × log longer) a pair.
    """
    require_same_length("first and second", first.shape[0], second.shape[0])
    job, memory = current_job(), []
    cdef int64_t i, count = first.shape[0]
    cdef Team team = team_for(job, 16 * count)
    cdef Walker* walkers = tallying_walkers(graph, team.threads, memory)
    cdef int64_t[::1] shared = np.zeros(count, np.int64), weights = np.zeros(count, np.int64)
    cdef double[::1] strengths = np.zeros(count)
    cdef Tallier* tallier
    cdef Tally tally
    for i in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=1024
    ):
        if stopped(&team):
            continue
        tallier = &walkers[threadid()].tallier
        tally = tally_pair(tallier, first[i], second[i])
        shared[i], weights[i] = tally.ends, weight_of(&tallier.rule, first[i], second[i], tally)
        if tally.ends and tallier.rule.has_strength:
            strengths[i] = strength_of(&tallier.rule, first[i], second[i], tally)
    job.check()
    return np.asarray(shared), np.asarray(weights), np.asarray(strengths)


def survey_visits(graph):
    """For each start: the steps that a visit takes, and a strength that none of its links passes.

    Time O(entries × log ends of a start) at worst.
    """
    job, memory = current_job(), []
    cdef Team team = team_for(job, 4 * graph.stored_entries)
    cdef Walker* walkers = tallying_walkers(graph, team.threads, memory)
    cdef int64_t start, count = graph.node_count
    cdef double[::1] steps = np.zeros(count), ceilings = np.zeros(count)
    for start in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=256
    ):
        if not stopped(&team):
            steps[start] = plan_visit(&walkers[threadid()].tallier, <int32_t> start)
            ceilings[start] = ceiling_of(&walkers[threadid()].tallier, <int32_t> start)
    job.check()
    return np.asarray(steps), np.asarray(ceilings)


cdef double ceiling_of(Tallier* tallier, int32_t start) noexcept nogil:
    cdef Tally tally = Tally(0, 0, 0)
    cdef int64_t i
    if not tallier.rule.has_strength:
        return 1
    list_own_ends(tallier, start)  # Also those where it is alone, since it may stand for twins.
    for i in range(tallier.own_count):
        add_to(&tally, &tallier.rule, tallier.own[i].adds)
    if not tally.ends:
        return 0
    return strength_of(&tallier.rule, start, ANYONE, most_of(&tallier.rule, tally))


def count_met(graph, const int64_t[::1] sizes):
    """How many members each start meets at each end, itself included, in a graph with windows.

    The count stands at the start's first arrival there. Time: a visit to every start.
    """
    require_length("sizes", sizes.shape[0], graph.node_count)
    job, memory = current_job(), []
    cdef Team team = team_for(job, graph.visit_costs.sum())
    cdef Walker* walkers = tallying_walkers(graph, team.threads, memory)
    cdef int64_t[::1] counts = np.zeros(len(graph.rule.windows.starts), np.int64)
    cdef int64_t start, count = graph.node_count
    for start in prange(
        count, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
    ):
        if not stopped(&team):
            count_met_by(&walkers[threadid()].tallier, <int32_t> start, &sizes[0], &counts[0])
    job.check()
    return np.asarray(counts)


cdef void count_met_by(
    Tallier* tallier, int32_t start, const int64_t* sizes, int64_t* counts
) noexcept nogil:
    cdef int64_t i, j
    cdef OwnEnd* own
    list_own_ends(tallier, start)
    for i in range(tallier.own_count):
        own, tallier.needed = &tallier.own[i], 1
        begin_visit(tallier)
        for j in range(walk_end(tallier, own, INT32_MAX, 0)):
            counts[own.arrivals[0]] += sizes[tallier.found[j]]
