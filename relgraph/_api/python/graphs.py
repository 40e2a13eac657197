"""Many graphs that users ask one question."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import chain
from typing import TYPE_CHECKING, Any

import pyarrow as pa
from duckdb import DuckDBPyRelation

from relgraph._api.columns import ROW
from relgraph._api.many_wires import Family, typed_keys, wires_of_families
from relgraph._api.python.calls import advising_refresh, keyed_rows, read_argument
from relgraph._api.session import Session
from relgraph._errors import counted
from relgraph._functions import FUNCTIONS, Function
from relgraph._functions.many import ManyRun, columns_of_many
from relgraph._functions.many_arguments import ArgumentsByPart, naming_things
from relgraph._help import documented
from relgraph._load import GraphSource, GraphSpec
from relgraph._load.many import ManyPlans, ManySource, load_many
from relgraph._options import check_all
from relgraph._path import DuckDBCatalog
from relgraph._quoting import quote_name

_FOR_EACH_GRAPH = (
    "It asks `Graph.{}` of each graph, and returns one relation.\n"
    "The columns `path` and `partition` come first, as `Graphs` describes."
)


@dataclass(frozen=True)
class ManyResult:
    rows: DuckDBPyRelation
    summary: str


class Graphs:
    """Many graphs that are asked each question together. `Database.graphs` makes them.

    They have the methods of a `Graph`, except for its report and exports. Each returns one
    relation, whose rows for any one graph are those that the call on that graph alone gives. The
    tables are read at the first question, and kept until `refresh()`.

    Columns:
        path: First, if a list of paths was given: the path as it was written.
        partition: Next, if `partition_by` was given: its value. The columns of the call follow.

    Example, after that of `relgraph.Graph`:
        >>> both = db.graphs(["logins(account, device)", "logins(device, account)"])
        >>> both.triangle_count().select("path, count").fetchall()
        [('logins(account, device)', 5), ('logins(device, account)', 0)]
    """

    __module__ = "relgraph"

    def __init__(
        self,
        session: Session,
        spec: GraphSpec,
        paths: str | Sequence[str],
        partition_by: str | None,
    ) -> None:
        self._session = session
        self._resolve = partial(ManyPlans.of, spec, paths, partition_by)
        self.refresh()

    if TYPE_CHECKING:  # The methods are added below, from the table of functions.

        def __getattr__(self, name: str) -> Callable[..., DuckDBPyRelation]: ...

    def refresh(self) -> Graphs:
        """Forget the rows, so that the next question reads the tables again. It returns the graphs.

        Example, after that of `relgraph.Graph`:
            >>> by_device = db.graphs("logins(account, device)", partition_by="device")
            >>> len(by_device.explain())
            4
            >>> _ = db.sql("INSERT INTO logins VALUES ('hal', 'watch')")
            >>> len(by_device.refresh().explain())
            5
        """
        connection = self._session.connection
        many = self._session.run(lambda: self._resolve(DuckDBCatalog(connection)))
        self._source = ManySource(many, partial(load_many, connection=connection))
        return self

    def __repr__(self) -> str:
        many = self._source.many
        paths = counted(len(many.plans), "path") if many.is_list else many.plans[0].text
        by = f", by {many.partition_by}" if many.partition_by else ""
        return f"<relgraph.Graphs, {many.plans[0].spec.kind}: {paths}{by}>"

    def _check_found(self, by_part: ArgumentsByPart) -> None:
        by_part.check_found()

    def _call(self, function: Function[..., Any], arguments: Mapping[str, Any]) -> ManyResult:
        checked, source = check_all(function.parameters, arguments), self._source
        many = source.many.changed(lambda plan: function.plan_for(plan, checked))
        source = source if many is source.many else ManySource(many, source.read)
        columns, session = columns_of_many(function, many, checked), self._session

        def answer() -> tuple[ManyRun, list[Family], list[list[pa.Array]]]:
            first, connection = many.plans[0], session.connection
            given = {
                each.name: read_argument(each, checked, first, connection, by_graph=True)
                for each in naming_things(function, checked)
            }
            run = ManyRun(function, many, source.load(), checked, given, self._check_found)
            families = Family.all_of(run.loaded, columns)
            return run, families, wires_of_families(run, families)

        with advising_refresh(source.is_loaded):
            run, families, wires = session.run(answer)
        relations = []
        for family, values in zip(families, wires, strict=True):
            first, shape = run.loaded[family.places[0]], family.shapes[0]
            graph = GraphSource(
                first.plan.spec, first.plan, partial(first.load, None), session.connection
            )
            keys, with_places = typed_keys(first), len(families) > 1
            relations.append(
                keyed_rows(
                    session, graph, shape, values, keys, run.label_type, with_places=with_places
                )
            )
        return ManyResult(_united(relations), f"{counted(sum(map(len, run.loaded)), 'graph')}.")


def _united(relations: Sequence[DuckDBPyRelation]) -> DuckDBPyRelation:
    """Only a bipartite graph of several paths has `via`, so the columns may differ."""
    if len(relations) == 1:
        return relations[0]
    widest = sorted((each.columns for each in relations), key=len, reverse=True)
    names = dict.fromkeys(chain(*widest))
    padded = (
        each.project(", ".join("NULL AS " * (n not in each.columns) + quote_name(n) for n in names))
        for each in relations
    )
    return reduce(DuckDBPyRelation.union, padded).order(f"{ROW} ASC").project(f"* EXCLUDE ({ROW})")


def _method(function: Function[..., Any]) -> Callable[..., DuckDBPyRelation]:
    def method(self: Graphs, /, *arguments: Any, **options: Any) -> DuckDBPyRelation:
        return self._call(function, function.by_name(arguments, options)).rows

    method.__name__, method.__qualname__ = function.name, f"Graphs.{function.name}"
    about = f"{function.help.summary}\n\n{_FOR_EACH_GRAPH.format(function.name)}"
    method.__doc__ = str(replace(function.help, about=about, example=""))
    return documented(method, function.signature, function.parameters)


for _function in FUNCTIONS:
    setattr(Graphs, _function.name, _method(_function))
