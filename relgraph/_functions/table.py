"""How a function is declared. Its method, its SQL function and its command all follow."""

from __future__ import annotations

import enum
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar, cast

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyRelation

from relgraph._errors import RelgraphError, counted
from relgraph._functions.weights import warn_of_ignored_weights
from relgraph._graphs.sketches import CANNOT_SKETCH
from relgraph._help import Help
from relgraph._kernels.sketches import MAX_SKETCH_WIDTH
from relgraph._load import GraphSource, GraphSpec, JoinPlan, Numbering
from relgraph._load.given import GivenNodes
from relgraph._options import Option, Parameter, parameters_of
from relgraph._runtime import NARROW_THE_PATH, current_job

P = ParamSpec("P")
R = TypeVar("R")

Seed = Annotated[
    int, Option("The seed of all random choices. The same seed gives the same result.")
]
SketchSize = Annotated[
    int,
    Option(
        "How many entries a KMV sketch keeps. A larger one is slower and more accurate.",
        at_least=3,
        at_most=MAX_SKETCH_WIDTH,
    ),
]
SketchCount = Annotated[
    int, Option("How many independent sketches to average.", at_least=1, at_most=1024)
]
Node = Annotated[Any, Option("The key of a node.", keys="one")]
Nodes = Annotated[
    Any, Option("The nodes: a list of keys, or a table or query of them.", keys="many")
]
OnlyAmong = Annotated[
    Any,
    Option(
        "Look only among these nodes: a list of keys, or a table or query of them.", keys="many"
    ),
]


class ColumnKind(enum.Enum):
    """What an answer's column holds, and so how it reaches the user."""

    NODE = enum.auto()
    """Node ids, as keys. On a two-sided graph `side` and the typed key columns follow."""
    STORED_NODE = enum.auto()
    """Like START. Where the id is -1, the answer's column `<name>_text` spells the key."""
    START = enum.auto()
    """Node ids, as keys; on a two-sided graph, only of starts."""
    PARTNER = enum.auto()
    """Node ids, as keys; on a two-sided graph, only of ends."""
    END = enum.auto()
    """On a shared graph, the `end_ids` of its matching graph, as keys. Otherwise PARTNER."""
    END_LIST = enum.auto()
    """Like END, but rows that agree in all other columns become one, with a list of these."""
    SCORE = enum.auto()
    """BIGINT, rounded, on a graph without weights; else DOUBLE. Not in fixed point."""
    COUNT = enum.auto()
    NUMBER = enum.auto()
    """DOUBLE. None and NaN become NULL."""
    FLAG = enum.auto()
    TEXT = enum.auto()
    LABEL = enum.auto()
    """The text of the given nodes' column of this name, cast back to that column's type."""
    PARTITION = enum.auto()
    """Among many graphs: the numbers of a plan's parts, as the values of `partition_by`."""


Columns = Mapping[str, ColumnKind]
ColumnsFor = Callable[[GraphSpec, Mapping[str, Any]], Columns]
"""For columns that depend on the graph, or on the call's checked arguments."""


@dataclass(frozen=True)
class Answer:
    """What a function computes, in dense ids."""

    columns: Mapping[str, Any]
    """An array for each column, or one value for all rows. With no array there is one row."""
    summary: str = ""
    """A few lines for people."""
    details: Any = None
    """Whatever else the function's result class needs."""
    numbering: Numbering | None = None
    """What the ids mean, where they are not those of the source's graph."""
    label_type: str = "VARCHAR"
    """The type of a LABEL column, for Python. An SQL function finds it in its query."""


class Outcome(Protocol):
    """A finished call, from which its Python result is made."""

    @property
    def answer(self) -> Answer: ...

    @property
    def source(self) -> GraphSource: ...

    def relation(self, names: Sequence[str] | None = None) -> DuckDBPyRelation:
        """The answer, or some of its columns, with keys for ids. It owns its data."""

    def follow_up(self, function: Function[..., R], **arguments: Any) -> R:
        """Call another function on the same rows. Nodes are given as ids."""

    def html(self) -> str:
        """An answer that is one dense subgraph, as a notebook shows it."""


@dataclass(frozen=True)
class Function(Generic[P, R]):
    compute: Callable[Concatenate[GraphSource, P], Answer]
    sql_name: str
    command: str
    columns: Columns | ColumnsFor
    result: Callable[[Outcome], R]
    needs_routes: Callable[[Mapping[str, Any]], bool] | None = None
    """Whether, with these arguments, it must know how many routes lead from a start to an end."""
    everyday: tuple[str, ...] = ()
    """The few options, its own or the graph's, that `--help` shows first."""

    @property
    def name(self) -> str:
        return self.compute.__name__

    @property
    def doc(self) -> str:
        """The docstring of its method."""
        names = f"In SQL it is `{self.sql_name}`, and the command is `relgraph {self.command}`."
        return str(replace(self.help, about=f"{self.help.about}\n\n{names}"))

    @cached_property
    def help(self) -> Help:
        return Help.of(self.compute).with_options(self.parameters)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return parameters_of(self.compute)

    @cached_property
    def signature(self) -> inspect.Signature:
        """The parameters that follow the source."""
        return inspect.Signature(list(inspect.signature(self.compute).parameters.values())[1:])

    def by_name(self, arguments: Sequence[Any], options: Mapping[str, Any]) -> dict[str, Any]:
        """All that a Python call was given, by position or not."""
        declared = self.signature.parameters.values()
        positional = inspect.Signature([p for p in declared if p.kind is not p.KEYWORD_ONLY])
        given = dict(positional.bind_partial(*arguments).arguments)
        for name in given.keys() & options.keys():
            raise TypeError(f"{self.name}() got two values for {name}")
        return {**given, **options}

    def run(
        self,
        source: GraphSource,
        arguments: Mapping[str, Any],
        given: Callable[[Parameter], GivenNodes | pa.Table],
    ) -> Answer:
        """Compute with checked arguments, after turning the nodes among them into ids."""
        if arguments.get("method") == "sketch" and source.plan.thins_links:
            raise RelgraphError(CANNOT_SKETCH)  # Also where bounds would have settled the answer.
        warn_of_ignored_weights(self.name, arguments, source.spec)
        with_ids = dict(arguments)
        for parameter in self.parameters:
            option = parameter.option
            if not (option.keys or option.table) or arguments[parameter.name] is None:
                continue
            as_given = option.table or option.as_given or option.timed
            if as_given or option.label_column(arguments) is not None:
                with_ids[parameter.name] = given(parameter)
            else:
                ids = source.load().nodes.find(given(parameter), arguments.get("side"))
                with_ids[parameter.name] = int(ids[0]) if option.keys == "one" else ids
        compute: Callable[..., Answer] = self.compute
        answer = compute(source, **with_ids)
        _require_room_for_rows(answer, source)
        notes = (note for note in source.notes if note not in answer.summary)
        return replace(answer, summary="\n".join([answer.summary, *notes]))

    def plan_for(self, plan: JoinPlan, arguments: Mapping[str, Any]) -> JoinPlan:
        """The plan itself, unless its graph would forget something that this call needs."""
        if self.needs_routes and self.needs_routes(arguments) and not plan.counts_routes:
            return replace(plan, keeps_routes=True)
        return plan

    def columns_for(self, spec: GraphSpec, arguments: Mapping[str, Any] | None = None) -> Columns:
        return self.columns(spec, arguments or {}) if callable(self.columns) else self.columns


def _require_room_for_rows(answer: Answer, source: GraphSource) -> None:
    """An answer becomes rows in Arrow and DuckDB, where the job cannot count the memory."""
    arrays = [values for values in answer.columns.values() if isinstance(values, np.ndarray | list)]
    if not arrays:
        return
    id_columns = sum(getattr(values, "dtype", None) == np.int32 for values in arrays)
    key_bytes = (answer.numbering or source.load().nodes).text_bytes_per_key if id_columns else 0
    row_bytes = 8 * len(answer.columns) + (16 + key_bytes) * id_columns + 8
    count = len(arrays[0])
    current_job().require(
        count * row_bytes, f"a result of {counted(count, 'row')}", NARROW_THE_PATH
    )


def as_relation(outcome: Outcome) -> DuckDBPyRelation:
    """The `result` of a function whose Python result is just its table."""
    return outcome.relation()


def as_details(kind: type[R]) -> Callable[[Outcome], R]:
    """The `result` of a function whose answer has its Python result as its `details`."""
    return lambda outcome: cast(R, outcome.answer.details)


def function(
    *,
    sql: str,
    command: str,
    everyday: tuple[str, ...],
    columns: Columns | ColumnsFor,
    result: Callable[[Outcome], R],
    needs_routes: Callable[[Mapping[str, Any]], bool] | None = None,
) -> Callable[[Callable[Concatenate[GraphSource, P], Answer]], Function[P, R]]:
    """Declare a function of a source and of options that are annotated with `Option`.

    Its docstring is the user's help, in the form that `Help` reads. Its example runs on the tables
    that the docstring of `Graph` makes. The function runs inside a `Job`, with its options checked.
    If it takes a `side` option, its nodes are looked up on that side.
    """
    return lambda compute: Function(compute, sql, command, columns, result, needs_routes, everyday)
