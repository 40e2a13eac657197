"""Calling a function of the table from Python."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._api.columns import EXACT_ARROW_TYPES, ROW, ResultColumns, Wire, gathering
from relgraph._api.report.notebook import subgraph_html
from relgraph._api.session import Session
from relgraph._errors import RelgraphError
from relgraph._functions import Answer, ColumnKind, Columns, Function
from relgraph._functions.many_arguments import with_graph_columns
from relgraph._load import GraphSource, JoinPlan
from relgraph._load.errors import reading_errors
from relgraph._load.fetch import load
from relgraph._load.given import GivenNodes, read_given, read_listed, times_sql
from relgraph._load.given_tables import read_given_table
from relgraph._load.keys import TypedKeys
from relgraph._load.names import names_of_keys
from relgraph._load.numbering import UnknownNode
from relgraph._load.plan import STARTS
from relgraph._options import Parameter, check_all
from relgraph._path import DuckDBCatalog
from relgraph._quoting import quote_name

R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class Finished:
    """An answer with the rows that it is about: the `Outcome` of a call."""

    session: Session
    source: GraphSource
    columns: Columns
    answer: Answer

    def relation(self, names: Sequence[str] | None = None) -> DuckDBPyRelation:
        chosen = self.columns if names is None else {name: self.columns[name] for name in names}
        shape = ResultColumns(self.source.plan, chosen)
        keys, label_type = self._keys(), self.answer.label_type
        values = shape.with_keys(shape.encode(self.answer, self.source), keys)
        return keyed_rows(self.session, self.source, shape, values, keys, label_type)

    def follow_up(self, function: Function[..., R], **arguments: Any) -> R:
        checked = check_all(function.parameters, arguments)
        answer = self.session.run(lambda: function.compute(self.source, **checked))
        columns = function.columns_for(self.source.spec, checked)
        return function.result(Finished(self.session, self.source, columns, answer))

    def html(self) -> str:
        return self.session.run(lambda: subgraph_html(self.source, self.answer))

    def _keys(self) -> dict[int, TypedKeys]:
        if self.answer.numbering:
            return self.answer.numbering.keys
        return self.source.load().keys


def keyed_rows(
    session: Session,
    source: GraphSource,
    shape: ResultColumns,
    values: Sequence[pa.Array],
    keys: Mapping[int, TypedKeys],
    label_type: str,
    *,
    with_places: bool = False,
) -> DuckDBPyRelation:
    """The columns that users see, from the values of `with_keys`; and perhaps the column `ROW`."""
    table = pa.table(values, [wire.name for wire in shape.wires])
    if not with_places and (final := _typed_in_arrow(shape, table, keys)) is not None:
        return session.relation(final)

    def key(wire: Wire) -> str:
        assert wire.space is not None
        return f"CAST({quote_name(wire.name)} AS {keys[wire.space].type})"

    found: dict[str, pa.Array] = {}

    def name_of(wire: Wire) -> str:
        """At once, since the result owns its data, and may be on a cursor that sees less."""
        space = cast(int, wire.space)
        found[f"_name_{wire.name}"] = session.run(
            lambda: names_of_keys(source, space, keys[space], table[wire.name])
        )
        return quote_name(f"_name_{wire.name}")

    selected = shape.select(key, lambda label: f"CAST({label} AS {label_type})", name_of)
    for column, values in found.items():
        table = table.append_column(column, values)
    aliased = [f"{sql} AS {quote_name(name)}" for name, sql in selected.items()]
    relation = session.relation(table)
    if shape.gathered is None:
        return relation.project(", ".join([*aliased, *[ROW] * with_places]))
    others = ", ".join(quote_name(name) for name in selected if name != shape.gathered)
    lists = gathering(shape.gathered, quote_name(shape.gathered))
    return (
        relation.project(", ".join([*aliased, ROW]))
        .aggregate(f"{others}, {lists}, min({ROW}) AS _first", others)
        .order("_first ASC")
        .project(", ".join([*map(quote_name, selected), *[f"_first AS {ROW}"] * with_places]))
    )


def _typed_in_arrow(
    shape: ResultColumns, table: pa.Table, keys: Mapping[int, TypedKeys]
) -> pa.Table | None:
    """The columns, if they need no SQL. A small call would feel the time to bind it."""
    if (wires := shape.sole_wires) is None:
        return None
    columns = {}
    for name, wire in wires.items():
        type_name = wire.type if wire.space is None else str(keys[wire.space].type)
        type_name = "BOOLEAN" if shape.columns[name] is ColumnKind.FLAG else type_name
        if type_name not in EXACT_ARROW_TYPES:
            return None
        values = table[wire.name]
        columns[name] = (
            values if type_name == "VARCHAR" else values.cast(EXACT_ARROW_TYPES[type_name])
        )
    return pa.table(columns)


def call(
    session: Session,
    source: GraphSource,
    function: Function[..., Any],
    arguments: Mapping[str, Any],
) -> Finished:
    """Check the arguments, which may be text, and compute the answer."""
    checked = check_all(function.parameters, arguments)
    if (plan := function.plan_for(source.plan, checked)) is not source.plan:
        source = replace(source, plan=plan, read=lambda: load(plan, session.connection))

    def given(parameter: Parameter) -> GivenNodes | pa.Table:
        return read_argument(parameter, checked, source.plan, session.connection)

    columns = function.columns_for(source.spec, checked)
    with advising_refresh(source.is_loaded):
        answer = session.run(lambda: function.run(source, checked, given))
    return Finished(session, source, columns, answer)


def read_argument(
    parameter: Parameter,
    arguments: Mapping[str, Any],
    plan: JoinPlan,
    connection: DuckDBPyConnection,
    *,
    by_graph: bool = False,
) -> GivenNodes | pa.Table:
    """The nodes, or the table, that an argument names."""
    value, parts = arguments[parameter.name], plan.keys(STARTS)[0].names
    if parameter.option.keys == "one":
        return GivenNodes.from_keys([value], parts)
    with reading_errors():
        if shape := (with_graph_columns(parameter) if by_graph else parameter).option.table:
            return read_given_table(value, parameter.name, shape, connection)
        if parameter.option.timed:
            query = times_sql(value, parameter.name, DuckDBCatalog(connection), parts)
            return read_listed(query, connection)
        label = parameter.option.label_column(arguments)
        return read_given(value, connection, parts, label, by_graph=by_graph)


@contextmanager
def advising_refresh(was_loaded: bool) -> Iterator[None]:
    """A node may be unknown only because the rows are older than the tables."""
    try:
        yield
    except UnknownNode as error:
        advice = ". The graph's rows were read earlier; if the tables have changed, call refresh()"
        raise RelgraphError(f"{error}{advice * was_loaded}") from None
