"""Small graphs for tests of the layers below the front ends, with brute-force twins."""

import csv
from itertools import combinations

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from relgraph._cost_model import CostModel
from relgraph._graphs import Csr, ExplicitGraph, MatchingGraph, SharedGraph
from relgraph._graphs.rule import LinkRule, Strength
from relgraph._runtime import Job


def ids(values):
    return np.array(list(values), np.int32)


def on_threads(threads, **options):
    """A context in which kernels use this many threads, however small the work."""
    return Job(threads=threads, parallel_work=0, **options).activated()


def with_costs(**constants):
    """A context in which plans are chosen by another cost model."""
    return Job(costs=CostModel(**constants)).activated()


def explicit(edges, node_count=None, weights=None):
    first, second = ids(edge[0] for edge in edges), ids(edge[1] for edge in edges)
    if node_count is None:
        node_count = max(first.max(initial=-1), second.max(initial=-1)) + 1
    weights = None if weights is None else np.array(weights, np.int64)
    return ExplicitGraph.from_edges(first, second, int(node_count), weights)


def shared(*steps, min_shared=1, end_weights=None, **options):
    """The shared graph of one path, each step a list of (in, out) pairs of small integers."""
    sizes = [max((pair[0] for pair in steps[0]), default=-1) + 1]
    for index, step in enumerate(steps):
        onward = [pair[0] for later in steps[index + 1 : index + 2] for pair in later]
        sizes.append(max([pair[1] for pair in step] + onward, default=-1) + 1)
    levels = tuple(np.cumsum([0, *sizes]).tolist())
    rows = ids(levels[index] + a for index, step in enumerate(steps) for a, _ in step)
    columns = ids(levels[index + 1] + b for index, step in enumerate(steps) for _, b in step)
    forward = Csr.from_pairs(rows, columns, (levels[-1], levels[-1]))
    whole = MatchingGraph.from_forward(forward, levels, ids(range(sizes[-1])))
    rule = LinkRule(min_shared)
    if end_weights is not None:
        rule = LinkRule(
            min_shared, strength=Strength("sum", end_weights=end_weights), weight="strength"
        )
    graph = SharedGraph(matching=whole, rule=rule, **options)
    return graph.take(ids(range(sizes[0])), np.ones(sizes[-1], bool))


def to_networkx(graph):
    """The graph, built by brute force from what it stores, with a weight on each edge."""
    built = nx.empty_graph(graph.node_count)
    if isinstance(graph, ExplicitGraph):
        csr = graph.adjacency
        weights = np.ones(len(csr.targets), int) if csr.weights is None else csr.weights
        rows = np.repeat(range(csr.row_count), csr.lengths)
        built.add_weighted_edges_from(np.stack([rows, csr.targets, weights], axis=1).tolist())
        return built

    def ends_of(vertex):
        if vertex >= graph.matching.first_end:
            return {vertex - graph.matching.first_end}
        return set().union(*map(ends_of, graph.matching.forward.row(vertex).tolist()))

    ends = [ends_of(start) for start in built]
    for a, b in combinations(built, 2):
        if len(common := ends[a] & ends[b]) >= graph.rule.min_shared:
            weight = graph.rule.end_weights[list(common)].sum() if graph.weighted else 1
            built.add_edge(a, b, weight=int(weight))
    return built


def pair_lists(first, second, max_size=30):
    pair = st.tuples(st.integers(0, first - 1), st.integers(0, second - 1))
    return st.lists(pair, max_size=max_size)


@st.composite
def explicit_graphs(draw, max_nodes=9, weighted=False):
    edges = draw(pair_lists(max_nodes, max_nodes, 4 * max_nodes))
    weights = [draw(st.integers(0, 9)) for _ in edges] if weighted else None
    return explicit(edges, weights=weights)


@st.composite
def shared_graphs(draw, max_nodes=9, weighted=False, min_shared=1):
    depth = 1 if weighted or min_shared > 1 else draw(st.integers(1, 3))
    steps = [draw(pair_lists(max_nodes if i == 0 else 6, 6, 2 * max_nodes)) for i in range(depth)]
    weights = np.array([draw(st.integers(1, 9)) for _ in range(6)]) if weighted else None
    return shared(*steps, end_weights=weights, min_shared=min_shared)


def plain_graphs(max_nodes=9):
    return explicit_graphs(max_nodes) | shared_graphs(max_nodes)


def all_graphs(max_nodes=9):
    return st.one_of(
        plain_graphs(max_nodes),
        explicit_graphs(max_nodes, weighted=True),
        shared_graphs(max_nodes, weighted=True),
        shared_graphs(max_nodes, min_shared=2),
        shared_graphs(max_nodes, weighted=True, min_shared=2),
    )


def expected_rows(data, *kinds):
    """The rows of the public data's table of right answers, for graphs of these kinds."""
    with open(data / "expected.csv", newline="") as file:
        return [row for row in csv.DictReader(file) if row["kind"] in kinds]
