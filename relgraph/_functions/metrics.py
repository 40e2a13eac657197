"""The options that choose a density metric."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Literal

from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.edge import EdgeDensity, Fraudar
from relgraph._algorithms.dense.metrics.p_mean import PowerMean
from relgraph._algorithms.dense.metrics.size_power import SizePower
from relgraph._algorithms.dense.metrics.user_metric import Metric, UserDensity
from relgraph._errors import RelgraphError
from relgraph._options import Option

MetricChoice = Annotated[
    Literal["edge", "triangle", "clique", "p_mean", "size_power", "fraudar"] | Metric,
    Option("What makes a set of nodes dense."),
]
CliqueSize = Annotated[
    int | None, Option('For "clique": how many nodes a clique has.', at_least=2, at_most=32)
]
Power = Annotated[float | None, Option('For "p_mean": the power of the mean of the degrees.')]
Alpha = Annotated[
    float | None,
    Option('For "size_power": the power of the size that divides.', at_least=0, at_most=32),
]
SizeFunction = Annotated[
    Callable[[int], float] | None, Option('For "size_power", in Python: instead of alpha.')
]


def chosen_metric(
    metric: str | Metric,
    clique_size: int | None = None,
    p: float | None = None,
    alpha: float | None = None,
    size_function: Callable[[int], float] | None = None,
) -> Density:
    for option, value, owner in (
        ("clique_size", clique_size, "clique"),
        ("p", p, "p_mean"),
        ("alpha", alpha, "size_power"),
        ("size_function", size_function, "size_power"),
    ):
        if value is not None and metric != owner:
            raise RelgraphError(
                f'{option} belongs to metric="{owner}"; choose that, or leave it out'
            )
    match metric:
        case Metric():
            return UserDensity(metric)
        case "triangle":
            return CliqueDensity(3)
        case "clique":
            if clique_size is None:
                raise RelgraphError('metric="clique" needs clique_size, as in clique_size=4')
            return CliqueDensity(clique_size) if clique_size > 2 else EdgeDensity()
        case "p_mean":
            if p is None:
                raise RelgraphError('metric="p_mean" needs p, as in p=2')
            return PowerMean(p)
        case "size_power" if size_function is None and alpha is not None:
            return SizePower.of(alpha)
        case "size_power" if size_function is not None and alpha is None:
            return SizePower(size_function)
        case "size_power":
            raise RelgraphError(
                'metric="size_power" needs either alpha, as in alpha=1.5, or size_function'
            )
    return Fraudar() if metric == "fraudar" else EdgeDensity()
