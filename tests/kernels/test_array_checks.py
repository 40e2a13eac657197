"""Kernels refuse an array of the wrong type or length, instead of misreading memory."""

from dataclasses import replace

import numpy as np
import pytest
from graph_builders import shared

from relgraph._algorithms.triangles.ranked import RankedGraph
from relgraph._graphs import ExplicitGraph, MatchingGraph, SharedGraph
from relgraph._graphs.rule import LinkRule
from relgraph._kernels import (
    bitsets,
    cliques,
    components,
    cuts,
    edge_stream,
    groupwise,
    h_index,
    intern,
    joins,
    largest_end,
    neighbors,
    peel,
    set_algebra,
    sketches,
    small_densest,
    sparse,
    tallies,
    triangles,
    twins,
    windows,
)

pytestmark = pytest.mark.kernels

# Both graphs have 4 nodes, and the cycle has 4 edges.
IDS, NEXT = np.arange(4, dtype=np.int32), np.array([1, 2, 3, 0], np.int32)
ONES, FLAGS = np.ones(4, np.int64), np.ones(4, np.bool_)
PAIRS = np.column_stack((IDS, NEXT))
CYCLE = ExplicitGraph.from_edges(IDS, NEXT, 4)
ROWS = CYCLE.adjacency
MATCHING = MatchingGraph.from_pairs(IDS, IDS // 2, 4, 2)
DEEP = shared([(start, start % 2) for start in range(4)], [(0, 0), (1, 1)])
SHARED = SharedGraph(matching=MATCHING)
RANKED = RankedGraph.of(CYCLE)
NODES, SPANS = np.zeros(4, edge_stream.NODE), np.zeros(4, set_algebra.SPAN)
TALLIES = np.zeros(1 << edge_stream.CANDIDATE_BITS, np.int64)
LINKS = np.zeros((4, 2), np.int64)
UNION = set_algebra.Operation.UNION

CASES = {  # An array that is right, and a call that takes it.
    "offsets": (ROWS.offsets, lambda a: neighbors.list_neighbors(CYCLE, IDS, a, False)),
    "targets of rows": (ROWS.targets, lambda a: components.join_entries(replace(ROWS, targets=a))),
    "weights of rows": (ROWS.offsets[1:].repeat(2), lambda a: replace(ROWS, weights=a).sources()),
    "weights of pairs": (ONES, lambda a: sparse.group_pairs(IDS, NEXT, a, 4, 4, False)),
    "columns of pairs": (NEXT, lambda a: sparse.group_pairs(IDS, a, None, 4, 4, False)),
    "new columns": (IDS, lambda a: sparse.select_rows(ROWS, IDS, a)),
    "mask": (FLAGS, lambda a: sparse.compress(a, IDS)),
    "checks": (ONES.astype(np.uint32), lambda a: intern.Interner().number(ONES, a)),
    "bytes": (ONES.astype(np.uint8), lambda a: intern.fingerprints(np.array([0, 4]), a)),
    "reached targets": (NEXT, lambda a: joins.mark_reached(IDS, a, FLAGS, FLAGS.copy())),
    "partners": (NEXT, lambda a: joins.sole_partners(IDS, a, 4)),
    "oriented": (NEXT, lambda a: joins.orient(IDS.copy(), a)),
    "kept pairs": (FLAGS, lambda a: components.join_pairs(IDS, NEXT, a, 4)),
    "summed values": (ONES, lambda a: neighbors.sum_neighbors(SHARED, IDS, a, False, 0)),
    "spread values": (ONES, lambda a: neighbors.spread_to_neighbors(CYCLE, IDS, a, 0)),
    "values of starts": (ONES, lambda a: neighbors.sum_starts(DEEP, IDS[:2], a, 9)),
    "values by end": (ONES, lambda a: largest_end.sum_around_largest(MATCHING, IDS, a, False, 0)),
    "planes": (np.zeros(8, np.uint64), lambda a: bitsets.sum_by_blocks(MATCHING, a[None], False)),
    "degrees": (ONES, lambda a: h_index.h_indexes(CYCLE, IDS, a, ONES, ONES)),
    "upper bounds": (ONES, lambda a: h_index.h_indexes(CYCLE, IDS, ONES, ONES, a)),
    "second starts": (NEXT, lambda a: tallies.tally_links(SHARED.under(LinkRule(2)), IDS, a)),
    "votes": (ONES[:2], lambda a: tallies.survey_visits(SHARED.under(LinkRule(2, a)))),
    "times": (IDS, lambda a: windows.slide_window(a, ONES, 1)),
    "tags": (ONES, lambda a: twins.first_twins(ROWS, 4, a)),
    "keys": (ONES, lambda a: peel.peel_one_by_one(CYCLE, a, None)),
    "sizes": (ONES, lambda a: peel.peel_one_by_one(CYCLE, ONES, a)),
    "floors": (ONES, lambda a: peel.peel_one_by_one(CYCLE, ONES, None, a)),
    "priors": (ONES, lambda a: cuts.largest_maximizer(PAIRS, None, a, ONES, ONES, ONES)),
    "weights of kept links": (ONES, lambda a: cuts.keep_links(PAIRS, a, IDS)),
    "weights of summed links": (ONES, lambda a: cuts.sum_links(PAIRS, a, 4)),
    "ids of runs": (IDS, lambda a: groupwise.number_within_runs(np.array([0, 4]), a, 4, True)),
    "sizes of twins": (
        ONES,
        lambda a: small_densest.densest_of_each(replace(CYCLE, sizes=a), np.array([0, 4]), 4, 0),
    ),
    "tallies": (TALLIES, lambda a: edge_stream.admit(IDS, NEXT, NODES.copy(), a, PAIRS.copy())),
    "surveyed ends": (NEXT, lambda a: edge_stream.survey(IDS, a, FLAGS.copy())),
    "packed ends": (NEXT, lambda a: edge_stream.pack(IDS, a, 0, np.empty(4, np.uint64))),
    "marks": (ONES.astype(np.uint64), lambda a: edge_stream.count_links(IDS, NEXT, a, LINKS)),
    "places": (IDS, lambda a: edge_stream.charge(IDS, NEXT, a, LINKS)),
    "ranks": (IDS, lambda a: triangles.earlier_rows(ROWS, a)),
    "twins": (ONES, lambda a: cliques.count_cliques(replace(RANKED, sizes=a), 3)),
    "live": (FLAGS, lambda a: cliques.count_losses(RANKED, 3, IDS[:1], a)),
    "clique keys": (ONES, lambda a: cliques.peel_cliques(RANKED, 3, a)),
    "spans": (SPANS, lambda a: set_algebra.combine(UNION, IDS, SPANS, IDS, a, 4)),
}
each_case = pytest.mark.parametrize(("array", "call"), CASES.values(), ids=CASES)


@each_case
def test_another_type_of_the_same_size_is_refused(array, call):
    call(array.copy())
    other = {1: "i1", 4: "f4", 8: "f8"}.get(array.itemsize, f"S{array.itemsize}")
    with pytest.raises((TypeError, ValueError), match="must be an array of|dtype mismatch"):
        call(array.copy().view(other))


@each_case
def test_an_array_that_is_one_item_short_is_refused(array, call):
    with pytest.raises(ValueError, match="needs at least|must have the same length"):
        call(array[:-1].copy())


@each_case
def test_an_array_with_gaps_is_refused(array, call):
    with pytest.raises(ValueError, match="contiguous"):
        call(array.repeat(2)[::2])


def test_the_error_names_the_array_and_what_it_should_be():
    with pytest.raises(TypeError, match="^tags must be an array of int64, not float64$"):
        twins.first_twins(ROWS, 4, np.ones(4))
    with pytest.raises(ValueError, match="^tags needs at least 4 items, but has 3$"):
        twins.first_twins(ROWS, 4, ONES[:3])


@pytest.mark.parametrize("dtype", [">i8", "u8", "i4"])
def test_integers_of_another_byte_order_sign_or_width_are_refused(dtype):
    with pytest.raises(TypeError, match="tags must be an array of int64"):
        twins.first_twins(ROWS, 4, ONES.astype(dtype))


def test_none_is_refused_where_an_array_is_needed():
    with pytest.raises(TypeError, match="kept must be an array of bool or uint8, not None"):
        components.join_pairs(IDS, NEXT, None, 4)


def test_an_input_may_be_read_only_but_an_output_may_not():
    frozen = np.frombuffer(FLAGS.tobytes(), np.bool_)
    assert joins.mark_reached(IDS, NEXT, frozen, FLAGS.copy()) == 4
    with pytest.raises(ValueError, match="read-only"):
        joins.mark_reached(IDS, NEXT, FLAGS, frozen)


@pytest.mark.parametrize(
    ("shape", "message"), [((5, 16), "csr needs at least 5"), ((4, 8), "a power of two from 16")]
)
def test_merged_sketches_must_fit_the_rows_and_the_vectors(shape, message):
    with pytest.raises(ValueError, match=message):
        sketches.merge_rows(ROWS, 0, IDS[:, None], np.empty(shape, np.int32))
