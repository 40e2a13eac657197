"""One sweep of the Leiden method: each group of nodes in turn joins the community that suits it.

Groups are taken in batches. The threads choose for all groups of a batch at once, from the labels
as they were before it, and then one thread makes the moves that are still good. Batches do not
depend on the threads, and sums of links are integers, so neither does the result.
"""

from relgraph._runtime import current_job

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from core.arrays cimport read_int32, read_int64, require_length, write_int32
from core.common cimport Team, allocate, scramble, stopped, team_for
from graph.groups cimport (
    GroupWalker, LabelSums, add_by_label, clear, make_group_walkers, make_label_sums, visit_group,
)

cdef enum:
    STEPS_PER_GROUP = 300
    # Threads wait for each other after every batch, and on a busy machine that can take long. So a
    # batch needs this many times the work for which other kernels start threads.
    BATCH_WORK_FACTOR = 10


cdef struct Partition:
    int64_t count
    const int64_t* volumes  # Of each group.
    int32_t* labels  # Below twice the count. A group that leaves to be alone gets count + its id.
    int64_t* totals  # The volume of each label.
    const int32_t* bounds  # While refining, the communities that no move may leave. Else NULL.
    double price  # What chance expects of the link between two volumes, ÷ their product.
    double unrest  # What a group will give up in order to move, for each unit of its volume.


cdef struct Move:
    int32_t group
    int32_t target
    int64_t links_gained
    double lead  # By how much the target is better than the next best choice.


cdef struct Chooser:
    GroupWalker* walker
    LabelSums links
    int64_t* losses  # For each group, what this thread's moves may have taken from its lead.
    uint8_t padding[128]


def sweep(
    grouped, volumes, labels, bounds, const int32_t[::1] order, int64_t[::1] leads, double price,
    double unrest, int64_t batch_size,
):
    """Update `labels` and `leads`. Returns the gain in weight, and the volume that was looked at.

    A group is looked at only if its neighbours' moves have used up its lead: make that -1 at first.
    With `bounds`, labels must start as the groups' own ids. A group then moves only while it is
    alone, and only to a neighbour with the same bound, so each label stays connected.
    Time: a visit to each group that is looked at. Memory: 32 bytes a group for each thread.
    """
    job, memory = current_job(), []
    cdef int64_t i, thread, size, place = 0, seen = 0, count = grouped.count
    require_length("leads", leads.shape[0], count)
    require_length("batch", batch_size, 1)
    cdef Partition partition
    partition.count, partition.price, partition.unrest = count, price, unrest
    partition.bounds = NULL
    partition.volumes = read_int64(volumes, count, "volumes")
    partition.labels = write_int32(labels, count, "labels")
    partition.totals = <int64_t*> allocate(memory, 2 * count, 8)
    if bounds is not None:
        partition.bounds = read_int32(bounds, count, "bounds")
    for i in range(count):
        partition.totals[partition.labels[i]] += partition.volumes[i]
    cdef double steps = batch_size * (grouped.cost / max(count, 1) + STEPS_PER_GROUP)
    cdef Team team = team_for(job, steps / BATCH_WORK_FACTOR)
    cdef GroupWalker* walkers = make_group_walkers(grouped, team.threads, memory)
    cdef Chooser* choosers = <Chooser*> allocate(memory, team.threads, sizeof(Chooser))
    for thread in range(team.threads):
        choosers[thread].walker = &walkers[thread]
        choosers[thread].links = make_label_sums(2 * count, memory)
        choosers[thread].losses = <int64_t*> allocate(memory, count, 8)
    cdef Move* moves = <Move*> allocate(memory, batch_size, sizeof(Move))
    cdef double gain = 0
    cdef int32_t group
    with nogil:
        while place < order.shape[0] and not stopped(&team):
            size = 0
            while size < batch_size and place < order.shape[0]:
                group, place = order[place], place + 1
                leads[group] -= take_losses(choosers, team.threads, group)
                if leads[group] < 0 and may_move(&partition, group):
                    moves[size].group = group
                    size, seen = size + 1, seen + partition.volumes[group]
            choose_all(&team, choosers, &partition, moves, size)
            for i in range(size):
                gain += make_move(&partition, &moves[i])
                leads[moves[i].group] = <int64_t> max(min(moves[i].lead, 2.0**60), -1)
        for i in range(count):
            leads[i] -= take_losses(choosers, team.threads, <int32_t> i)
    job.check()
    return gain, seen


cdef inline int64_t take_losses(Chooser* choosers, int threads, int32_t group) noexcept nogil:
    cdef int64_t total = 0
    cdef int thread
    for thread in range(threads):
        total += choosers[thread].losses[group]
        choosers[thread].losses[group] = 0
    return total


cdef inline bint may_move(const Partition* partition, int32_t group) noexcept nogil:
    return not partition.bounds or partition.totals[group] == partition.volumes[group]


cdef void choose_all(
    const Team* team, Chooser* choosers, const Partition* partition, Move* moves, int64_t count
) noexcept nogil:
    cdef int64_t i
    if team.threads == 1:
        for i in range(count):
            choose(choosers, partition, &moves[i])
        return
    for i in prange(count, num_threads=team.threads, schedule="dynamic", chunksize=8):
        choose(&choosers[threadid()], partition, &moves[i])


cdef void choose(Chooser* chooser, const Partition* partition, Move* move) noexcept nogil:
    """Staying wins a tie. Other ties are broken by a hash, whatever the order of the visit."""
    cdef GroupWalker* walker = chooser.walker
    cdef LabelSums* links = &chooser.links
    cdef int32_t label, group = move.group, own = partition.labels[group], target = own
    cdef int64_t i, volume = partition.volumes[group], found = visit_group(walker, group)
    cdef double score, price = partition.price * volume, second = -INFINITY
    cdef const int32_t* bounds = partition.bounds
    cdef uint64_t salt = scramble(group)
    add_by_label(links, partition.labels, walker.found, walker.weights, found)
    cdef double unrest = partition.unrest * volume
    cdef double best = links.sums[own] - price * (partition.totals[own] - volume) - unrest
    for i in range(links.count):
        label = links.labels[i]
        if label == own or (bounds and bounds[label] != bounds[group]):
            continue
        score = links.sums[label] - price * partition.totals[label]
        second = max(second, min(score, best))
        if score > best or (
            score == best and target != own and scramble(salt + label) < scramble(salt + target)
        ):
            best, target = score, label
    if best < 0 and not partition.totals[partition.count + group]:
        best, target = 0, <int32_t> (partition.count + group)
    move.target, move.links_gained = target, links.sums[target] - links.sums[own]
    move.lead = best - max(second, 0) - (2 * unrest if target != own else 0)
    clear(links)
    if target == own or bounds:
        return
    # A move can shrink a neighbour's lead: by the link's weight if the neighbour is outside the
    # target, and by that again if it is in the community that the group leaves.
    for i in range(found):
        label = partition.labels[walker.found[i]]
        chooser.losses[walker.found[i]] += ((label != target) + (label == own)) * (
            walker.weights[i] if walker.weights else 1
        )


cdef inline double make_move(Partition* partition, Move* move) noexcept nogil:
    """Make the move, unless earlier ones of its batch have spoiled it. Returns its gain."""
    cdef int32_t group = move.group, target = move.target, own = partition.labels[group]
    cdef int64_t volume = partition.volumes[group]
    if target == own:
        return 0
    cdef double gain = move.links_gained - partition.price * volume * (
        partition.totals[target] - partition.totals[own] + volume
    )
    cdef bint deserted = not partition.totals[target] and target != partition.count + group
    if gain + partition.unrest * volume <= 0 or deserted or not may_move(partition, group):
        move.lead = -1
        return 0
    partition.totals[own] -= volume
    partition.totals[target] += volume
    partition.labels[group] = target
    return gain
