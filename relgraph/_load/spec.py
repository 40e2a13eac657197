"""What a user says to define a graph."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Concatenate, Literal, ParamSpec, TypeVar

from relgraph._errors import RelgraphError
from relgraph._graphs.linking import LinkWeight
from relgraph._help import documented
from relgraph._options import Option, check_all, parameters_of
from relgraph._path.options import MaxFanout, Within
from relgraph._path.parameters import read_parameters

P = ParamSpec("P")
D = TypeVar("D")
G = TypeVar("G")

Kind = Literal["shared", "undirected", "directed", "bipartite"]

_SHARED_ONLY = ("link_weight", "min_shared", "within", "min_weight", "significance")
_BY_ROUTES = ("cosine", "pathsim")


@dataclass(frozen=True, eq=False, kw_only=True)
class GraphSpec:
    path: str = field(kw_only=False)
    kind: Annotated[
        Kind,
        Option(
            'Which graph the path defines. "shared" links two starts that reach the same end. The '
            'others link each start to its ends: "undirected" and "directed" where both are the '
            'same kind of thing, and "bipartite" where they are not.'
        ),
    ] = field(default="shared", kw_only=False)
    max_fanout: MaxFanout = None
    min_shared: Annotated[
        int,
        Option(
            "Link two starts only if they share at least this many ends.", at_least=1, below=2**31
        ),
    ] = 1
    link_weight: Annotated[
        LinkWeight | None,
        Option(
            'Give each link a weight, from the ends that its two starts share. "count" is their '
            'number, and "rarity" counts rare ends for more. The others also allow for how many '
            "ends each start has."
        ),
    ] = None
    weight: Annotated[
        str | None,
        Option(
            "The weight of a row, as an SQL expression over the columns of any one step. A shared "
            'graph then needs the link_weight "cosine" or "pathsim".'
        ),
    ] = None
    combine: Annotated[
        Literal["sum", "max"],
        Option("Whether repeated rows add up their weights, or count as the largest."),
    ] = "sum"
    node_weight: Annotated[
        Any,
        Option(
            "A weight for each node, called its prior, which adds to densities and to the scores "
            "of hubs: a table or query of keys and weights. Other nodes get 0.",
            keys="many",
        ),
    ] = None
    exclude: Annotated[
        Any, Option("Nodes to leave out: a list of keys, or a table or query of them.", keys="many")
    ] = None
    labels: Annotated[
        str | None,
        Option(
            "For a knowledge graph: a table of ids and labels, so that the path can name "
            "predicates by their labels."
        ),
    ] = None
    within: Within = None
    min_weight: Annotated[
        float | None,
        Option("Keep only the links whose link_weight is at least this.", at_least=0, added=1),
    ] = None
    significance: Annotated[
        float | None,
        Option(
            "Keep only the links that chance does not explain. This is the false discovery rate: "
            "with 0.05, about 5% of the links that are kept are due to chance.",
            above=0,
            below=1,
            added=1,
        ),
    ] = None
    names: Annotated[
        str | None,
        Option("Show a name beside each node, from a table such as products(id, title).", added=1),
    ] = None
    params: Annotated[
        Mapping[str, Any] | str | None,
        Option('Values for the $names in the path, as in {"c": "NO"}.', added=1),
    ] = None

    def __post_init__(self) -> None:
        if self.params is not None:  # A copy, since the path may be resolved again.
            object.__setattr__(self, "params", read_parameters(self.params))
        if not isinstance(self.path, str):
            raise RelgraphError(
                f'a path is text, such as "logins(account, device)", not {type(self.path).__name__}'
                "; give a frame a name with db.register() first"
            )
        if self.kind == "shared" and self.weight is not None and self.link_weight not in _BY_ROUTES:
            raise RelgraphError(
                'to weigh the rows of a shared graph, use link_weight="cosine" or "pathsim"; or '
                'use kind="bipartite", in which the rows are the edges'
            )
        for option in _SHARED_ONLY:
            if self.kind != "shared" and getattr(self, option) != getattr(GraphSpec, option):
                raise RelgraphError(
                    f'{option} is for kind="shared"; a {self.kind} graph takes weight, or a filter'
                )
        if self.min_weight is not None and self.link_weight is None:
            raise RelgraphError('min_weight needs a link_weight to compare with, such as "jaccard"')
        if self.combine != "sum" and self.weight is None:
            raise RelgraphError("combine says how weights add up, so give a weight too")

    def measured_by(self, link_weight: LinkWeight) -> GraphSpec:
        """With another `link_weight` and no `min_weight`, and `weight` only if that follows it."""
        if link_weight in _BY_ROUTES:
            return replace(self, link_weight=link_weight, min_weight=None)
        return replace(self, link_weight=link_weight, min_weight=None, weight=None, combine="sum")

    @property
    def one_id_space(self) -> bool:
        """Whether a start and an end with the same key are the same thing."""
        return self.kind in ("undirected", "directed")

    @property
    def two_sided(self) -> bool:
        return self.kind in ("bipartite", "directed")

    @property
    def counts_routes(self) -> bool:
        """Whether it matters how many routes lead from a start to an end."""
        return self.weight is not None or self.link_weight == "pathsim"

    @property
    def weighted(self) -> bool:
        """Whether scores are sums of weights, and so not whole counts."""
        return any(given is not None for given in (self.weight, self.link_weight, self.node_weight))


GRAPH_PARAMETERS = parameters_of(GraphSpec)


def takes_fields_of(
    spec_class: Callable[P, GraphSpec],
) -> Callable[[Callable[[D, GraphSpec], G]], Callable[Concatenate[D, P], G]]:
    """Turn a method that takes a `GraphSpec` into one that takes its fields, and checks them.

    Type checkers and `help` see each field as a parameter. At run time an unknown option is a
    `RelgraphError` that suggests the nearest known one.
    """

    def decorate(method: Callable[[D, GraphSpec], G]) -> Any:
        @functools.wraps(method)
        def checked(self: D, path: str, kind: Kind = "shared", **options: Any) -> G:
            fields = check_all(GRAPH_PARAMETERS, {"kind": kind, **options})
            return method(self, GraphSpec(path, **fields))

        return documented(checked, inspect.signature(spec_class), GRAPH_PARAMETERS)

    return decorate
