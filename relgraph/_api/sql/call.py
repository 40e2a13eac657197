"""One call of an SQL table function: the query that it expands to, and computing its answer."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, cast

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection

from relgraph._api.columns import ResultColumns
from relgraph._api.loaded_graphs import (
    LOAD_GRAPH,
    ONE_GRAPH,
    LoadedGraphs,
    named_plan,
    names_a_loaded_graph,
    refuse_loaded_among,
    require_rows_suffice,
)
from relgraph._api.many_wires import Family, wires_of_each, wires_of_families
from relgraph._api.sql.embedded import EmbeddedPlan, packed, select_all
from relgraph._api.sql.loaded_call import LoadedGraphCall
from relgraph._errors import RelgraphError
from relgraph._functions import FUNCTIONS, Function
from relgraph._functions.many import ManyRun, columns_of_many
from relgraph._functions.many_arguments import with_graph_columns
from relgraph._load import GRAPH_PARAMETERS, GraphSource, GraphSpec, JoinPlan
from relgraph._load.assemble import assemble
from relgraph._load.errors import reading_errors
from relgraph._load.fetch import find_plain_texts, read_rows
from relgraph._load.given import GivenNodes, given_sql, given_table, times_sql
from relgraph._load.given_tables import from_rows, rows_sql
from relgraph._load.loaded import Loaded
from relgraph._load.lowering import Lowering, side_by_side
from relgraph._load.many import PARTITION_BY, ManyPlans, load_many
from relgraph._load.parts import Parts
from relgraph._load.plan import FITS_BIGINT, STARTS
from relgraph._options import Parameter, check_all
from relgraph._path import Catalog
from relgraph._quoting import quote_name, quote_text
from relgraph._runtime import Kept, current_job
from relgraph._templates import fill

Request = tuple[Any, ...]
"""A call as its macro passes it: the function's name, and each argument as text or None."""
CatalogFor = Callable[[Sequence[str]], Catalog]
"""Gives the catalog in which to look up the tables that some arguments name."""


def parameters_in_sql(function: Function[..., Any]) -> tuple[Parameter, ...]:
    """The parameters after the path, oldest first, so that released positions never move."""
    parameters = (*function.parameters, *GRAPH_PARAMETERS, PARTITION_BY)
    return tuple(sorted(parameters, key=lambda p: p.option.added))


@dataclass(frozen=True)
class BoundCall:
    """A call whose options are checked and whose path is resolved."""

    function: Function[..., Any]
    arguments: Mapping[str, Any]
    plan: JoinPlan
    many: ManyPlans | None
    """Set for a list of paths or for partitions. `plan` is then the first of its plans."""
    given: Mapping[str, str]
    """For each argument that names many nodes or a table, the query that reads it."""
    label_sample: str
    """An expression with the type of the given nodes' labels. Only the query may know that type."""
    handle: str
    """Identifies the call in its query. It is the request as JSON, with its paths resolved."""
    loaded: Kept[Loaded | list[Parts]] | None = None
    """Its graph or graphs, if those were read before the query runs."""
    on_loaded: LoadedGraphCall | None = None
    """Set for a path such as `@shop`."""
    plain_texts: Collection[int] = ()
    """See `EmbeddedPlan`."""

    @classmethod
    def of(cls, request: Request, catalog_for: CatalogFor, graphs: LoadedGraphs) -> BoundCall:
        name, path, *values = request
        if path is None:
            raise RelgraphError(f"{name} needs a path, such as 'logins(account, device)'")
        function = next((each for each in FUNCTIONS if each.sql_name == name), graphs.loader)
        parameters = parameters_in_sql(function)
        texts = {p.name: value for p, value in zip(parameters, values, strict=False)}
        arguments = check_all(parameters, texts)
        paths, partition_by = _paths_in(path), arguments.pop(PARTITION_BY.name)
        options = {p.name: arguments.pop(p.name) for p in GRAPH_PARAMETERS}
        in_plan = [texts[p.name] for p in GRAPH_PARAMETERS if texts[p.name] and not p.option.keys]
        many = on_loaded = None
        if isinstance(paths, list) or partition_by is not None:
            if name == LOAD_GRAPH:
                raise RelgraphError(ONE_GRAPH)
            refuse_loaded_among(listed := paths if isinstance(paths, list) else [path])
            catalog = catalog_for([*listed, *in_plan, partition_by or ""])
            many = ManyPlans.of(GraphSpec(path, **options), paths, partition_by, catalog)
            many = many.changed(lambda plan: function.plan_for(plan, arguments))
            plan = many.plans[0]
        elif names_a_loaded_graph(path):
            find = partial(graphs.find, path, {each: texts.pop(each) for each in options})
            on_loaded = LoadedGraphCall.of(find, function, arguments, *values[len(parameters) :])
            plan = on_loaded.shape.plan
            if (names := options["names"]) is not None:
                plan = named_plan(plan, names, catalog_for([names]))
            require_rows_suffice(function, plan, arguments)
        else:
            plan = JoinPlan.of(GraphSpec(path, **options), catalog_for([path, *in_plan]))
            plan = function.plan_for(plan, arguments)
        given, label_sample = _given_queries(
            parameters, texts, arguments, plan, catalog_for, is_many=many is not None
        )
        handle = json.dumps([name, plan.text, *values])
        if many and many.is_list:  # The result shows the paths as they were given.
            handle = json.dumps([name, path, *values, [each.text for each in many.plans]])
        elif on_loaded:
            handle = json.dumps([name, path, *values[: len(parameters)], on_loaded.outline])
        return cls(
            function, arguments, plan, many, given, label_sample, handle, on_loaded=on_loaded
        )

    @property
    def can_read_ahead(self) -> bool:
        """Whether Python can read the rows before the query runs, and that is the faster way."""
        if self.on_loaded or any(parameter.name in self.given for parameter in GRAPH_PARAMETERS):
            return False
        plans = self.many.plans if self.many else (self.plan,)
        types = {plan.seen_type(space) for plan in plans for space in plan.shown_spaces}
        if self.many and self.many.is_list:
            return types <= {(name,) for name in (*FITS_BIGINT, "VARCHAR")}
        return Lowering(self.plan).scans_only and None not in types

    def read_ahead(self, connection: DuckDBPyConnection) -> BoundCall:
        """The call with its rows read, as a Python method reads them. It saves passing lists."""

        def read() -> Loaded | list[Parts]:
            if self.many:
                return load_many(self.many, connection)
            with current_job().doing("reading rows"), reading_errors():
                plan, rows = read_rows(self.plan, connection)
            return assemble(plan, rows, {})

        return replace(self, loaded=Kept(read), handle=f"loaded {self.handle}")

    def with_final_types(self, connection: DuckDBPyConnection) -> BoundCall:
        """The call for a query that is certain to see the same tables as this connection."""
        if self.many or self.on_loaded:
            return self
        with reading_errors():
            return replace(self, plain_texts=find_plain_texts(self.plan, connection))

    def sql(self, compute_name: str) -> str:
        """The query that the call expands to. It passes its inputs to `compute`."""
        inputs = [*self.given.values(), *(sql for each in self._embedded for sql in each.inputs())]
        return fill(
            "call",
            tables="\n".join(each.tables() for each in self._embedded),
            compute=compute_name,
            handle=quote_text(self.handle),
            names="".join(f", list_{number}" for number in range(len(inputs))),
            inputs=f"FROM {side_by_side(inputs)}" if inputs else "",
            rows=select_all(self._embedded, self.label_sample),
        )

    def compute(self, count: int, columns: Sequence[pa.ChunkedArray]) -> pa.Array:
        """An answer for each row of inputs. Only a lateral join gives more than one row."""
        answers: list[pa.Array] = []
        for row in range(count):
            is_repeat = row and all(column[row].equals(column[row - 1]) for column in columns)
            own = (column.slice(row, 1) for column in columns)
            answers.append(answers[-1] if is_repeat else self._answer(own))
        return answers[0] if count == 1 else pa.concat_arrays(answers)

    def _answer(self, inputs: Iterator[pa.ChunkedArray]) -> pa.Array:
        shapes = [each.shape for each in self._embedded]
        given = self._read_given(inputs)
        if self.many is None:
            source = self._source(inputs, given)
            answer = self.function.run(source, self.arguments, lambda each: given[each.name])
            values = shapes[0].encode(answer, source)
            if self.on_loaded:
                values = self.on_loaded.with_keys(values, source)
            return packed(self._embedded, [values])
        loaded = self.loaded.get() if self.loaded else None
        of_graph = {p.name: given.pop(p.name) for p in GRAPH_PARAMETERS if p.name in given}
        if isinstance(loaded, list):
            run = ManyRun(self.function, self.many, loaded, self.arguments, given)
            return packed(self._embedded, wires_of_families(run, self._families))
        parts = [Parts.of(e.shape.plan, e.rows(inputs), of_graph) for e in self._embedded]
        run = ManyRun(self.function, self.many, parts, self.arguments, given)
        return packed(self._embedded, wires_of_each(run, shapes))

    def _source(self, inputs: Iterator[pa.ChunkedArray], given: dict[str, Any]) -> GraphSource:
        def read() -> Loaded:
            if self.loaded:
                return cast(Loaded, self.loaded.get())
            return assemble(self.plan, self._embedded[0].rows(inputs), given)

        return (
            self.on_loaded.source()
            if self.on_loaded
            else GraphSource(self.plan.spec, self.plan, read)
        )

    def _read_given(self, inputs: Iterator[pa.ChunkedArray]) -> dict[str, Any]:
        """The nodes or table that each argument names. It consumes one input for each of
        `given`."""
        values = {name: next(inputs)[0] for name in self.given}
        found = {}
        for each in parameters_in_sql(self.function):
            name, shape = each.name, (with_graph_columns(each) if self.many else each).option.table
            if name in values:
                value = values[name]
                found[name] = (
                    from_rows(value, shape) if shape else GivenNodes.from_rows(value.values)
                )
            elif each.option.keys == "one" and self.arguments[name] is not None:
                found[name] = GivenNodes.from_keys([self.arguments[name]])
        return found

    @cached_property
    def _embedded(self) -> list[EmbeddedPlan]:
        if self.many is None:
            columns = self.function.columns_for(self.plan.spec, self.arguments)
            shape = ResultColumns(self.plan, columns)
            if self.on_loaded:
                return [EmbeddedPlan(shape, key_types=self.on_loaded.key_types)]
            if self.loaded:
                return [EmbeddedPlan.read_ahead(shape)]
            return [EmbeddedPlan(shape, plain_texts=self.plain_texts)]
        if self.loaded:
            return [EmbeddedPlan.read_ahead(family.shapes[0]) for family in self._families]
        columns = columns_of_many(self.function, self.many, self.arguments)
        shapes = ResultColumns.of_each(self.many.plans, columns)
        return [EmbeddedPlan(shape, place) for place, shape in enumerate(shapes)]

    @cached_property
    def _families(self) -> list[Family]:
        """The families of the plans, when many graphs were read ahead."""
        assert self.many
        assert self.loaded
        columns = columns_of_many(self.function, self.many, self.arguments)
        return Family.all_of(cast("list[Parts]", self.loaded.get()), columns)


def _given_queries(
    parameters: Sequence[Parameter],
    texts: Mapping[str, str | None],
    arguments: Mapping[str, Any],
    plan: JoinPlan,
    catalog_for: CatalogFor,
    *,
    is_many: bool,
) -> tuple[dict[str, str], str]:
    """A call's `given` and `label_sample`."""
    given, label_sample = {}, "NULL"
    for parameter in parameters:
        name, option = parameter.name, parameter.option
        if (text := texts.get(name)) is None:
            continue
        if shape := (with_graph_columns(parameter) if is_many else parameter).option.table:
            given[name] = rows_sql(text, name, shape, catalog_for([text]))
        if option.keys != "many":
            continue
        catalog, label = catalog_for([text]), option.label_column(arguments)
        if option.timed:
            given[name] = times_sql(text, name, catalog, plan.keys(STARTS)[0].names)
        else:
            given[name] = given_sql(text, catalog, label, by_graph=is_many and name in arguments)
        if label is not None:
            label_sample = f"(SELECT {quote_name(label)} FROM {given_table(text, catalog)} LIMIT 0)"
    return given, label_sample


def _paths_in(text: str) -> str | list[str]:
    """One path, or the list that DuckDB printed as this text. No path begins with a bracket."""
    if not text.lstrip().startswith("["):
        return text
    with duckdb.connect() as scratch:
        ((paths,),) = scratch.execute("SELECT TRY_CAST(? AS VARCHAR[])", [text]).fetchall()
    if paths is not None and None in paths:
        raise RelgraphError("the list of paths holds a NULL; leave it out")
    return text if paths is None else list(paths)
