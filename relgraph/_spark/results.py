"""From rows of ids to the columns that users see."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.types import DataType

from relgraph._algorithms.dense.engine.result import Certificate, Curve
from relgraph._errors import counted
from relgraph._functions import ColumnKind, Columns
from relgraph._load import JoinPlan
from relgraph._load.plan import Role
from relgraph._spark.loading import KeyedGraph


@dataclass(frozen=True, eq=False, kw_only=True)
class ClusterDense(Certificate):
    """A dense set while the search goes on. Its ids stay on the cluster."""

    nodes: DataFrame
    size: int


@dataclass(frozen=True, eq=False, repr=False)
class SparkSubgraph:
    """A dense set of nodes, and how far it can be trusted: `relgraph.Subgraph`, on Spark.

    Its `rounds` are those that ran on the cluster: 0 if the graph fitted the driver.
    """

    nodes: DataFrame
    size: int
    density: float
    upper_bound: float | None
    estimated: bool
    rounds: int
    curve: Curve
    _notes: tuple[str, ...] = ()
    """What the graph's options left out."""

    @property
    def summary(self) -> str:
        return "\n".join([self._verdict, *self._notes])

    @property
    def _verdict(self) -> str:
        if not self.size:
            return "No set of nodes has any density."
        proven = self.upper_bound == self.density and not self.estimated
        about, limit = "about " * self.estimated, f" than {self.upper_bound:,.6g}" * (not proven)
        return (
            f"{counted(self.size, 'node')}, with a density of {about}{self.density:,.6g}. "
            f"No set is denser{limit}."
        )

    def __repr__(self) -> str:
        return self.summary


def with_keys(
    rows: DataFrame, columns: Columns, plan: JoinPlan, loaded: KeyedGraph, order: Sequence[str] = ()
) -> DataFrame:
    """The declared columns of rows that have a `node` id, sorted by `order` and then by id."""
    keyed = {
        role: dictionary.frame.select("node", _key(plan, role).alias("key"))
        for role, dictionary in loaded.keys.items()
    }
    types = {role: frame.schema["key"].dataType for role, frame in keyed.items()}
    named = reduce(
        DataFrame.union,
        (
            frame.select(sql.col("node").alias("id"), *_node_columns(plan, role, types))
            for role, frame in keyed.items()
        ),
    )
    score = "double" if plan.spec.weighted else "long"
    kinds = {
        ColumnKind.SCORE: score,
        ColumnKind.COUNT: "long",
        ColumnKind.NUMBER: "double",
        ColumnKind.FLAG: "boolean",
    }
    selected: list[Column] = []
    for name, holds in columns.items():
        if holds is ColumnKind.NODE:
            selected += map(sql.col, named.columns[1:])
        else:
            selected.append(sql.col(name).cast(kinds[holds]))
    joined = rows.withColumnRenamed("node", "id").join(named, "id")
    return (joined.orderBy(*order, "id") if order else joined).select(selected)


def _key(plan: JoinPlan, role: Role) -> Column:
    names = plan.keys(role.space)[0].names
    parts = [sql.col(f"key_{part}").alias(name) for part, name in enumerate(names)]
    return sql.struct(*parts) if len(parts) > 1 else sql.col("key_0")


def _node_columns(plan: JoinPlan, role: Role, types: dict[Role, DataType]) -> Iterator[Column]:
    def key_of(roles: Sequence[Role]) -> Column:
        """The key as a column for these roles: NULL if it has another, text if types differ."""
        key = sql.col("key") if role in roles else sql.lit(None)
        if len({types[other].simpleString() for other in roles}) > 1:
            return key.cast("string")
        return key if role in roles else key.cast(types[roles[0]])

    roles = plan.node_roles
    yield key_of(roles).alias("node")
    if plan.spec.two_sided:
        yield sql.lit(role.side).alias("side")
    if plan.spec.kind == "bipartite":
        yield key_of(roles[:1]).alias("start_key")
        yield key_of(roles[1:]).alias("end_key")
        if len(roles) > 2:
            yield sql.lit(role.via if role.side == "end" else None).cast("string").alias("via")
