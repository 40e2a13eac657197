# A `LinkRule` without the GIL: from what two starts share to whether they are linked, and how much.
#
# Every test here is monotone in the tally. So a tally that is too high, or the most favourable
# partner in place of a real one, can rule a link out without ever losing one.

from libc.math cimport exp, llround, log, log1p, sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t

from core.arrays cimport read_float64, read_int32, read_int64, read_int64_or_null

cdef enum:
    ANYONE = -1  # In place of a partner: the one that would make the strongest link.
    NO_LINK = -1  # In place of a weight.

# These two follow the order of `Measure` and `Weight` in Python.
cdef enum Measure:
    SUM, JACCARD, COSINE, OVERLAP, LIFT, PATHSIM, SURPRISE

cdef enum Weight:
    ONE, SHARED_COUNT, STRENGTH


# What two starts share.
cdef struct Tally:
    int32_t ends
    uint32_t votes  # What the ends count towards `min_shared`, and never more than that.
    int64_t weight  # The ends' weights, or the dot product of two unit vectors in steps of 2⁻⁶⁰.


cdef struct Rule:
    uint32_t min_shared
    const int64_t* end_votes  # NULL where each end has one.
    Weight weight
    int64_t least_weight  # Kernels may raise it, to pass over links that they would discard.

    bint has_strength
    Measure measure
    bint by_routes
    const int64_t* end_weights
    const double* sizes
    double end_count
    double unit
    double min_strength

    int path_count
    const int32_t* classes
    const int64_t* class_rows
    const double* expected
    const double* least_expected
    const double* log_factorials
    const double* most_expected  # NULL where significance is not tested.


cdef inline Rule rule_of(graph) except *:
    cdef Rule rule
    cdef int64_t starts = graph.node_count, ends = graph.matching.end_count
    given, strength, chance = graph.rule, graph.rule.strength, graph.rule.chance
    rule.min_shared, rule.weight, rule.least_weight = given.min_shared, given.weight_code, 0
    rule.end_votes = read_int64_or_null(given.end_votes, ends, "end_votes")
    rule.has_strength, rule.by_routes = strength is not None, False
    rule.end_weights = NULL
    if rule.has_strength:
        rule.measure, rule.by_routes = strength.measure_code, strength.by_routes
        rule.unit, rule.min_strength = strength.unit, strength.least
        rule.end_count = strength.end_count
        if rule.measure == SUM:
            rule.end_weights = read_int64(strength.end_weights, ends, "end_weights")
        else:
            rule.sizes = read_float64(strength.sizes, starts, "sizes")
    rule.most_expected = NULL
    if chance is not None:
        rule.path_count = chance.classes.shape[1]
        rule.classes = read_int32(chance.classes, starts * rule.path_count, "classes")
        rule.class_rows = read_int64(chance.class_rows, 0, "class_rows")
        rule.expected = read_float64(chance.expected, 0, "expected")
        rule.least_expected = read_float64(chance.least_expected, starts, "least_expected")
        rule.log_factorials = read_float64(chance.log_factorials, 0, "log_factorials")
        if chance.most_expected is not None:
            rule.most_expected = read_float64(chance.most_expected, 0, "most_expected")
    return rule


cdef inline bint has_threshold(const Rule* rule) noexcept nogil:
    """Whether anything but `min_shared` can reject two starts that share an end."""
    return (
        rule.least_weight > 0
        or rule.most_expected != NULL
        or (rule.has_strength and rule.min_strength > 0)
    )


cdef inline void add_to(Tally* tally, const Rule* rule, Tally more) noexcept nogil:
    tally.ends += more.ends
    tally.votes = min(tally.votes + more.votes, rule.min_shared)
    tally.weight += more.weight


cdef inline int64_t weight_of(const Rule* rule, int32_t a, int32_t b, Tally tally) noexcept nogil:
    """The weight of the link between two starts that share so much, or NO_LINK."""
    cdef int64_t weight = tally.ends if rule.weight == SHARED_COUNT else 1
    cdef double strength
    if tally.votes < rule.min_shared:
        return NO_LINK
    if rule.most_expected and expected_shared(rule, a, b) > rule.most_expected[tally.ends]:
        return NO_LINK
    if rule.has_strength:
        strength = strength_of(rule, a, b, tally)
        if strength < rule.min_strength:
            return NO_LINK
        if rule.weight == STRENGTH:
            weight = tally.weight if rule.measure == SUM else llround(strength / rule.unit)
    return weight if weight >= rule.least_weight else NO_LINK


cdef inline double strength_of(const Rule* rule, int32_t a, int32_t b, Tally tally) noexcept nogil:
    """Each ratio is one division, so that equal fractions give equal doubles."""
    if rule.measure == SUM:
        return tally.weight * rule.unit
    cdef double shared = tally.ends, own = rule.sizes[a]
    cdef double other = shared if b == ANYONE else rule.sizes[b]
    cdef double cosine = min(tally.weight * 2.0**-60, 1.0)
    if rule.by_routes:
        if rule.measure == COSINE or b == ANYONE or not cosine:
            return cosine
        return 2 * cosine / (own / other + other / own)
    shared = min(shared, own, other)
    if rule.measure == JACCARD:
        return shared / (own + other - shared)
    if rule.measure == COSINE:
        return sqrt(shared * shared / (own * other))
    if rule.measure == OVERLAP:
        return shared / min(own, other)
    if rule.measure == LIFT:
        return shared * rule.end_count / (own * other)
    return surprise(<int64_t> shared, expected_shared(rule, a, b), rule.log_factorials)


cdef inline double expected_shared(const Rule* rule, int32_t a, int32_t b) noexcept nogil:
    """How many ends two starts would share by chance."""
    if b == ANYONE:
        return rule.least_expected[a]
    cdef const int32_t* first = rule.classes + <int64_t> a * rule.path_count
    cdef const int32_t* second = rule.classes + <int64_t> b * rule.path_count
    cdef double total = 0
    cdef int path
    for path in range(rule.path_count):
        total += rule.expected[rule.class_rows[first[path]] + second[path]]
    return total


cdef inline double surprise(
    int64_t count, double mean, const double* log_factorials
) noexcept nogil:
    """−ln of the chance that a Poisson variable is at least `count`. It sums the shorter tail."""
    mean = max(mean, 1e-300)
    cdef double log_mass = count * log(mean) - mean - log_factorials[count], term = 1, total = 0
    cdef int64_t k = count
    if mean < count:
        while term > total * 1e-17:
            k += 1
            total, term = total + term, term * mean / k
        return -log_mass - log(total)
    while k and term > total * 1e-17:
        term *= k / mean
        total, k = total + term, k - 1
    return -log1p(-exp(log_mass) * total)
