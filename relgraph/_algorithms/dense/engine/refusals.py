"""The metrics, options and kinds of graph that do not go together."""

from __future__ import annotations

from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.search import Search
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._runtime import current_job


def check_options(metric: Density, search: Search, *, directed: bool) -> None:
    """Refuse what can be refused before any row is read."""
    method = f'method="{search.method}"'
    if search.method in ("sample", "stream"):
        if metric.name != "edge":
            raise RelgraphError(f'{method} takes only metric="edge"; use method="auto"')
        if not search.epsilon:
            raise RelgraphError(f"{method} peels in rounds, so epsilon must be above 0")
        if search.sampling == "paper" and search.epsilon >= 1:
            raise RelgraphError('sampling="paper" needs an epsilon below 1, such as 0.5')
    if search.method == "sparsify" and not search.epsilon:
        raise RelgraphError(f'{method} needs an epsilon above 0; for no error, use method="exact"')
    if search.method == "sketch" and metric.name == "fraudar":
        raise RelgraphError(f'{method} cannot follow the weights of fraudar; use method="auto"')
    if search.assume_shuffled and metric.name != "edge":
        raise RelgraphError('assume_shuffled needs metric="edge", which can be streamed')
    if not directed:
        if search.delta != Search.delta:
            raise RelgraphError('delta spaces the guesses of |S| ÷ |T|; it needs kind="directed"')
    elif metric.name != "edge":
        raise RelgraphError(
            f'metric="{metric.name}" is not defined on a directed graph; use metric="edge", or '
            'kind="undirected" to ignore directions'
        )
    elif search.method in ("sketch", "sparsify"):
        raise RelgraphError(
            f"{method} can miss the densest pair of a directed graph altogether; use "
            'method="auto", or "sample" or "stream" to sample'
        )
    elif search.method == "greedy++":
        raise RelgraphError(f'{method} is not defined on a directed graph; use method="auto"')
    elif not (search.global_pruning and search.local_pruning):
        raise RelgraphError(
            "global_pruning and local_pruning do not apply to a directed graph; leave them out"
        )


def require_one_side(graph: IdGraph, metric: str) -> None:
    """Refuse a bipartite or directed graph."""
    if graph.two_sided:
        kind = "directed" if graph.directed else "bipartite"
        raise RelgraphError(
            f'{metric} does not apply to kind="{kind}"; use kind="undirected" or kind="shared", '
            'or metric="edge"'
        )


def plain_links(graph: IdGraph, metric: str) -> IdGraph:
    """The graph without its weights and priors, with a warning if it had any."""
    require_one_side(graph, metric)
    if graph.weighted or graph.priors is not None:
        current_job().warnings.append(
            f"{metric} counts each link as 1, so it ignores weight, link_weight and node_weight"
        )
    return graph.unweighted()
