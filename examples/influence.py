"""Do hubs spread a message as far as the seeds that an influence maximiser picks?

    python examples/influence.py FOLDER "paper_author(author_id, paper_id)"

Under the weighted cascade model, a node that hears the message passes it to each neighbour with a
chance of 1 ÷ that neighbour's degree. The maximiser is reverse influence sampling, which needs the
built graph. Hubs and PageRank do not; the graph is built here only to judge them.
"""

import argparse

import numpy as np
from scipy import sparse

import relgraph

BEST = "reverse influence sampling"


def cascades(chances, runs, nodes, rng):
    """Spread from each node in its run. Returns a matrix of who was reached in which run.

    Each link is a stretch of a line, and passes the message if a random point falls on it. So a
    step costs as much as the links that pass, however many fail.
    """
    line = np.append(0, np.cumsum(-np.log1p(-np.minimum(chances.data, 1 - 1e-6))))
    firsts, lengths = line[chances.indptr[:-1]], np.diff(line[chances.indptr])
    shape = (runs.max() + 1, chances.shape[0])
    reached = sparse.csr_array(shape, dtype=bool)
    while len(nodes):
        new = sparse.csr_array((np.ones(len(nodes), bool), (runs, nodes)), shape) > reached
        reached, (runs, nodes) = reached + new, new.nonzero()
        runs, nodes = np.repeat([runs, nodes], rng.poisson(lengths[nodes]), axis=1)
        points = firsts[nodes] + lengths[nodes] * rng.random(len(nodes))
        nodes = chances.indices[np.searchsorted(line[1:-1], points, side="right")]
    return reached


def spread(chances, seeds, runs, rng):
    """How many nodes these seeds reach on average, themselves included."""
    each = np.repeat(np.arange(runs), len(seeds))
    return cascades(chances, each, np.tile(seeds, runs), rng).nnz / runs


def reverse_influence_seeds(chances, count, samples, rng):
    """Sample who could have reached a random node, and cover most of those sets greedily."""
    backward, targets = chances.T.tocsr(), rng.integers(chances.shape[0], size=samples)
    batches = np.array_split(targets, samples // 20_000 + 1)  # They keep the memory small.
    parts = [cascades(backward, np.arange(len(part)), part, rng) for part in batches]
    sets = sparse.csr_array(sparse.vstack(parts))
    sets_of, gains, covered = sets.T.tocsr(), sets.sum(axis=0), np.zeros(samples, bool)
    seeds = []
    for _ in range(count):
        seeds.append(gains.argmax())
        own = sets_of[[seeds[-1]]].indices
        gains -= sets[own[~covered[own]]].sum(axis=0)
        gains[seeds[-1]], covered[own] = -1, True
    return np.array(seeds)


def seed_choices(graph, share, samples, rng):
    """The chance of each link, and each way of choosing this share of the nodes as seeds."""
    adjacency = graph.to_scipy()
    rows = {node: row for row, (node,) in enumerate(adjacency.nodes.fetchall())}
    chances = adjacency.matrix @ sparse.diags(1 / np.maximum(adjacency.matrix.sum(axis=0), 1))
    count = max(1, round(share * len(rows)))
    rankings = {
        f"hubs by {by}, {method}": graph.hubs(count, by, method)
        for by in ("degree", "h_index")
        for method in ("auto", "sketch")
    }
    rankings["pagerank"] = graph.pagerank()
    choices = {BEST: reverse_influence_seeds(chances, count, samples, rng)}
    for name, ranking in rankings.items():
        best = ranking.order("rank, node").limit(count)  # Ties would add seeds.
        choices[name] = np.array([rows[node] for node, *_ in best.fetchall()])
    choices["random"] = rng.choice(len(rows), count, replace=False)
    return chances, choices


def compare(graph, share, runs, samples):
    """The spread of each way of choosing seeds."""
    rng = np.random.default_rng(0)
    chances, choices = seed_choices(graph, share, samples, rng)
    return {name: spread(chances, seeds, runs, rng) for name, seeds in choices.items()}


def main():
    parser = argparse.ArgumentParser(description="Compare hubs with other seeds of a cascade.")
    parser.add_argument("folder", help="a folder of tables, or a DuckDB file")
    parser.add_argument("path", help='such as "paper_author(author_id, paper_id)"')
    parser.add_argument("--kind", choices=["shared", "undirected"], default="shared")
    parser.add_argument("--share", type=float, default=0.05, help="of the nodes, as seeds")
    parser.add_argument("--runs", type=int, default=200, help="cascades for each set of seeds")
    parser.add_argument("--samples", type=int, default=100_000, help="for the maximiser")
    arguments = parser.parse_args()
    graph = relgraph.connect(arguments.folder).graph(arguments.path, kind=arguments.kind)
    spreads = compare(graph, arguments.share, arguments.runs, arguments.samples)
    for name, reached in spreads.items():
        share = reached / spreads[BEST]
        print(f"{name:<28}{reached:>10,.0f}{share:>7.0%}")


if __name__ == "__main__":
    main()
