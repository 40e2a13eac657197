"""Right answers for small graphs, from all their subsets."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
from graph_builders import to_networkx
from hypothesis import strategies as st


def weight_of(graph, clique_size=2):
    """A function from nodes to the exact weight of their edges and priors, or their cliques."""
    built = to_networkx(graph)
    if clique_size > 2:
        links = [(set(c), 1) for c in nx.enumerate_all_cliques(built) if len(c) == clique_size]
    else:
        links = [({a, b}, w * Fraction(graph.unit)) for a, b, w in built.edges(data="weight")]
        if graph.priors is not None:
            links += [({node}, Fraction(prior)) for node, prior in enumerate(graph.priors)]
    return lambda nodes: Fraction(sum(weight for link, weight in links if link.issubset(nodes)))


def largest_densest(nodes, weight):
    sets = (list(s) for size in range(len(nodes), 0, -1) for s in combinations(nodes, size))
    best = max(sets, key=lambda s: weight(s) / len(s), default=[])
    return (best, weight(best) / len(best)) if weight(best) else ([], 0)


def all_groups(graph, clique_size=2):
    """Each group and its density, by taking out the largest densest set again and again."""
    weight, built = weight_of(graph, clique_size), to_networkx(graph)
    left, groups = list(built), []
    while True:
        nodes, density = largest_densest(left, weight)
        if not nodes:
            return sorted(groups, key=lambda group: (-group[1], -len(group[0]), group[0]))
        groups += [(sorted(c), density) for c in nx.connected_components(built.subgraph(nodes))]
        left = [node for node in left if node not in nodes]


@st.composite
def maybe_with_priors(draw, graphs):
    graph = draw(graphs)
    if draw(st.booleans()):
        return graph
    prior = st.sampled_from([0, 0, 0.375, 1, 2.5])
    priors = np.array([draw(prior) for _ in range(graph.node_count)], float)
    return replace(graph, priors=priors)


def clique(nodes):
    return list(combinations(nodes, 2))


def graph_of(db, edges, kind="undirected", **options):
    rows = ", ".join(map(str, edges))
    columns = ", ".join(["a", "b", "w"][: len(edges[0])])
    db.sql(f"CREATE OR REPLACE TABLE edges AS FROM (VALUES {rows}) t({columns})")
    return db.graph("edges(a, b)", kind=kind, **options)


def nodes_of(found):
    return sorted(row[0] for row in found.nodes.fetchall())
