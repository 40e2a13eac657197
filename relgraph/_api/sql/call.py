"""One call of an SQL table function: the query that it stands for, and that query's kernel."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyRelation
from duckdb.sqltypes import BIGINT

from relgraph._api.columns import ARROW_TYPES, ROW, ResultColumns, Wire, gathering
from relgraph._errors import RelgraphError
from relgraph._functions import FUNCTIONS, Function
from relgraph._load import GRAPH_PARAMETERS, GraphSource, GraphSpec, JoinPlan
from relgraph._load.assemble import assemble
from relgraph._load.fetch import add_lists, reading_errors, scan_steps
from relgraph._load.given import GivenNodes, given_sql, given_table, times_sql
from relgraph._load.given_tables import from_rows, rows_sql
from relgraph._load.keys import DictionaryKeys, IntegerKeys, KeyCodes
from relgraph._load.loaded import Loaded
from relgraph._load.lowering import EmbeddedLowering, Lowering, side_by_side
from relgraph._load.plan import STARTS
from relgraph._load.rows import RowsBuilder
from relgraph._options import Parameter, check_all
from relgraph._path import Catalog
from relgraph._quoting import quote_name, quote_text
from relgraph._runtime import Kept, current_job
from relgraph._templates import fill

Request = tuple[Any, ...]
"""A call as its macro passes it: the function's name, and each argument as text or None."""
CatalogFor = Callable[[Sequence[str]], Catalog]
"""Gives the catalog in which to look up the tables that some arguments name."""

ANSWER_TYPE = f"STRUCT({', '.join(f'{name.lower()}s {name}[][]' for name in ARROW_TYPES)})"
"""A list for each wire, grouped by type."""


def parameters_in_sql(function: Function[..., Any]) -> tuple[Parameter, ...]:
    """What follows the path: the call's own options and then the graph's, release by release."""
    return tuple(sorted((*function.parameters, *GRAPH_PARAMETERS), key=lambda p: p.option.added))


@dataclass(frozen=True)
class BoundCall:
    """A call whose options are checked and whose path is resolved."""

    function: Function[..., Any]
    arguments: Mapping[str, Any]
    plan: JoinPlan
    given: Mapping[str, str]
    """A query for each argument that names many nodes, or a table."""
    like_labels: str
    """SQL for a value of the type of the given nodes' labels, which only the query may know."""
    handle: str
    """Stands for this call in its query. It is the request in JSON, with the path as resolved."""
    loaded: Kept[Loaded] | None = None
    """Its graph, if that was read before the query runs."""

    @classmethod
    def of(cls, request: Request, catalog_for: CatalogFor) -> BoundCall:
        name, path, *values = request
        if path is None:
            raise RelgraphError(f"{name} needs a path, such as 'logins(account, device)'")
        function = next(function for function in FUNCTIONS if function.sql_name == name)
        parameters = parameters_in_sql(function)
        texts = {p.name: value for p, value in zip(parameters, values, strict=True)}
        arguments = check_all(parameters, texts)
        spec = GraphSpec(path, **{p.name: arguments.pop(p.name) for p in GRAPH_PARAMETERS})
        in_plan = [texts[p.name] for p in GRAPH_PARAMETERS if texts[p.name] and not p.option.keys]
        plan = function.plan_for(JoinPlan.of(spec, catalog_for([path, *in_plan])), arguments)
        given, like_labels = {}, "NULL"
        for p in parameters:
            if p.option.table and (text := texts[p.name]) is not None:
                given[p.name] = rows_sql(text, p.name, p.option.table, catalog_for([text]))
            if p.option.keys != "many" or (text := texts[p.name]) is None:
                continue
            catalog, label = catalog_for([text]), p.option.label_column(arguments)
            if p.option.timed:
                given[p.name] = times_sql(text, p.name, catalog, plan.keys(STARTS)[0].names)
            else:
                given[p.name] = given_sql(text, catalog, label)
            if label is not None:
                table = given_table(text, catalog)
                like_labels = f"(SELECT {quote_name(label)} FROM {table} LIMIT 0)"
        handle = json.dumps([name, plan.text, *values])
        return cls(function, arguments, plan, given, like_labels, handle)

    @property
    def can_read_ahead(self) -> bool:
        """Whether the graph is made of scans of integers, and the query needs no dictionary."""
        plan = self.plan
        return (
            Lowering(plan).scans_only
            and all(plan.seen_type(space) for space in plan.named_spaces)
            and not any(parameter.name in self.given for parameter in GRAPH_PARAMETERS)
        )

    def read_ahead(self, run: Callable[[str], DuckDBPyRelation]) -> BoundCall:
        """The call with its graph, scanned as Python does. That is faster than passing lists."""

        def read() -> Loaded:
            builder = RowsBuilder(self.plan)
            with current_job().doing("reading rows"), reading_errors():
                scan_steps(Lowering(self.plan), run, builder)
                rows = builder.finish(dict.fromkeys(self.plan.named_spaces, IntegerKeys(BIGINT)))
            return assemble(self.plan, rows, {})

        return replace(self, loaded=Kept(read), handle=f"loaded {self.handle}")

    def sql(self, compute_name: str) -> str:
        """The query that the call stands for. It hands `compute` its inputs."""
        sql, shape, spaces = EmbeddedLowering(self.plan), self._shape, self.plan.named_spaces
        keys, joins = {}, []
        for wire in shape.wires:
            code, alias = f"answer.{quote_name(wire.name)}", quote_name(f"keys_of_{wire.name}")
            if wire.space is not None and self.loaded:
                keys[wire] = f"{code}::{''.join(self.plan.seen_type(wire.space) or ())}"
            elif wire.space is not None:
                keys[wire], join = sql.look_up(wire.space, code, alias)
                joins.append(join)
        selected = shape.select(
            keys.__getitem__, lambda label: f"cast_to_type({label}, {self.like_labels})"
        )
        columns = [
            gathering(name, value) if name == shape.gathered else f"{value} AS {quote_name(name)}"
            for name, value in selected.items()
        ]
        types = [] if self.loaded else map(sql.description, spaces)
        lists = [] if self.loaded else sql.lists(dict.fromkeys(spaces, "key::VARCHAR"))
        inputs = [f"SELECT [{', '.join(types)}]::VARCHAR[][]", *self.given.values(), *lists]
        return fill(
            "call",
            tables="" if self.loaded else f"{sql.tables()},",
            compute=compute_name,
            handle=quote_text(self.handle),
            names=", ".join(f"list_{number}" for number in range(len(inputs))),
            inputs=side_by_side(inputs),
            columns=", ".join(columns),
            unnested=", ".join(_unnested(shape.wires)),
            joins="\n".join(joins),
            grouping=f"GROUP BY ALL ORDER BY min({ROW}) ASC"
            if shape.gathered
            else f"ORDER BY {ROW} ASC",
        )

    def compute(self, types: pa.ChunkedArray, *lists: pa.ChunkedArray) -> pa.Array:
        """The answer's wires, from the one row of inputs that the query hands over."""
        shapes = {p.name: p.option.table for p in self.function.parameters if p.option.table}
        given = {
            name: from_rows(column[0], shapes[name])
            if name in shapes
            else GivenNodes.from_rows(column[0].values)
            for name, column in zip(self.given, lists, strict=False)
        }
        rows = lists[len(given) :]
        loaded = self.loaded.get() if self.loaded else self._assemble(types[0].as_py(), rows, given)

        def given_for(parameter: Parameter) -> GivenNodes | pa.Table:
            name = parameter.name
            return given[name] if name in given else GivenNodes.from_keys([self.arguments[name]])

        source = GraphSource(self.plan.spec, self.plan, lambda: loaded)
        answer = self.function.run(source, self.arguments, given_for)
        return _packed(self._shape.wires, self._shape.encode(answer, source))

    def _assemble(
        self,
        types: list[list[str | None] | None],
        lists: Sequence[pa.ChunkedArray],
        given: dict[str, GivenNodes],
    ) -> Loaded:
        plan, builder = self.plan, RowsBuilder(self.plan)
        dictionaries = add_lists(builder, lists, len(plan.steps))
        keys: dict[int, KeyCodes] = {
            space: DictionaryKeys.described(texts, facts) if facts else IntegerKeys(BIGINT)
            for space, texts, facts in zip(plan.named_spaces, dictionaries, types, strict=True)
        }
        return assemble(plan, builder.finish(keys), given)

    @property
    def _shape(self) -> ResultColumns:
        return ResultColumns(self.plan, self.function.columns_for(self.plan.spec, self.arguments))


def _unnested(wires: Sequence[Wire]) -> list[str]:
    return [
        f"unnest(answer.{wire_type.lower()}s[{place}]) AS {quote_name(wire.name)}"
        for wire_type in ARROW_TYPES
        for place, wire in enumerate((wire for wire in wires if wire.type == wire_type), 1)
    ]


def _packed(wires: Sequence[Wire], values: Sequence[pa.Array]) -> pa.Array:
    """One value of ANSWER_TYPE."""
    fields = {}
    for wire_type, arrow_type in ARROW_TYPES.items():
        arrays = [
            array for wire, array in zip(wires, values, strict=True) if wire.type == wire_type
        ]
        offsets = np.cumsum([0, *map(len, arrays)], dtype=np.int32)
        lists = pa.ListArray.from_arrays(
            offsets, pa.concat_arrays([pa.nulls(0, arrow_type), *arrays])
        )
        fields[f"{wire_type.lower()}s"] = pa.ListArray.from_arrays([0, len(arrays)], lists)
    return pa.StructArray.from_arrays(list(fields.values()), list(fields))
