"""A Spark session that can be asked about graphs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NoReturn, TypeVar

from pyspark.sql import DataFrame, SparkSession

from relgraph._errors import RelgraphError, did_you_mean
from relgraph._functions import FUNCTIONS, Function, degrees, densest, hubs
from relgraph._load import GRAPH_PARAMETERS, GraphSpec, JoinPlan
from relgraph._load.many import PARTITION_BY, ManyPlans, checked_paths
from relgraph._load.spec import takes_fields_of
from relgraph._options import Parameter, changed_options, check_all
from relgraph._path import Catalog
from relgraph._path.options import PathOptions
from relgraph._spark.calls import GraphCall
from relgraph._spark.catalog import SparkCatalog, as_query_error
from relgraph._spark.cluster import Cluster, in_bytes
from relgraph._spark.local_graphs import Engine
from relgraph._spark.many import ManyCall
from relgraph._spark.results import SparkSubgraph

R = TypeVar("R")

_DEFAULT_BUDGET = "1GiB"
_GRAPH_OPTIONS = ("kind", "max_fanout", "weight", "combine", "labels", "params")
_DENSEST_OPTIONS = ("metric", "method", "seed", "epsilon", "delta", "sketch_size", "sketches")


class UnsupportedCall(RelgraphError, AttributeError):
    """Also an AttributeError, so that `hasattr` and notebooks work."""


class SparkGraph:
    """The graph that a path defines. Each call reads the tables as they are then."""

    def __init__(self, database: SparkDatabase, spec: GraphSpec) -> None:
        self._database, self._spec = database, spec
        self._text = self._plan().text

    def densest(self, *arguments: Any, **options: Any) -> SparkSubgraph:
        """`Graph.densest`, for metric="edge"."""
        checked = _checked(densest.densest, arguments, options)
        _refuse_others(densest.densest.parameters, checked, _DENSEST_OPTIONS)
        return self._call(GraphCall.densest, checked)

    def degrees(self, *arguments: Any, **options: Any) -> DataFrame:
        """`Graph.degrees`."""
        return self._call(GraphCall.degrees, _checked(degrees.degrees, arguments, options))

    def hubs(self, *arguments: Any, **options: Any) -> DataFrame:
        """`Graph.hubs`."""
        return self._call(GraphCall.hubs, _checked(hubs.hubs, arguments, options))

    def __getattr__(self, name: str) -> NoReturn:
        raise UnsupportedCall(
            f"{name}() is not supported on Spark for one graph, which has degrees(), hubs() and "
            "densest(); db.graphs(path, partition_by=…) has every function"
        )

    def __repr__(self) -> str:
        return f"<relgraph graph on Spark, {self._spec.kind}: {self._text}>"

    def _plan(self) -> JoinPlan:
        spec = self._spec
        plan = JoinPlan.of(spec, SparkCatalog(self._database.session), reads_times=False)
        if any(path.options != PathOptions() for path in plan.paths):
            raise RelgraphError(
                "with (…) is not supported on Spark; give max_fanout as an option of the graph, "
                "or connect to DuckDB, which follows every option"
            )
        has_joins = len(plan.steps) > len(plan.paths)
        if spec.weight is not None and (spec.kind == "shared" or has_joins):
            raise RelgraphError(
                "on Spark, weight needs a path of one step, and a graph that is not shared; join "
                "the tables in a query, (SELECT …)(a, b), or connect to DuckDB"
            )
        if spec.kind == "shared" and spec.max_fanout and has_joins:
            raise RelgraphError(
                "on Spark, max_fanout on a shared graph needs paths of one step; join the tables "
                "in a query, (SELECT …)(a, b), or filter the crowded ends out with […]"
            )
        return plan

    def _call(self, method: Callable[[GraphCall], R], options: Mapping[str, Any]) -> R:
        with Cluster(self._database.session, self._database.driver_budget) as cluster:
            return method(GraphCall(self._plan(), cluster, options))


class SparkGraphs:
    """The graphs of a table's partitions, or of a list of paths. Each must fit one task.

    They have every function of a local graph. Each call reads the tables as they are then.
    """

    def __init__(self, database: SparkDatabase, resolve: Callable[[Catalog], ManyPlans]) -> None:
        self._database, self._resolve = database, resolve
        self._many()  # A mistake in a path is reported now, not at the first call.

    def __getattr__(self, name: str) -> Callable[..., DataFrame]:
        functions = {function.name: function for function in FUNCTIONS}
        if name not in functions:
            raise UnsupportedCall(
                f'graphs have no function "{name}"{did_you_mean(name, functions)}'
            )
        function, database = functions[name], self._database

        def call(*arguments: Any, **options: Any) -> DataFrame:
            checked = _checked(function, arguments, options)
            with Cluster(database.session, database.driver_budget) as cluster:
                return ManyCall(database.engine, self._many(), cluster, function, checked).rows()

        call.__name__, call.__doc__ = name, function.doc
        return call

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(function.name for function in FUNCTIONS)]

    def _many(self) -> ManyPlans:
        return self._resolve(SparkCatalog(self._database.session))


class SparkDatabase:
    """`relgraph.connect(spark_session)` makes one. It changes no setting of the session."""

    def __init__(self, session: object, driver_budget: int | str | None, engine: Engine) -> None:
        if type(session).__module__.startswith("pyspark.sql.connect"):
            raise RelgraphError(
                "Spark Connect is not supported; run the program with spark-submit, or build the "
                "session with master() instead of remote()"
            )
        if not isinstance(session, SparkSession):
            raise RelgraphError(
                f"cannot connect to a {type(session).__name__}; give the SparkSession itself"
            )
        self.session, self.engine = session, engine
        budget = _DEFAULT_BUDGET if driver_budget is None else driver_budget
        self.driver_budget = in_bytes(budget, "driver_budget")

    @takes_fields_of(GraphSpec)
    def graph(self, spec: GraphSpec) -> SparkGraph:
        """The graph that a path defines.

        Spark follows the options kind, max_fanout, weight, combine, labels and params.
        """
        _refuse_others(GRAPH_PARAMETERS, vars(spec), _GRAPH_OPTIONS)
        return SparkGraph(self, spec)

    def graphs(
        self,
        paths: str | Iterable[str],
        partition_by: str | None = None,
        **options: Any,
    ) -> SparkGraphs:
        """`Database.graphs`. The executors answer for each graph, and follow every option."""
        spec = GraphSpec("", **check_all(GRAPH_PARAMETERS, options))
        paths, partition_by = checked_paths(paths), PARTITION_BY.check(partition_by)
        return SparkGraphs(self, partial(ManyPlans.of, spec, paths, partition_by))

    def register(self, name: str, frame: Any) -> SparkDatabase:
        """Let paths use a Spark, pandas or Arrow frame by this name, as a temporary view."""
        with as_query_error():
            rows = frame if isinstance(frame, DataFrame) else self.session.createDataFrame(frame)
            rows.createOrReplaceTempView(SparkCatalog(self.session).quote_name(name))
        return self

    def close(self) -> None:
        """Does nothing: the Spark session belongs to the caller, and stays open."""

    def __enter__(self) -> SparkDatabase:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __getattr__(self, name: str) -> NoReturn:
        raise UnsupportedCall(
            f"{name} is not supported on Spark; it has graphs(), graph() and register()"
        )


def _checked(
    function: Function[..., Any], arguments: Sequence[Any], options: Mapping[str, Any]
) -> dict[str, Any]:
    return check_all(function.parameters, function.by_name(arguments, options))


def _refuse_others(
    parameters: Iterable[Parameter], checked: Mapping[str, Any], supported: Collection[str]
) -> None:
    for name in changed_options(parameters, checked):
        if name not in supported:
            raise RelgraphError(
                f"{name} is not supported on Spark; the options here are "
                f"{', '.join(supported)}. db.graphs(path, partition_by=…) follows them all"
            )
