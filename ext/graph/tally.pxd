# Visiting a start's neighbours under a link rule, by tallying the ends that it shares with each.
#
# The matching graph is flat. A visit walks the start's ends, or under windows only the stretches
# of them that lie near its own arrivals. If its most crowded ends could not make a link by
# themselves, every neighbour turns up among the others too. Those ends are then not walked: the
# starts that might still reach the threshold are looked up in them (prefix and size filters).

from libc.math cimport sqrt
from libc.stdint cimport UINT32_MAX, int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memset
from libcpp cimport bool
from libcpp.algorithm cimport make_heap, pop_heap

from core.arrays cimport read_int32, read_int64, read_int64_or_null
from core.common cimport (
    ROWS_AHEAD, Rows, allocate, count_below, prefetch_targets, row_length, rows_of,
)
from graph.rule cimport (
    ANYONE, NO_LINK, SHARED_COUNT, STRENGTH, SUM, Rule, Tally, add_to, has_threshold, rule_of,
    weight_of,
)

cdef enum:
    LOOKUP_STEPS = 8  # What a binary search among a start's ends costs, in steps of a walk.
    FEW_STEPS = 256  # A visit of fewer steps is not worth planning.


# A `Windows`, without the GIL. `starts` is NULL where the rule has none.
cdef struct Windows:
    const int32_t* starts
    const int32_t* ends
    const int32_t* first
    const int32_t* last
    const int64_t* weights
    Rows by_start


# One end of the start that is being visited.
cdef struct OwnEnd:
    int32_t vertex
    int32_t arrival_count
    const int32_t* arrivals  # The start's own arrivals here, under windows.
    int64_t steps  # What walking it costs.
    double share  # The start's weight of routes to it, scaled for a dot product.
    Tally adds  # What sharing it adds at most; by routes, the square of the start's weight.
    Tally onward  # If it is looked up: the most that it and the ends after it add together.


cdef struct Tallier:
    Rule rule
    Rows forward
    Rows backward
    Windows windows
    int32_t first_end

    OwnEnd* own
    int64_t own_count
    int64_t walked  # So many of the own ends are walked, and the others looked up.
    uint32_t needed  # A neighbour turns up in at least so many of the walked ends.

    # What a visit knows of the other starts. It is little, so that many stay in the cache.
    uint32_t walk  # How many ends have been walked, in all visits.
    uint32_t zero  # `walk` when this visit began. Counts start here, so none needs clearing.
    int64_t start_count
    int64_t stride
    uint32_t* counts  # Under windows, each is followed by the last walk that met its start.
    uint32_t* votes  # These two are NULL where the rule needs only the count.
    int64_t* sums
    int32_t* found
    int64_t* weights


cdef inline int prepare_tallier(Tallier* tallier, graph, list memory) except -1:
    """It takes 16 to 32 bytes a start, and lives as long as `memory` does."""
    matching, windows = graph.matching, graph.rule.windows
    cdef int64_t starts = graph.node_count, count
    tallier.rule, tallier.first_end = rule_of(graph), matching.first_end
    tallier.forward, tallier.backward = rows_of(matching.forward), rows_of(matching.backward)
    if tallier.rule.by_routes:
        read_int64(matching.forward.weights, matching.entry_count, "the weights of the routes")
    tallier.own = <OwnEnd*> allocate(memory, matching.end_counts.max(initial=0), sizeof(OwnEnd))
    tallier.start_count, tallier.stride = starts, 1 if windows is None else 2
    tallier.counts = <uint32_t*> allocate(memory, starts * tallier.stride, 4)
    if tallier.rule.end_votes:
        tallier.votes = <uint32_t*> allocate(memory, starts, 4)
    if tallier.rule.end_weights or tallier.rule.by_routes:
        tallier.sums = <int64_t*> allocate(memory, starts, 8)
    tallier.found = <int32_t*> allocate(memory, starts + 1, 4)
    tallier.weights = <int64_t*> allocate(memory, starts, 8)
    if windows is not None:
        count = len(windows.starts)
        tallier.windows = Windows(
            read_int32(windows.starts, count, "starts"),
            read_int32(windows.ends, count, "ends"),
            read_int32(windows.first, count, "first"),
            read_int32(windows.last, count, "last"),
            read_int64_or_null(windows.weights, count, "weights"),
            rows_of(windows.by_start),
        )
    return 0


cdef inline int64_t tally_neighbors(
    Tallier* tallier, int32_t start, int32_t limit, const uint8_t* hidden
) noexcept nogil:
    """Put the start's neighbours below the limit in `found`, with `weights`, and count them."""
    cdef int64_t i, j, met = 0, kept = 0
    cdef int32_t* found = tallier.found
    cdef int32_t other
    plan_visit(tallier, start)
    begin_visit(tallier)
    for i in range(tallier.walked):
        if not tallier.windows.starts:
            for j in range(i + ROWS_AHEAD if i else 0, min(i + ROWS_AHEAD + 1, tallier.walked)):
                prefetch_targets(&tallier.backward, tallier.own[j].vertex)
        met = walk_end(tallier, &tallier.own[i], limit, met)
    for i in range(met):
        other = found[kept] = found[i]
        kept += (other < limit) & (other != start) & (not hidden[other])
    if tallier.walked < tallier.own_count or tallier.votes or has_threshold(&tallier.rule):
        return keep_linked(tallier, start, kept)
    # Each of them has turned up as often as `min_shared` asks, and nothing else can reject it.
    if tallier.rule.weight == STRENGTH and tallier.rule.measure == SUM:
        for i in range(kept):
            tallier.weights[i] = tallier.sums[found[i]]
    elif tallier.rule.weight == SHARED_COUNT:
        for i in range(kept):
            tallier.weights[i] = tallier.counts[found[i] * tallier.stride] - tallier.zero
    elif tallier.rule.weight == STRENGTH:
        return keep_linked(tallier, start, kept)
    return kept


cdef inline int64_t keep_linked(Tallier* tallier, int32_t start, int64_t met) noexcept nogil:
    """Keep those in `found` that the rule links to the start, weigh the links, and count them."""
    cdef int64_t i, weight, kept = 0
    cdef int32_t other
    cdef uint32_t count
    cdef Tally tally
    for i in range(met):
        other = tallier.found[i]
        count = tallier.counts[other * tallier.stride] - tallier.zero
        tally.ends, tally.votes = count, tallier.votes[other] if tallier.votes else count
        tally.weight = tallier.sums[other] if tallier.sums else 0
        if complete(tallier, start, other, &tally):
            weight = weight_of(&tallier.rule, start, other, tally)
            tallier.found[kept], tallier.weights[kept] = other, weight
            kept += weight != NO_LINK
    return kept


cdef inline Tally tally_pair(Tallier* tallier, int32_t a, int32_t b) noexcept nogil:
    """What two starts share. For a = b, what it would share with a twin."""
    cdef Tally tally = Tally(0, 0, 0)
    cdef int64_t i
    if row_length(&tallier.forward, a) > row_length(&tallier.forward, b):
        a, b = b, a
    list_own_ends(tallier, a)
    for i in range(tallier.own_count):
        look_up(tallier, &tallier.own[i], b, &tally)
    return tally


cdef inline void list_own_ends(Tallier* tallier, int32_t start) noexcept nogil:
    cdef const Windows* windows = &tallier.windows
    cdef const Rows* rows = &windows.by_start if windows.starts else &tallier.forward
    cdef const int64_t* weights = windows.weights if windows.starts else rows.weights
    cdef const Rule* rule = &tallier.rule
    cdef OwnEnd* own = tallier.own - 1
    cdef int64_t i, end
    cdef double routes
    for i in range(rows.offsets[start], rows.offsets[start + 1]):
        end = rows.targets[i] - tallier.first_end
        if windows.starts:
            end = windows.ends[rows.targets[i]]
            if own >= tallier.own and own.vertex == end + tallier.first_end:
                own.arrival_count += 1
                continue
        own += 1
        own.vertex, own.arrival_count = <int32_t> (end + tallier.first_end), 1
        own.arrivals = rows.targets + i
        own.adds = Tally(1, 1, rule.end_weights[end] if rule.end_weights else 0)
        if rule.end_votes:
            own.adds.votes = <uint32_t> min(rule.end_votes[end], <int64_t> rule.min_shared)
        if rule.by_routes:
            routes = weights[rows.targets[i] if windows.starts else i]
            own.share = routes * 2.0**-64
            own.adds.weight = <int64_t> (own.share * routes) + 1
    tallier.own_count = own + 1 - tallier.own


cdef inline Tally most_of(const Rule* rule, Tally tally) noexcept nogil:
    """The most that a partner can share of these ends; by routes, by Cauchy and Schwarz."""
    if rule.by_routes:
        tally.weight = <int64_t> (sqrt(<double> tally.weight) * 2.0**30 * (1 + 1e-9)) + tally.ends
    return tally


cdef inline bool is_cheaper(OwnEnd a, OwnEnd b) noexcept nogil:
    return a.steps < b.steps


cdef inline int64_t plan_visit(Tallier* tallier, int32_t start) noexcept nogil:
    """List the start's ends, with those to look up last. Returns about how many steps it takes."""
    cdef const Rule* rule = &tallier.rule
    cdef OwnEnd* own = tallier.own
    cdef Tally everything = Tally(0, 0, 0), skipped = Tally(0, 0, 0)
    cdef int64_t i, count = 0, steps = 0, least, lookup = 0
    list_own_ends(tallier, start)
    for i in range(tallier.own_count):
        own[i].steps = steps_of(tallier, &own[i])
    for i in range(tallier.own_count):
        if own[i].steps > own[i].arrival_count:  # Otherwise nobody else is there.
            add_to(&everything, rule, own[i].adds)
            own[count], count, steps = own[i], count + 1, steps + own[i].steps
    tallier.walked, tallier.own_count, tallier.needed = count, count, 1
    if rule.min_shared == 1 and not has_threshold(rule):
        return steps
    if weight_of(rule, start, ANYONE, most_of(rule, everything)) == NO_LINK:
        tallier.walked = tallier.own_count = 0
        return 0
    least = steps
    if steps > FEW_STEPS:
        make_heap(own, own + count, &is_cheaper)
        for i in range(count - 1, 0, -1):
            pop_heap(own, own + i + 1, &is_cheaper)
            add_to(&skipped, rule, own[i].adds)
            own[i].onward = most_of(rule, skipped)
            if weight_of(rule, start, ANYONE, own[i].onward) != NO_LINK:
                break
            steps, lookup = steps - own[i].steps, max(lookup, LOOKUP_STEPS * own[i].arrival_count)
            if steps * (1.0 + lookup) < least:
                least, tallier.walked = steps * (1 + lookup), i
    tallier.needed = max(fewest_ends(rule, start, everything) - (count - tallier.walked), 1)
    return least


cdef inline int32_t fewest_ends(const Rule* rule, int32_t start, Tally everything) noexcept nogil:
    """No link of this start has fewer shared ends. `everything` is enough for one."""
    cdef Tally tally = most_of(rule, everything)
    cdef int32_t count
    for count in range(1, everything.ends):
        tally.ends, tally.votes = count, everything.votes if rule.end_votes else count
        if weight_of(rule, start, ANYONE, tally) != NO_LINK:
            return count
    return everything.ends


cdef inline int64_t steps_of(const Tallier* tallier, const OwnEnd* own) noexcept nogil:
    cdef const Windows* windows = &tallier.windows
    cdef int32_t i, done = 0
    cdef int64_t steps = 0
    if not windows.starts:
        return row_length(&tallier.backward, own.vertex)
    for i in range(own.arrival_count):
        steps += windows.last[own.arrivals[i]] - max(done, windows.first[own.arrivals[i]])
        done = windows.last[own.arrivals[i]]
    return steps


cdef inline void begin_visit(Tallier* tallier) noexcept nogil:
    """Make all counts stale."""
    if tallier.walk + tallier.own_count >= UINT32_MAX:
        memset(tallier.counts, 0, tallier.start_count * tallier.stride * 4)
        tallier.walk = 0
    tallier.zero = tallier.walk


cdef inline int64_t walk_end(
    Tallier* tallier, const OwnEnd* own, int32_t limit, int64_t met
) noexcept nogil:
    """Count this end for the starts that share it. `met` is how many are in `found`, and grows."""
    cdef const Rows* rows = &tallier.backward
    cdef const Windows* windows = &tallier.windows
    cdef int64_t i, first = rows.offsets[own.vertex], last = 0
    tallier.walk += 1
    if not windows.starts:
        last = first + count_below(rows.targets + first, row_length(rows, own.vertex), limit)
        if tallier.votes or tallier.rule.by_routes:
            return meet(tallier, own, rows.targets, rows.weights, first, last, met)
        return meet_quickly(tallier, own, rows.targets, first, last, met)
    for i in range(own.arrival_count):
        first, last = max(last, windows.first[own.arrivals[i]]), windows.last[own.arrivals[i]]
        met = meet(tallier, own, windows.starts, windows.weights, first, last, met)
    return met


cdef inline int64_t meet(
    Tallier* tallier, const OwnEnd* own, const int32_t* starts, const int64_t* weights,
    int64_t first, int64_t last, int64_t met,
) noexcept nogil:
    """A start joins `found` when its count reaches what is needed. One end counts once."""
    cdef uint32_t* counts = tallier.counts
    cdef uint32_t* votes = tallier.votes
    cdef int64_t* sums = tallier.sums
    cdef int32_t* found = tallier.found
    cdef uint32_t walk = tallier.walk, zero = tallier.zero, needed = tallier.needed
    cdef uint32_t count, is_new = 1
    cdef int64_t place, other, stride = tallier.stride
    cdef Tally adds = own.adds
    for place in range(first, last):  # No branch on what it finds, which cannot be predicted.
        other = starts[place]
        if stride > 1:
            is_new, counts[2 * other + 1] = counts[2 * other + 1] != walk, walk
        count = max(counts[stride * other], zero) - zero + is_new
        counts[stride * other], found[met] = zero + count, other
        met += is_new & (count == needed)
        if votes and is_new:
            votes[other] = min(votes[other] * (count > 1) + adds.votes, tallier.rule.min_shared)
        if sums and is_new:
            if tallier.rule.by_routes:
                adds.weight = <int64_t> (own.share * <double> weights[place])
            sums[other] = sums[other] * (count > 1) + adds.weight
    return met


cdef inline int64_t meet_quickly(
    Tallier* tallier, const OwnEnd* own, const int32_t* starts, int64_t first, int64_t last,
    int64_t met,
) noexcept nogil:
    """`meet` where no start repeats, and the end adds the same for all."""
    cdef uint32_t* counts = tallier.counts
    cdef int64_t* sums = tallier.sums
    cdef int32_t* found = tallier.found
    cdef uint32_t before, zero = tallier.zero, one_short = zero + tallier.needed - 1
    cdef int64_t place, other, weight = own.adds.weight
    for place in range(first, last):
        other = starts[place]
        before = max(counts[other], zero)
        counts[other], found[met] = before + 1, other
        met += before == one_short
        if sums:
            sums[other] = (sums[other] & -<int64_t> (before > zero)) + weight
    return met


cdef inline bint complete(
    const Tallier* tallier, int32_t start, int32_t other, Tally* tally
) noexcept nogil:
    """Add the ends that were not walked to a tally, unless it cannot reach a link anyway."""
    cdef int64_t i
    cdef Tally most
    for i in range(tallier.walked, tallier.own_count):
        most = tally[0]
        add_to(&most, &tallier.rule, tallier.own[i].onward)
        if weight_of(&tallier.rule, start, other, most) == NO_LINK:
            return False
        look_up(tallier, &tallier.own[i], other, tally)
    return True


cdef inline void look_up(
    const Tallier* tallier, const OwnEnd* own, int32_t other, Tally* tally
) noexcept nogil:
    """Add this end to the tally if the other start shares it."""
    cdef const Windows* windows = &tallier.windows
    cdef const Rows* rows = &windows.by_start if windows.starts else &tallier.forward
    cdef int32_t i, low = own.vertex, high = own.vertex + 1
    cdef int64_t place
    cdef Tally adds = own.adds
    for i in range(own.arrival_count):
        if windows.starts:
            low, high = windows.first[own.arrivals[i]], windows.last[own.arrivals[i]]
        place = rows.offsets[other]
        place += count_below(rows.targets + place, row_length(rows, other), low)
        if place < rows.offsets[other + 1] and low <= rows.targets[place] < high:
            if tallier.rule.by_routes:
                adds.weight = <int64_t> (own.share * <double> (
                    windows.weights[rows.targets[place]] if windows.starts else rows.weights[place]
                ))
            add_to(tally, &tallier.rule, adds)
            return
