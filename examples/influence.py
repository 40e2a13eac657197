"""Do hubs spread a message as far as the seeds that an influence maximiser picks?

    python examples/influence.py FOLDER "paper_author(author_id, paper_id)"

Under the weighted cascade model, a node that hears the message passes it to each neighbour with a
chance of 1 ÷ that neighbour's degree. The maximiser is reverse influence sampling, which needs the
built graph. Hubs do not; the graph is built here only to judge them.
"""

import argparse

import numpy as np
from scipy import sparse

import relgraph


def cascades(chances, runs, nodes, rng):
    """Spread from each node in its run. Returns a matrix of who was reached in which run."""
    shape = (runs.max() + 1, chances.shape[0])
    reached = sparse.csr_array(shape, dtype=bool)
    while len(nodes):
        new = sparse.csr_array((np.ones(len(nodes), bool), (runs, nodes)), shape) > reached
        reached, (runs, nodes) = reached + new, new.nonzero()
        tries = chances[nodes].tocoo()
        passed = rng.random(tries.nnz) < tries.data
        runs, nodes = runs[tries.row[passed]], tries.col[passed]
    return reached


def spread(chances, seeds, runs, rng):
    """How many nodes these seeds reach on average, themselves included."""
    return np.mean([cascades(chances, np.zeros_like(seeds), seeds, rng).nnz for _ in range(runs)])


def reverse_influence_seeds(chances, count, samples, rng):
    """Sample who could have reached a random node, and cover most of those sets greedily."""
    backward, targets = chances.T.tocsr(), rng.integers(chances.shape[0], size=samples)
    batches = np.array_split(targets, samples // 1000 + 1)  # They keep the memory small.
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


def compare(graph, share, runs, samples):
    """The spread of each way of choosing this share of the nodes as seeds."""
    rng, adjacency = np.random.default_rng(0), graph.to_scipy()
    rows = {node: row for row, (node,) in enumerate(adjacency.nodes.fetchall())}
    chances = adjacency.matrix @ sparse.diags(1 / np.maximum(adjacency.matrix.sum(axis=0), 1))
    count = max(1, round(share * len(rows)))
    choices = {"reverse influence sampling": reverse_influence_seeds(chances, count, samples, rng)}
    for by in ("degree", "h_index"):
        for method in ("auto", "sketch"):
            hubs = graph.hubs(count, by, method).fetchall()[:count]  # Ties would add seeds.
            choices[f"hubs by {by}, {method}"] = np.array([rows[hub[0]] for hub in hubs])
    choices["random"] = rng.choice(len(rows), count, replace=False)
    return {name: spread(chances, seeds, runs, rng) for name, seeds in choices.items()}


def main():
    parser = argparse.ArgumentParser(description="Compare hubs with other seeds of a cascade.")
    parser.add_argument("folder", help="a folder of tables, or a DuckDB file")
    parser.add_argument("path", help='such as "paper_author(author_id, paper_id)"')
    parser.add_argument("--kind", choices=["shared", "undirected"], default="shared")
    parser.add_argument("--share", type=float, default=0.05, help="of the nodes, as seeds")
    parser.add_argument("--runs", type=int, default=200, help="cascades for each set of seeds")
    parser.add_argument("--samples", type=int, default=100_000, help="use fewer on dense graphs")
    arguments = parser.parse_args()
    graph = relgraph.connect(arguments.folder).graph(arguments.path, kind=arguments.kind)
    spreads = compare(graph, arguments.share, arguments.runs, arguments.samples)
    for name, reached in spreads.items():
        share = reached / spreads["reverse influence sampling"]
        print(f"{name:<28}{reached:>10,.0f}{share:>7.0%}")


if __name__ == "__main__":
    main()
