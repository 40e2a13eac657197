"""The options that `densest` and `dense_subgraphs` share: a metric, and how to search by it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, TypedDict, TypeVar, get_type_hints

from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.edge import EdgeDensity, Fraudar
from relgraph._algorithms.dense.metrics.p_mean import PowerMean
from relgraph._algorithms.dense.metrics.size_power import SizePower
from relgraph._algorithms.dense.metrics.suspiciousness import Suspiciousness
from relgraph._algorithms.dense.metrics.user_metric import Metric, UserDensity
from relgraph._algorithms.dense.planner import DENSEST
from relgraph._errors import RelgraphError
from relgraph._functions.formulas import SqlFormula
from relgraph._functions.stream import Delta, EdgesPerNode
from relgraph._functions.table import Seed, SketchCount, SketchSize
from relgraph._options import Option

F = TypeVar("F", bound=Callable[..., Any])

_OWNERS = {
    "clique_size": "clique",
    "p": "p_mean",
    "alpha": "size_power",
    "size_function": "size_power",
    "node_score": "suspiciousness",
    "link_score": "suspiciousness",
}
"""The metric that each of these options belongs to."""
_MIN_SKETCH_SIZE_IN_ROUNDS = 8
"""More than for edge density: an intersection of two sketches rests on only part of each."""

Method = Annotated[
    Literal["auto", "sketch", "peel", "batch", "sparsify", "sample", "stream", "exact", "greedy++"],
    Option(
        'How to search. "auto" chooses by the size of the graph, and "exact" proves the '
        'optimum. "peel" removes the weakest nodes one by one, "batch" does so in parallel '
        'rounds, and "greedy++" again and again. "sketch" peels by estimated degrees, and '
        '"sparsify" solves a sample of the links. "sample" and "stream" scan a table that is '
        "too large to load."
    ),
]
MetricChoice = Annotated[
    Literal["edge", "triangle", "clique", "p_mean", "size_power", "fraudar", "suspiciousness"]
    | Metric,
    Option(
        'What makes a set dense. "edge", "triangle" and "clique" count those, and divide by '
        'the number of nodes. "p_mean" is a mean of the degrees, and "size_power" divides the '
        'edges by a power of the size. "fraudar" discounts popular ends, and "suspiciousness" '
        "adds up scores of your own."
    ),
]


class DenseOptions(TypedDict, total=False):
    """In the order of their positions in SQL. `Search` has the defaults that are not None."""

    clique_size: Annotated[
        int | None,
        Option('For the metric "clique": how many nodes a clique has.', at_least=2, at_most=32),
    ]
    p: Annotated[
        float | None,
        Option(
            'For the metric "p_mean": the power of the mean. A high one favours sets with hubs, '
            "and a low one sets in which every degree is high."
        ),
    ]
    alpha: Annotated[
        float | None,
        Option(
            'For the metric "size_power": divide the edges by the size to this power. A higher '
            "one gives smaller sets.",
            at_least=0,
            at_most=32,
        ),
    ]
    size_function: Annotated[
        Callable[[int], float] | None,
        Option(
            'For the metric "size_power", in Python only: a function of the size to divide by, in '
            "place of alpha."
        ),
    ]
    seed: Seed
    tolerance: Annotated[
        float | None,
        Option(
            "Search until the density is proven to be within this share of the best: 0.01 means "
            "1%, and 0 asks for the optimum.",
            at_least=0,
            below=1,
        ),
    ]
    epsilon: Annotated[
        float | None,
        Option(
            "How coarse the rounds of peeling or the samples are. A larger value is faster and "
            'guarantees less. It is 0.1 by default, or 1 for the method "sparsify".',
            at_least=0,
        ),
    ]
    global_pruning: Annotated[
        bool,
        Option("In each round, also drop the nodes whose degree is below the best density so far."),
    ]
    local_pruning: Annotated[
        bool, Option("Between rounds, drop the nodes whose degree is below the present density.")
    ]
    refine: Annotated[
        bool,
        Option("After the rounds, peel the nodes that were not ruled out again, in finer steps."),
    ]
    sketch_size: SketchSize
    min_sketch_size: Annotated[
        int | None,
        Option(
            "Rebuild the sketches when peeling leaves them fewer entries than this. It is 4 by "
            "default for edge density, and 8 for other metrics.",
            at_least=1,
        ),
    ]
    sketches: SketchCount
    delta: Delta
    edges_per_node: EdgesPerNode
    passes: Annotated[
        int,
        Option(
            'For the method "greedy++": the most times to peel.', at_least=1, below=2**31, added=1
        ),
    ]
    node_score: Annotated[
        str | None,
        Option(
            'For the metric "suspiciousness": what a node is worth, as an SQL expression over '
            "prior and degree.",
            added=1,
        ),
    ]
    link_score: Annotated[
        str | None,
        Option(
            'For the metric "suspiciousness": what a link is worth, as an SQL expression over '
            "weight, min_degree and max_degree. A bipartite graph has start_degree and end_degree "
            "in place of the last two.",
            added=1,
        ),
    ]


def with_dense_options(after: Mapping[str, Sequence[str]]) -> Callable[[F], F]:
    """Spell out a function's `**options` in its signature, which all three front ends read.

    They follow its own parameters, but for those that `after` places behind one of the options.
    """

    def declare(compute: F) -> F:
        hints = get_type_hints(DenseOptions, include_extras=True)
        own = dict(inspect.signature(compute).parameters)
        rest, shared = own.pop("options"), []
        for name in hints:
            default = getattr(Search, name, None)
            shared.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=default))
            shared += [own.pop(follower) for follower in after.get(name, ())]
        del compute.__annotations__[rest.name]
        compute.__annotations__.update(hints)
        compute.__signature__ = inspect.Signature([*own.values(), *shared])  # type: ignore[attr-defined]
        return compute

    return declare


def metric_and_search(metric: str | Metric, **options: Any) -> tuple[Density, Search]:
    """What a call's options stand for, or a refusal of those that do not go together."""
    of_metric = {name: options.pop(name, None) for name in _OWNERS}
    search = Search(**options)
    DENSEST.refuse_foreign(search)
    if search.min_sketch_size > search.sketch_size:
        raise RelgraphError(
            f"min_sketch_size is {search.min_sketch_size}, but a sketch starts with "
            f"sketch_size={search.sketch_size} entries; choose a smaller min_sketch_size"
        )
    for option, owner in _OWNERS.items():
        if of_metric[option] is not None and metric != owner:
            raise RelgraphError(
                f'{option} belongs to metric="{owner}"; choose that, or leave it out'
            )
    chosen = _chosen_metric(metric, **of_metric)
    in_rounds = search.method == "sketch" and not isinstance(chosen, EdgeDensity)
    if in_rounds and options.get("min_sketch_size") is None:
        search = replace(
            search, min_sketch_size=min(_MIN_SKETCH_SIZE_IN_ROUNDS, search.sketch_size)
        )
    return chosen, search


def _chosen_metric(
    metric: str | Metric,
    clique_size: int | None,
    p: float | None,
    alpha: float | None,
    size_function: Callable[[int], float] | None,
    node_score: str | None,
    link_score: str | None,
) -> Density:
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
        case "suspiciousness":
            if node_score is None and link_score is None:
                raise RelgraphError(
                    'metric="suspiciousness" needs node_score or link_score, as in '
                    'link_score="weight / ln(end_degree + 5)"'
                )
            return Suspiciousness(
                None if node_score is None else SqlFormula("node_score", node_score),
                None if link_score is None else SqlFormula("link_score", link_score),
            )
    return Fraudar() if metric == "fraudar" else EdgeDensity()
