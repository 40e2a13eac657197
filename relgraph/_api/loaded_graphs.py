"""The graphs that a database keeps in memory, each for a path such as `@shop`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Annotated, Any

from relgraph._errors import RelgraphError, did_you_mean
from relgraph._functions import Answer, ColumnKind, Function
from relgraph._functions.table import as_relation
from relgraph._load import GRAPH_PARAMETERS, GraphSource, JoinPlan
from relgraph._options import Option, check_all
from relgraph._path import Catalog
from relgraph._path.parameters import read_parameters

LOAD_GRAPH = "load_graph"
ONE_GRAPH = "a name is for one graph, not for a list of paths or for partitions; load each apart"

_USAGE = "A path such as @shop stands alone: in no list, and with no filter, step or partition_by"
_NAME = re.compile(r"\s*@?([\w.-]+)\s*")
_PLAIN = (str, int, float, timedelta, list, tuple, set, dict)
_COLUMNS = {"name": ColumnKind.TEXT, "path": ColumnKind.TEXT, "nodes": ColumnKind.COUNT}


def names_a_loaded_graph(path: object) -> bool:
    return isinstance(path, str) and path.lstrip().startswith("@")


def refuse_loaded_among(paths: Iterable[object]) -> None:
    for path in filter(names_a_loaded_graph, paths):
        raise RelgraphError(f"{path} cannot be one of many graphs. {_USAGE}")


class LoadedGraphs:
    """The graphs of one database, by name. They hold no connection, so it can still be freed."""

    def __init__(self) -> None:
        self._sources: dict[str, GraphSource] = {}

    @property
    def loader(self) -> Function[..., Any]:
        """The SQL function `load_graph`."""
        return Function(self.load_graph, LOAD_GRAPH, "", _COLUMNS, as_relation)

    def load_graph(
        self, source: GraphSource, name: Annotated[str, Option("What to call the graph.")]
    ) -> Answer:
        """Read the graph if it has not been read, and keep it in place of any of that name."""
        key = _key(name)
        nodes = source.load().graph.node_count
        self._sources[key] = source.sharing_rows(source.plan, None)
        return Answer({"name": key, "path": source.plan.text, "nodes": nodes})

    def remove(self, name: str) -> bool:
        """Drop the graph of this name, and say whether there was one."""
        found = _NAME.fullmatch(name)
        return bool(found and self._sources.pop(found[1].lower(), None))

    def find(self, path: str, options: Mapping[str, Any]) -> GraphSource:
        """The graph of a path such as `@shop`. Any option given, except `names`, must match it."""
        key, sources = _key(path), self._sources.copy()
        if key not in sources:
            hint = did_you_mean(f"@{key}", (f"@{other}" for other in sources))
            hint = hint or f"; load one with db.register() or {LOAD_GRAPH}('{key}', path)"
            raise RelgraphError(f'no loaded graph "@{key}"{hint}')
        for name, value in check_all(GRAPH_PARAMETERS, options).items():
            own = getattr(sources[key].spec, name)
            value = read_parameters(value) if name == "params" and value is not None else value
            if options.get(name) is not None and name != "names" and not _same(value, own):
                raise RelgraphError(
                    f"@{key} is loaded already, so it cannot follow another {name}; "
                    f"give {name} where the graph is loaded"
                )
        return sources[key]


def named_plan(plan: JoinPlan, names: str, catalog: Catalog) -> JoinPlan:
    """The plan with another table of names. Names are looked up per result, so nothing reloads."""
    return replace(plan, spec=replace(plan.spec, names=names)).with_names(names, catalog)


def require_rows_suffice(
    function: Function[..., Any], plan: JoinPlan, arguments: Mapping[str, Any]
) -> None:
    if function.plan_for(plan, arguments) is not plan:
        raise RelgraphError(
            f"this call of {function.name} counts routes, which the loaded graph did not keep; "
            'load it with link_weight="pathsim"'
        )


def _key(name: object) -> str:
    if not isinstance(name, str) or not (found := _NAME.fullmatch(name)):
        raise RelgraphError(
            f"{name!r} cannot name a loaded graph: use letters, digits, _, - and dots. {_USAGE}"
        )
    return found[1].lower()


def _same(first: object, second: object) -> bool:
    """Whether two options are equal. A frame equals only itself: its `==` gives a frame."""
    is_plain = isinstance(first, _PLAIN) and isinstance(second, _PLAIN)
    return first is second or (is_plain and first == second)
