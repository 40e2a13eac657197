"""Peeling a listed graph in rounds, one side at a time."""

import numpy as np

from relgraph._runtime import current_job

from libc.math cimport ceil
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport nth_element, sort
from libcpp.utility cimport pair

from core.arrays cimport write_int32, write_int64
from core.common cimport Rows, Team, allocate, row_length, rows_of, stopped, team_for

ctypedef pair[int64_t, int32_t] Entry  # A degree, and its node.


cdef struct Side:
    Entry* entries
    int64_t count


cdef struct Peeling:
    Team team
    Rows rows
    Side sides[2]
    bint two_sided
    uint8_t* live
    int64_t* degrees
    int32_t* order
    int64_t* weights  # weights[i] is what is left once i nodes are gone.
    int64_t gone


def peel_in_rounds(graph, starts, ends, double ratio, double epsilon, int64_t until):
    """Peel the subgraph on these nodes until its weight is at most `until`.

    A round takes starts if there are at least `ratio` of them for each end, and else ends. It
    drops those below half of the side's mean degree, and at least the lowest ε ÷ (1 + ε) of the
    side, so none has more than 1 + ε times the mean. If `ends` is None the graph has one side.

    Returns the nodes in the order removed, followed by the rest; the weight at first and after
    each removal; and the number of rounds.
    Time O(edges + nodes × (log nodes + 1 ÷ ε)). Memory: 37 bytes a node.
    """
    job, memory = current_job(), []
    cdef Peeling state
    state.team, state.rows = team_for(job, 0), rows_of(graph.adjacency)
    state.two_sided = ends is not None
    state.live = <uint8_t*> allocate(memory, state.rows.count, 1)
    state.degrees = <int64_t*> allocate(memory, state.rows.count, 8)
    state.sides[0] = make_side(&state, starts, memory)
    state.sides[1] = make_side(&state, ends if state.two_sided else starts[:0], memory)
    order = np.empty(state.sides[0].count + state.sides[1].count, np.int32)
    weights = np.empty(len(order) + 1, np.int64)
    state.order = write_int32(order, len(order), "order")
    state.weights = write_int64(weights, len(weights), "weights")
    state.gone = 0
    cdef Side* side
    cdef int64_t i, place, rounds = 0
    with nogil:
        count_degrees(&state, &state.sides[1])
        count_degrees(&state, &state.sides[0])
        while state.weights[state.gone] > until and not stopped(&state.team):
            side = &state.sides[state.sides[0].count < ratio * state.sides[1].count]
            peel_side(&state, side, epsilon)
            rounds += 1
    job.check()
    place = state.gone
    for rest in state.sides:
        for i in range(rest.count):
            state.order[place + i] = rest.entries[i].second
        place += rest.count
    return order, weights[: state.gone + 1], rounds


cdef Side make_side(Peeling* state, const int32_t[::1] nodes, list memory) except *:
    cdef Side side = Side(<Entry*> allocate(memory, len(nodes), sizeof(Entry)), len(nodes))
    cdef int64_t i
    for i in range(side.count):
        side.entries[i].second = nodes[i]
        state.live[nodes[i]] = True
    return side


cdef void count_degrees(Peeling* state, const Side* side) noexcept nogil:
    """Set the degrees of a side, and the weight."""
    cdef int64_t i, total = 0
    cdef int32_t node
    for i in range(side.count):
        if stopped(&state.team):
            return
        node = side.entries[i].second
        state.degrees[node] = live_degree(state, node)
        total += state.degrees[node]
    state.weights[state.gone] = total if state.two_sided else total // 2


cdef inline int64_t live_degree(const Peeling* state, int32_t node) noexcept nogil:
    cdef const Rows* rows = &state.rows
    cdef int64_t i, degree = 0
    if not rows.weights and state.sides[0].count + state.sides[1].count == rows.count:
        return row_length(rows, node)
    for i in range(rows.offsets[node], rows.offsets[node + 1]):
        degree += state.live[rows.targets[i]] * (rows.weights[i] if rows.weights else 1)
    return degree


cdef void peel_side(Peeling* state, Side* side, double epsilon) noexcept nogil:
    cdef Entry* entries = side.entries
    cdef int64_t count = side.count, dropped = 0, i
    cdef int64_t share = max(<int64_t> ceil(count * (epsilon / (1 + epsilon))), 1)
    cdef int64_t halves = 2 * count if state.two_sided else count
    cdef int64_t half_mean = (state.weights[state.gone] + halves - 1) // halves
    for i in range(count):
        entries[i].first = state.degrees[entries[i].second]
        if entries[i].first < half_mean:
            entries[i], entries[dropped] = entries[dropped], entries[i]
            dropped += 1
    # Dropping any of those raises the density, so only the order of further ones matters.
    if dropped < share:
        nth_element(entries + dropped, entries + share, entries + count)
        sort(entries + dropped, entries + share)
        dropped = share
    for i in range(dropped):
        if stopped(&state.team):
            return
        remove(state, entries[i].second)
    side.entries, side.count = entries + dropped, count - dropped


cdef inline void remove(Peeling* state, int32_t node) noexcept nogil:
    cdef const int32_t* targets = state.rows.targets
    cdef const int64_t* weights = state.rows.weights
    cdef int64_t* degrees = state.degrees
    cdef int64_t i
    state.live[node] = False
    state.order[state.gone] = node
    state.weights[state.gone + 1] = state.weights[state.gone] - degrees[node]
    state.gone += 1
    for i in range(state.rows.offsets[node], state.rows.offsets[node + 1]):
        degrees[targets[i]] -= weights[i] if weights else 1
