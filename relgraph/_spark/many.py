"""`graphs` on Spark: the executors run the local engine on each partition."""

from __future__ import annotations

import os
import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set, ValuesView
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyRelation
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from relgraph._errors import RelgraphError, TooLargeError
from relgraph._functions import Function
from relgraph._functions.many import merged_warnings
from relgraph._functions.many_arguments import Sightings
from relgraph._load import GRAPH_PARAMETERS, JoinPlan
from relgraph._load.many import ManyPlans
from relgraph._load.plan import STARTS
from relgraph._options import Parameter
from relgraph._path.resolver import find_table
from relgraph._path.timed_table import timed_step
from relgraph._quoting import quote_name, quote_text
from relgraph._runtime import current_job
from relgraph._spark.batches import BATCH, batched_by_key, batched_steps, refuse_collations
from relgraph._spark.catalog import SparkCatalog, as_query_error
from relgraph._spark.cluster import BYTES_PER_ROW, Cluster
from relgraph._spark.local_graphs import Engine, LocalAnswer, Question

_TABLE, _PLAN, _ROW, _NOTE = "_table", "_plan", "_row", "_note"


@dataclass(frozen=True)
class _TaskReport:
    """What a task tells the driver, pickled into one extra row of its result.

    A user's mistake is sent this way too. If the task raised it, Spark would retry the task and
    bury the message in a JVM stack trace.
    """

    warnings: Sequence[str] = ()
    sightings: Sightings | None = None
    mistake: RelgraphError | None = None


@dataclass(frozen=True)
class _Task:
    engine: Engine
    question: Question
    columns: Mapping[str, Sequence[str]]
    """The column names of each table in a batch."""
    types: Mapping[str, str]
    """The DuckDB type of each result column. They are the same for all plans."""
    schema: pa.Schema

    def over(self, batches: DataFrame, schema: StructType) -> DataFrame:
        # Given a method, PySpark would inspect its annotations to guess the kind of function.
        return batches.groupBy(BATCH).applyInArrow(lambda batch: self._answer(batch), schema)

    def _answer(self, batch: pa.Table) -> pa.Table:
        tables = {}
        for name, columns in self.columns.items():
            own = batch.select([f"{name}_{column}" for column in columns]).rename_columns(columns)
            tables[name] = own.filter(pc.equal(batch[_TABLE], name))
        try:
            with self.engine(self.question, [tables]) as found:
                typed = (
                    f"CAST({quote_name(name) if name in found.rows.columns else 'NULL'} AS {kind})"
                    f" AS {quote_name(name)}"
                    for name, kind in self.types.items()
                )
                rows = found.rows.project(", ".join(typed)).to_arrow_table()
            rows = rows.append_column(_ROW, pa.array(np.arange(len(rows))))
            rows = rows.append_column(_NOTE, pa.nulls(len(rows), pa.binary())).cast(self.schema)
            note = _TaskReport(found.warnings, found.by_part.sightings)
        except RelgraphError as error:
            kind = TooLargeError if isinstance(error, TooLargeError) else RelgraphError
            rows, note = self.schema.empty_table(), _TaskReport(mistake=kind(str(error)))
        noted = pa.Table.from_pylist([{_NOTE: pickle.dumps(note)}], self.schema)
        return pa.concat_tables([rows, noted])


@dataclass(frozen=True)
class ManyCall:
    engine: Engine
    many: ManyPlans
    cluster: Cluster
    function: Function[..., Any]
    arguments: Mapping[str, Any]

    def rows(self) -> DataFrame:
        """Run the call. A first run on empty tables checks the options and gives the columns."""
        with as_query_error():
            question, tables = self._question(), list(map(self._tables, self.many.plans))
            empty = [{n: rows.limit(0).toArrow() for n, rows in own.items()} for own in tables]
            with self.engine(question, empty) as trial:
                types = dict(zip(trial.rows.columns, map(str, trial.rows.types), strict=True))
                no_rows = trial.rows.to_arrow_table()
            columns = from_arrow_schema(no_rows.schema, prefer_timestamp_ntz=True)
            shape = self.cluster.session.createDataFrame([], columns)
            shape = shape.selectExpr("*", f"NULL::LONG AS {_ROW}", f"NULL::BINARY AS {_NOTE}")
            schema, parts = shape.limit(0).toArrow().schema, []
            for place, (plan, own) in enumerate(zip(question.many.plans, tables, strict=True)):
                task = _Task(
                    self.engine,
                    replace(question, many=replace(self.many, plans=(plan,))),
                    {name: rows.columns for name, rows in own.items()},
                    types,
                    schema,
                )
                rows = task.over(self._batches(plan, own), shape.schema)
                parts.append(rows.withColumn(_PLAN, sql.lit(place)))
            result = self.cluster.keep(reduce(DataFrame.union, parts))
        notes = result.frame.where(sql.col(_NOTE).isNotNull()).select(_NOTE).collect()
        self._raise_or_warn([pickle.loads(note) for (note,) in notes], trial)
        order = _order_of_partitions(shape.schema) if self.many.partition_by else []
        rows = self.cluster.give_away(result).where(sql.col(_NOTE).isNull())
        return rows.orderBy(_PLAN, *order, _ROW).drop(_PLAN, _ROW, _NOTE)

    def _question(self) -> Question:
        def sendable(parameters: Iterable[Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
            return {p.name: self._sendable(p, given[p.name]) for p in parameters}

        options = sendable(GRAPH_PARAMETERS, vars(self.many.plans[0].spec))
        many = self.many.changed(lambda plan: replace(plan, spec=replace(plan.spec, **options)))
        arguments = sendable(self.function.parameters, self.arguments)
        return Question(many, self.function.name, arguments, self.cluster.working_memory)

    def _sendable(self, parameter: Parameter, value: Any) -> Any:
        """The option's value in a form that can be pickled, with its rows in a fixed order."""
        option = parameter.option
        if value is None or option.timed or not (option.table or option.keys == "many"):
            return value
        catalog, value = SparkCatalog(self.cluster.session), getattr(value, "nodes", value)
        if isinstance(value, os.PathLike) or (isinstance(value, str) and value.startswith("/")):
            value = quote_text(os.fspath(value))
        if isinstance(value, str) and not value.lstrip().startswith("["):
            table = find_table(value, catalog)
            table.columns()  # For an unknown table, this raises an error that suggests a name.
            value = self.cluster.session.sql(f"SELECT * FROM {table.sql}")
        if isinstance(value, DataFrame):
            self.cluster.require(value.count() * BYTES_PER_ROW, f"the table of {parameter.name}")
            return value.toArrow()
        if isinstance(value, DuckDBPyRelation):
            return value.to_arrow_table()
        return list(value) if isinstance(value, Set | Iterator | ValuesView) else value

    def _tables(self, plan: JoinPlan) -> dict[str, DataFrame]:
        queries = {f"step_{number}": each.step.sql for number, each in enumerate(plan.steps)}
        queries |= {f"names_{space}": table.rows for space, table in plan.names.items()}
        catalog, parts = SparkCatalog(self.cluster.session), plan.keys(STARTS)[0].names
        for name in self._timed:
            queries[name] = timed_step(self.arguments[name], name, catalog, parts).sql
        tables = {name: self.cluster.session.sql(query) for name, query in queries.items()}
        for rows in tables.values():
            refuse_collations(rows)
        return tables

    def _batches(self, plan: JoinPlan, tables: Mapping[str, DataFrame]) -> DataFrame:
        """The union of all tables, with `BATCH`. A row is NULL in the columns of other tables."""
        steps = batched_steps(plan, list(tables.values())[: len(plan.steps)], self.cluster)
        spaces = [*plan.names, *[STARTS] * len(self._timed)]
        others = zip(list(tables.values())[len(steps) :], spaces, strict=True)
        batched = [*steps, *(batched_by_key(rows, space, plan, steps) for rows, space in others)]
        tagged = (
            rows.selectExpr(
                BATCH, f"'{name}' AS {_TABLE}", *(f"{c} AS {name}_{c}" for c in plain.columns)
            )
            for (name, plain), rows in zip(tables.items(), batched, strict=True)
        )
        return reduce(partial(DataFrame.unionByName, allowMissingColumns=True), tagged)

    def _raise_or_warn(self, notes: Sequence[_TaskReport], trial: LocalAnswer) -> None:
        """Raise or warn as one local call over all the batches would."""
        for mistake in sorted((note.mistake for note in notes if note.mistake), key=str):
            raise mistake
        sightings = [note.sightings for note in notes if note.sightings]
        for name in self._timed:  # Each task got only the rows about its own keys.
            if sightings and not any(name in each.found for each in sightings):
                raise RelgraphError(f"{name} has none of the graphs' starts; put their key first")
        for each in sightings:
            trial.by_part.sightings.add(each)

        def judge() -> None:
            trial.by_part.check_found()
            said = [note.warnings for note in notes] or [trial.warnings]
            current_job().warnings += merged_warnings(said)

        self.cluster.on_driver(judge)

    @property
    def _timed(self) -> list[str]:
        """The options such as `created`. Their tables are split by batch, as they may be large."""
        names = (each.name for each in self.function.parameters if each.option.timed)
        return [name for name in names if self.arguments[name] is not None]


def _order_of_partitions(schema: StructType) -> list[Column]:
    """Sort keys that put NULL last, as DuckDB does, also within a STRUCT."""
    value, kind = sql.col("partition"), schema["partition"].dataType
    parts = [value[name] for name in kind.names] if isinstance(kind, StructType) else [value]
    return [part.asc_nulls_last() for part in parts]
