"""Every primitive of a graph, against the graph built by brute force."""

import numpy as np
import pytest
import scipy.sparse
from graph_builders import all_graphs, ids, on_threads, plain_graphs, shared, to_networkx
from hypothesis import given
from hypothesis import strategies as st

from relgraph._graphs import Csr, Sketches, counting
from relgraph._kernels import neighbors
from relgraph._kernels.cpu import INSTRUCTION_SETS
from relgraph._kernels.peel import peel_one_by_one
from relgraph._kernels.sketches import NO_RANK
from relgraph._kernels.sparse import compress, transpose_in_little_room

pytestmark = pytest.mark.kernels
each_instruction_set = pytest.mark.parametrize("simd", range(len(INSTRUCTION_SETS)))


def weighted_degrees(built):
    return [degree for _, degree in built.degree(weight="weight")]


def skewed(seed, depth):
    """A graph wide enough for several vectors of bits, with large and small ends."""
    rng = np.random.default_rng(seed)
    steps = [np.stack([rng.integers(0, 1300, 2500), rng.zipf(1.3, 2500) % 400], axis=1)]
    steps += [rng.integers(0, 400, (500, 2)) for _ in range(depth - 1)]
    reach = scipy.sparse.identity(1300)
    for step in steps:
        reach = reach @ scipy.sparse.coo_array((np.ones(len(step)), step.T), (reach.shape[1], 400))
    graph = shared(*(step.tolist() for step in steps))
    linked = (reach @ reach.T).toarray()[: graph.node_count, : graph.node_count] > 0
    np.fill_diagonal(linked, False)
    return graph, linked


@given(st.lists(st.lists(st.integers(-1, 5), max_size=8), max_size=8), st.booleans())
def test_the_transpose_is_the_same_in_little_room(rows, weighted):
    targets = np.array([target for row in rows for target in row], np.int32)
    weights = np.arange(len(targets)) if weighted else None
    csr = Csr(np.cumsum([0, *map(len, rows)]), targets, weights, 6)
    usual = csr.transposed()
    np.testing.assert_equal(
        transpose_in_little_room(csr), (usual.offsets, usual.targets, usual.weights)
    )


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("shape", [(1, 1), (7, 70_000), (70_000, 7), (3000, 3000)])
def test_pairs_group_as_in_scipy(shape, threads):
    rng = np.random.default_rng(0)
    rows, columns = (rng.integers(-1, size, 100_000).astype(np.int32) for size in shape)
    weights = rng.integers(1, 9, len(rows))
    kept = (rows >= 0) & (columns >= 0)
    expected = scipy.sparse.csr_array((weights[kept], (rows[kept], columns[kept])), shape)
    with on_threads(threads):
        csr = Csr.from_pairs(rows, columns, shape, weights)
        cases = [(csr, expected), (csr.transposed(), expected.T.tocsr())]
    for ours, theirs in cases:
        assert np.array_equal(ours.offsets, theirs.indptr)
        assert np.array_equal(ours.targets, theirs.indices)
        assert np.array_equal(ours.weights, theirs.data)


@given(all_graphs(), st.integers(1, 3))
def test_degrees_lie_within_their_bounds_and_equal_brute_force(graph, threads):
    with on_threads(threads):
        assert graph.degrees.tolist() == weighted_degrees(to_networkx(graph))
        least, most = graph.degree_bounds()
    assert (least <= graph.degrees).all()
    assert (graph.degrees <= most).all()


@given(all_graphs(), st.randoms())
def test_sums_over_earlier_and_chosen_neighbours(graph, random):
    built, count = to_networkx(graph), graph.node_count
    values = np.array([random.randrange(9) for _ in built], np.int64)
    chosen = random.sample(range(count), count // 2)

    def total(node, counts):
        return sum(values[v] * link["weight"] for v, link in built[node].items() if counts(v))

    with on_threads(2):
        earlier = graph.neighbor_sums(values, earlier=True).tolist()
        spread = graph.spread(ids(chosen), values).tolist()
    assert earlier == [total(u, u.__gt__) for u in built]
    assert spread == [total(u, chosen.__contains__) for u in built]


@given(all_graphs(), st.randoms())
def test_a_subgraph_has_the_edges_among_its_nodes(graph, random):
    nodes = random.sample(range(graph.node_count), graph.node_count * 2 // 3)
    whole, part = to_networkx(graph), to_networkx(graph.take(ids(nodes)).built())
    found = {(nodes[a], nodes[b], w) for a, b, w in part.to_directed().edges(data="weight")}
    assert found == set(whole.subgraph(nodes).to_directed().edges(data="weight"))


@given(all_graphs(14))
def test_merging_twins_keeps_every_degree(graph):
    merged = graph.merged
    assert np.array_equal(merged.graph.degrees[merged.node_of], graph.degrees)
    assert merged.graph.built().total_weight == graph.total_weight
    least, most = merged.graph.degree_bounds()
    assert ((least <= merged.graph.degrees) & (merged.graph.degrees <= most)).all()


def test_starts_that_differ_only_in_private_ends_are_twins():
    graph = shared([(start, end) for start in range(50) for end in (0, start + 1)])
    assert graph.merged.graph.sizes.tolist() == [50]


def test_one_huge_end_counts_towards_min_shared_without_being_walked():
    pairs = [(start, 0) for start in range(200)] + [(start, 1 + start // 3) for start in range(210)]
    graph = shared(pairs, min_shared=2, end_weights=np.arange(1, 72))
    assert graph.degrees.tolist() == weighted_degrees(to_networkx(graph))


@each_instruction_set
@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("depth", [1, 2])
def test_bit_sets_count_as_a_matrix_product_does(depth, earlier, simd):
    graph, linked = skewed(depth, depth)
    values = np.random.default_rng(0).integers(0, 9, graph.node_count)
    expected = (np.tril(linked) if earlier else linked) @ values
    with on_threads(2, instruction_set=simd):
        assert np.array_equal(counting.block_sums(graph.matching, values, earlier), expected)
        assert np.array_equal(graph.neighbor_sums(values, earlier=earlier), expected)
        flat = graph.flattened("this test").matching
        unions = counting.UnionPlan.of(flat).sums(flat, values, ids(range(len(values))), earlier)
    assert np.array_equal(unions, expected)


@pytest.mark.parametrize("size", [5, 16, 24, 64, 128, 256, 600])
@pytest.mark.parametrize("depth", [1, 2])
def test_sketches_hold_the_smallest_ranks_on_each_instruction_set(depth, size):
    graph, linked = skewed(7, depth)
    built, closed = graph.built(), linked | np.eye(len(linked), dtype=bool)
    ranks = np.where(closed, np.argsort(Sketches.of(graph, size, seed=3).by_rank), NO_RANK)
    expected = np.sort(ranks, axis=1)[:, :size]
    for simd, name in enumerate(INSTRUCTION_SETS):
        with on_threads(2, instruction_set=simd):
            for each in (graph, built):
                assert np.array_equal(Sketches.of(each, size, seed=3).table, expected), name


def test_sketched_degrees_are_unbiased():
    graph, _ = skewed(1, 1)
    totals = [Sketches.of(graph, 16, seed).degrees.sum() for seed in range(200)]
    assert np.mean(totals) == pytest.approx(graph.degrees.sum(), rel=0.04)


@given(plain_graphs())
def test_sketches_that_are_not_full_are_exact(graph):
    assert np.array_equal(Sketches.of(graph, 16, seed=0).degrees, graph.degrees)


@given(all_graphs(40))
def test_peeling_takes_the_least_degree_and_then_the_least_id(graph):
    built = to_networkx(graph)
    order, keys = peel_one_by_one(graph, graph.degrees, None)
    for node, key in zip(order.tolist(), keys.tolist(), strict=True):
        assert (key, node) == min((d, v) for v, d in built.degree(weight="weight"))
        built.remove_node(node)
    assert not built


@given(st.lists(st.booleans()), st.sampled_from([np.int32, np.int64, float]), st.integers(1, 2))
def test_compressing_keeps_the_masked_values_in_order(flags, dtype, threads):
    mask, values = np.array(flags, bool), np.arange(len(flags), dtype=dtype)
    with on_threads(threads):
        kept = compress(mask, values)
    assert (kept.dtype, kept.tolist()) == (values.dtype, values[mask].tolist())


def test_spreading_from_a_crowd_counts_instead_of_walking(monkeypatch):
    graph = shared([(s, 0) for s in range(20_000)] + [(s, 1 + s // 2) for s in range(20_002)])
    monkeypatch.delattr(neighbors, "spread_to_neighbors")
    spread = graph.spread(ids(range(0, 20_002, 2)))
    assert spread.tolist() == [9_999, 10_000] * 10_000 + [0, 1]
