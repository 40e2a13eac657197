# Visiting the neighbours of a group of nodes, in a `Grouped` graph, and summing links by label.

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t

from core.arrays cimport read_int32, read_int64
from core.common cimport Rows, allocate, rows_of
from graph.walk cimport Walker, make_walkers, visit


# A sum for each label. Those above 0 are listed in `labels`, in no set order.
cdef struct LabelSums:
    int64_t* sums
    int32_t* labels
    int64_t count


cdef inline LabelSums make_label_sums(int64_t label_count, list memory) except *:
    cdef LabelSums made
    made.sums = <int64_t*> allocate(memory, label_count, 8)
    made.labels = <int32_t*> allocate(memory, label_count + 1, 4)
    made.count = 0
    return made


cdef inline void add_by_label(
    LabelSums* to, const int32_t* label_of, const int32_t* nodes, const int64_t* weights,
    int64_t count,
) noexcept nogil:
    """Add each node's weight, or else 1, to the sum of its label."""
    cdef int64_t* sums = to.sums
    cdef int32_t* labels = to.labels
    cdef int64_t i, before, weight, listed = to.count
    cdef int32_t label
    for i in range(count):
        label, weight = label_of[nodes[i]], weights[i] if weights else 1
        before = sums[label]
        labels[listed] = label
        listed += (before == 0) & (weight > 0)
        sums[label] = before + weight
    to.count = listed


cdef inline void clear(LabelSums* sums) noexcept nogil:
    cdef int64_t i
    for i in range(sums.count):
        sums.sums[sums.labels[i]] = 0
    sums.count = 0


cdef struct GroupWalker:
    Walker* walker
    const int32_t* group_of  # NULL where each group is one node, of one member.
    Rows nodes
    const int64_t* sizes  # NULL where each node has one member.
    LabelSums by_group
    int64_t* scratch

    # What the last visit found, as in a `Walker`.
    const int32_t* found
    const int64_t* weights
    uint8_t padding[128]


cdef inline GroupWalker* make_group_walkers(grouped, int count, list memory) except NULL:
    """One for each thread. Beside its walker, each takes 12 bytes a group and 8 a node."""
    graph = grouped.graph
    cdef Walker* walkers = make_walkers(graph, count, memory)
    cdef GroupWalker* made = <GroupWalker*> allocate(memory, count * sizeof(GroupWalker), 1)
    for thread in range(count):
        made[thread].walker = &walkers[thread]
        if grouped.group_of is None:
            continue
        made[thread].group_of = read_int32(grouped.group_of, graph.node_count, "group_of")
        made[thread].nodes = rows_of(grouped.nodes)
        made[thread].by_group = make_label_sums(grouped.count, memory)
        made[thread].scratch = <int64_t*> allocate(memory, graph.node_count, 8)
        if graph.sizes is not None:
            made[thread].sizes = read_int64(graph.sizes, graph.node_count, "sizes")
    return made


cdef inline int64_t visit_group(GroupWalker* self, int32_t group) noexcept nogil:
    """Find the other groups that this one is linked to, and return how many there are.

    A link between groups weighs as much as all those between their members.
    """
    cdef Walker* walker = self.walker
    cdef LabelSums* sums = &self.by_group
    cdef int64_t i, j, count
    cdef int32_t node
    cdef const int64_t* weights
    if not self.group_of:
        count = visit(walker, group, INT32_MAX)
        self.found, self.weights = walker.found, walker.weights
        return count
    sums.sums[group] = 1  # So that it is not listed.
    for i in range(self.nodes.offsets[group], self.nodes.offsets[group + 1]):
        node = self.nodes.targets[i]
        count = visit(walker, node, INT32_MAX)
        weights = walker.weights
        if self.sizes:
            for j in range(count):
                self.scratch[j] = (
                    self.sizes[node] * self.sizes[walker.found[j]] * (weights[j] if weights else 1)
                )
            weights = self.scratch
        add_by_label(sums, self.group_of, walker.found, weights, count)
    sums.sums[group], count = 0, sums.count
    for i in range(count):
        self.scratch[i] = sums.sums[sums.labels[i]]
    clear(sums)
    self.found, self.weights = sums.labels, self.scratch
    return count
