"""Partners: two starts that share more ends, or closer in time, than their activity predicts."""

import numpy as np

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.math cimport fabs, isnan, log
from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport partial_sort, sort
from libcpp.pair cimport pair

from core.arrays cimport read_float64, read_int32, read_int64
from core.common cimport (
    Rows, Team, allocate, prefetch, row_length, row_start, rows_of, stopped, team_for,
)

cdef enum:
    BLOCK = 16384  # Results are collected after each block of so many starts.
    REMEMBERED = 16  # A meeting's time is compared with those on so many of the pair's rarest ends.

# The visits between those of a pair count this many times, because a window of time has two sides,
# and its width was chosen after the fact.
cdef double WINDOW_COST = 4
# On a path where sharing one end goes with sharing another, starts have tastes in common. Each
# further end is then taken to be this many times as likely as activity alone would make it.
cdef double TASTE = 3

ctypedef pair[double, int32_t] Candidate  # Minus its promise, and the start.


cdef struct Meeting:
    int64_t fanout
    int32_t end
    double share  # Of the end's visits, those that are as close in time.
    double time
    double gap


cdef struct Tally:
    int32_t ends
    int32_t last_visit  # 1 + the place in `by_start` of the visit that last raised the tally.


cdef struct Model:
    Rows by_end
    Rows by_start
    const int32_t* ends
    const double* times
    const int32_t* first_ties
    const int32_t* last_ties
    const int64_t* fanouts
    const int32_t* paths
    const int32_t* activity
    const int64_t* totals
    const double* affinities
    int64_t path_count, depth, window, most


cdef struct Scratch:
    Tally* tallies
    Candidate* candidates
    Meeting* meetings
    int32_t* shared


def find_partners(visits, const double[:, :, ::1] affinities, int window, int most, double least):
    """The pairs of starts whose surprise is at least `least`: two arrays of starts, and that.

    Two starts are candidates if they lie within `window` visits of each other on two ends. Each
    start weighs the `most` likeliest candidates among those with fewer visits. The surprise is
    −ln of the number of such partners that a start has by chance. `affinities[p, q, i]` is the
    least chance of an (i + 1)th further end on path q, for a pair whose rarest end is on path p.

    Time O(visits × (window + most)), however large an end is. Memory: 24 bytes a start and thread.
    """
    job = current_job()
    cdef Model model = model_of(visits, affinities, window, most)
    cdef int64_t count = model.by_start.count, busiest = visits.by_start.lengths.max(initial=0)
    cdef Team team = team_for(job, <double> window * len(visits.ends))
    memory = []
    cdef Scratch* scratch = <Scratch*> allocate(memory, team.threads, sizeof(Scratch))
    cdef int64_t i, first, size
    for i in range(team.threads):
        scratch[i].tallies = <Tally*> allocate(memory, count, sizeof(Tally))
        scratch[i].candidates = <Candidate*> allocate(memory, count, sizeof(Candidate))
        scratch[i].meetings = <Meeting*> allocate(memory, busiest, sizeof(Meeting))
        scratch[i].shared = <int32_t*> allocate(memory, model.path_count, sizeof(int32_t))
    cdef int32_t[:, ::1] others = np.empty((min(BLOCK, count), most), np.int32)
    cdef double[:, ::1] surprises = np.empty((min(BLOCK, count), most))
    cdef int32_t[::1] counts = np.zeros(min(BLOCK, count), np.int32)
    found = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
    for first in range(0, count, BLOCK):
        size = min(BLOCK, count - first)
        for i in prange(
            size, nogil=True, num_threads=team.threads, schedule="dynamic", chunksize=64
        ):
            if not stopped(&team):
                counts[i] = weigh_candidates(
                    &model, &scratch[threadid()], <int32_t> (first + i), least,
                    &others[i, 0], &surprises[i, 0],
                )
        job.check()
        rows = np.flatnonzero(counts[:size])
        places = np.nonzero(np.arange(most) < np.asarray(counts)[rows, None])
        kept = rows[places[0]], places[1]
        starts = (kept[0] + first).astype(np.int32)
        found.append((starts, np.asarray(others)[kept], np.asarray(surprises)[kept]))
    return tuple([np.concatenate(column) for column in zip(*found)])


cdef Model model_of(visits, const double[:, :, ::1] affinities, int window, int most) except *:
    cdef Model model
    model.by_end, model.by_start = rows_of(visits.by_end), rows_of(visits.by_start)
    cdef int64_t count = len(visits.by_end.targets), paths = len(visits.totals)
    if affinities.shape[0] != paths or affinities.shape[1] != paths:
        raise ValueError(f"affinities needs a row and a column for each of {paths} paths")
    model.ends = read_int32(visits.ends, count, "ends")
    model.times = read_float64(visits.times, count, "times")
    model.first_ties = read_int32(visits.ties[0], count, "ties")
    model.last_ties = read_int32(visits.ties[1], count, "ties")
    model.fanouts = read_int64(visits.fanouts, model.by_end.count, "fanouts")
    model.paths = read_int32(visits.paths, model.by_end.count, "paths")
    model.activity = read_int32(visits.activity, model.by_start.count * paths, "activity")
    model.totals = read_int64(visits.totals, paths, "totals")
    model.affinities, model.depth = &affinities[0, 0, 0], affinities.shape[2]
    model.path_count, model.window, model.most = paths, window, most
    return model


cdef int32_t weigh_candidates(
    const Model* model, Scratch* scratch, int32_t start, double least,
    int32_t* others, double* surprises,
) noexcept nogil:
    """List the start's partners, and count them."""
    cdef int32_t kept = 0
    cdef int64_t i, count = list_candidates(model, scratch, start)
    cdef Candidate* candidates = scratch.candidates
    if count > model.most:
        partial_sort(candidates, candidates + model.most, candidates + count)
    for i in range(min(count, model.most)):
        others[kept] = candidates[i].second
        surprises[kept] = surprise_of(model, scratch, start, others[kept])
        kept += surprises[kept] >= least
    return kept


cdef int64_t list_candidates(const Model* model, Scratch* scratch, int32_t start) noexcept nogil:
    """Tallies are never cleared: one that another start's visit raised counts as zero."""
    cdef const int32_t* visits = row_start(&model.by_start, start)
    cdef int64_t own = row_length(&model.by_start, start), i, j, theirs, seen = 0, count = 0
    cdef int32_t end = -1, other, first_here = 0
    cdef int32_t first_of_all = <int32_t> model.by_start.offsets[start] + 1
    cdef const int32_t* starts = model.by_end.targets
    cdef Tally* tallies = scratch.tallies
    cdef Candidate* candidates = scratch.candidates
    cdef Tally tally
    cdef double ends
    if own < 2 or model.ends[visits[0]] == model.ends[visits[own - 1]]:
        return 0
    for i in range(own):
        prefetch(starts + max(visits[i] - model.window, 0))
        prefetch(starts + visits[i])
        prefetch(model.ends + visits[i])
    for i in range(own):
        if model.ends[visits[i]] != end:
            end, first_here = model.ends[visits[i]], <int32_t> (first_of_all + i)
        for j in range(
            max(model.by_end.offsets[end], visits[i] - model.window),
            min(model.by_end.offsets[end + 1], visits[i] + model.window + 1),
        ):
            other = starts[j]
            tally = tallies[other]
            if tally.last_visit != first_here:  # Not yet seen on this end.
                if not first_of_all <= tally.last_visit < first_here:
                    tally.ends = 0
                tallies[other] = Tally(tally.ends + 1, first_here)
                if tally.ends == 1:
                    candidates[seen].second = other
                    seen += 1
    for i in range(seen):
        other = candidates[i].second
        ends = tallies[other].ends
        theirs = row_length(&model.by_start, other)
        if theirs < own or (theirs == own and other < start):
            candidates[count].first = -ends * ends / theirs
            candidates[count].second = other
            count += 1
    return count


cdef double surprise_of(const Model* model, Scratch* scratch, int32_t a, int32_t b) noexcept nogil:
    """On each path, the quieter start has d ends, of which the busier one also has c.

    The chance of that is at most C(d, c) times the product of the c ends' chances.
    """
    cdef Meeting* meetings = scratch.meetings
    cdef int64_t i, count = list_meetings(model, a, b, meetings), paths = model.path_count
    cdef int64_t path, rarest, further, of_a, of_b
    cdef double chance, total = -log(model.by_start.count)
    sort(meetings, meetings + count, is_rarer)
    rarest = model.paths[meetings[0].end]
    for i in range(paths):
        scratch.shared[i] = 0
    for i in range(count):
        path = model.paths[meetings[i].end]
        of_a, of_b = model.activity[a * paths + path], model.activity[b * paths + path]
        chance = <double> max(of_a, of_b) * (meetings[i].fanout - 1)
        if scratch.shared[path] and model.affinities[(path * paths + path) * model.depth]:
            chance *= TASTE
        chance /= chance + model.totals[path]
        chance *= <double> (min(of_a, of_b) - scratch.shared[path]) / (scratch.shared[path] + 1)
        further = scratch.shared[path] - (path == rarest)
        if 0 <= further < model.depth:
            chance = max(chance, model.affinities[(rarest * paths + path) * model.depth + further])
        scratch.shared[path] += 1
        total -= log(chance * fresh_share(meetings, i))
    return total


cdef bint is_rarer(const Meeting& a, const Meeting& b) noexcept nogil:
    return a.fanout < b.fanout or (a.fanout == b.fanout and a.end < b.end)


cdef double fresh_share(const Meeting* meetings, int64_t i) noexcept nogil:
    """A meeting's share, given the pair's meetings on rarer ends.

    Two who met an hour ago are likely to be about now. And one row of a table can lie on several
    paths. So a gap counts only as far as it is small beside the time to those other meetings.
    """
    cdef double share = meetings[i].share, apart
    cdef int64_t j
    for j in range(min(i, REMEMBERED)):
        if meetings[j].share < 1:
            apart = fabs(meetings[j].time - meetings[i].time)
            if apart <= 2 * meetings[i].gap:
                return 1
            share = max(share, 2 * meetings[i].gap / apart)
    return share


cdef int64_t list_meetings(
    const Model* model, int32_t a, int32_t b, Meeting* meetings
) noexcept nogil:
    """The ends that both visit. Visits ascend, and so do their ends."""
    cdef const int32_t* ours = row_start(&model.by_start, a)
    cdef const int32_t* theirs = row_start(&model.by_start, b)
    cdef const int32_t* our_stop = ours + row_length(&model.by_start, a)
    cdef const int32_t* their_stop = theirs + row_length(&model.by_start, b)
    cdef int64_t count = 0, our_count, their_count
    cdef int32_t end
    while ours < our_stop and theirs < their_stop:
        end = min(model.ends[ours[0]], model.ends[theirs[0]])
        our_count = visits_to(model, end, ours, our_stop)
        their_count = visits_to(model, end, theirs, their_stop)
        if our_count and their_count:
            meetings[count] = closest(model, end, ours, our_count, theirs, their_count)
            count += 1
        ours += our_count
        theirs += their_count
    return count


cdef inline int64_t visits_to(
    const Model* model, int32_t end, const int32_t* visits, const int32_t* stop
) noexcept nogil:
    cdef int64_t count = 0
    while visits + count < stop and visits[count] < model.by_end.offsets[end + 1]:
        count += 1
    return count


cdef Meeting closest(
    const Model* model, int32_t end,
    const int32_t* ours, int64_t our_count, const int32_t* theirs, int64_t their_count,
) noexcept nogil:
    """Closeness is counted in visits between the two, so a rush on the end makes nobody close."""
    cdef Meeting meeting = Meeting(model.fanouts[end], end, 1.0, 0.0, 0.0)
    cdef double step = WINDOW_COST * our_count * their_count / row_length(&model.by_end, end)
    cdef int64_t i = 0, j = 0
    cdef int32_t early, late
    cdef double share
    while i < our_count and j < their_count:
        early, late = min(ours[i], theirs[j]), max(ours[i], theirs[j])
        share = step * (model.last_ties[late] - model.first_ties[early])
        if share < meeting.share and not isnan(model.times[late]):
            meeting.share, meeting.time = share, model.times[ours[i]]
            meeting.gap = model.times[late] - model.times[early]
        if ours[i] == early:
            i += 1
        else:
            j += 1
    return meeting
