"""The graphs and options that the metrics other than edge density accept."""

from __future__ import annotations

from relgraph._algorithms.dense.engine.search import Search
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._runtime import current_job


def require_one_side(graph: IdGraph, metric: str) -> None:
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


def refuse_limits(search: Search, metric: str) -> None:
    """For metrics that are searched once, with no way to close in on the optimum."""
    for option in ("tolerance", "time_limit"):
        if getattr(search, option) is not None:
            raise RelgraphError(
                f"{option} does not apply to {metric}, which is peeled just once; leave it out"
            )
