"""The graph of a path such as `@shop`."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar, cast

from relgraph._api.loaded_graphs import (
    LoadedGraphs,
    named_plan,
    names_a_loaded_graph,
    require_rows_suffice,
)
from relgraph._api.python.calls import Finished
from relgraph._api.python.graph import Graph
from relgraph._api.session import Session
from relgraph._errors import RelgraphError
from relgraph._functions import Function
from relgraph._load import GraphSource
from relgraph._options import check_all
from relgraph._path import DuckDBCatalog

F = TypeVar("F", bound=Callable[..., Graph])


class LoadedGraph(Graph):
    """It never reads the path's tables."""

    def __init__(
        self, session: Session, graphs: LoadedGraphs, path: str, options: Mapping[str, Any]
    ) -> None:
        self._session, self._names = session, options.get("names")
        self._find = functools.partial(graphs.find, path, options)
        self.refresh()

    def refresh(self) -> Graph:
        """Take the graph that has this name now."""
        source, connection = self._find(), self._session.connection
        plan = source.plan
        if (names := self._names) is not None:
            plan = self._session.run(lambda: named_plan(plan, names, DuckDBCatalog(connection)))
        self._source, self._spec = source.sharing_rows(plan, connection), plan.spec
        return self

    def _call_on(
        self, source: GraphSource, function: Function[..., Any], arguments: Mapping[str, Any]
    ) -> Finished:
        require_rows_suffice(function, source.plan, check_all(function.parameters, arguments))
        # With a connection, a function that streams would read the tables.
        finished = super()._call_on(source.sharing_rows(source.plan, None), function, arguments)
        return replace(finished, source=source)


def or_loaded(method: F) -> F:
    """Let `Database.graph` take `@name`. Beside it, giving a default differs from giving none."""

    @functools.wraps(method)
    def graph(self: Any, path: str, kind: Any = None, **options: Any) -> Graph:
        if isinstance(path, list | tuple) or "partition_by" in options:
            raise RelgraphError(
                "for a list of paths or for partition_by, call graphs(), not graph()"
            )
        if not names_a_loaded_graph(path):
            return method(self, path, kind, **options)
        given = {"kind": kind, **options}
        names = self._graphs.find(path, given).spec.names
        return LoadedGraph(self._session_for([*given.values(), names]), self._graphs, path, given)

    return cast(F, graph)
