"""Which metrics and options go with directions, and with samples of edges."""

from __future__ import annotations

from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.search import Search
from relgraph._errors import RelgraphError


def check_options(metric: Density, search: Search, *, directed: bool) -> None:
    """Refuse what would otherwise be ignored."""
    method = f'method="{search.method}"'
    if search.method in ("sample", "stream"):
        if metric.name != "edge":
            raise RelgraphError(f'{method} takes only metric="edge"; use method="auto"')
        if not search.epsilon:
            raise RelgraphError(f"{method} peels in rounds, so epsilon must be above 0")
    if search.method == "sparsify" and not search.epsilon:
        raise RelgraphError(f'{method} needs an epsilon above 0; for no error, use method="exact"')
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
    elif not (search.global_pruning and search.local_pruning):
        raise RelgraphError(
            "global_pruning and local_pruning do not apply to a directed graph; leave them out"
        )
