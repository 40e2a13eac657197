"""The local engine, on rows that Spark has read: in a task, and with no rows on the driver."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyRelation

from relgraph._api.python.database import connect
from relgraph._api.python.graphs import Graphs
from relgraph._api.session import Session
from relgraph._errors import RelgraphWarning
from relgraph._functions import FUNCTIONS
from relgraph._functions.many_arguments import ArgumentsByPart
from relgraph._load import JoinPlan
from relgraph._load.many import ManyPlans
from relgraph._load.path_options import options_of
from relgraph._load.plan import STARTS
from relgraph._path import Catalog, Key, Step
from relgraph._path.partition import PARTITION
from relgraph._path.steps import write_key
from relgraph._path.times import AS_IT_IS

Tables = Mapping[str, pa.Table]
"""The rows for one plan: `step_0` and so on, `names_0` for a space, and a timed option's name."""


@dataclass(frozen=True)
class Question:
    """One call, in a form that can be sent to executors."""

    many: ManyPlans
    """As resolved on Spark."""
    function: str
    arguments: Mapping[str, Any]
    memory_limit: int

    @contextmanager
    def answered(self, tables: Sequence[Tables]) -> Iterator[LocalAnswer]:
        function = next(each for each in FUNCTIONS if each.name == self.function)
        key = _columns("in", self.many.plans[0].keys(STARTS)[0])
        arguments = dict(self.arguments)
        for name in arguments.keys() & tables[0].keys():  # Times of none of these starts are none.
            arguments[name] = f"{name}_0({key}, out_0)" if len(tables[0][name]) else None
        with connect() as database, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RelgraphWarning)
            session = database._session
            # Spark gives a task one core. The executors' clocks must not change the answer.
            session.connection.execute(
                f"SET threads = 1; SET TimeZone = 'UTC'; SET memory_limit = '{self.memory_limit}B'"
            )
            for place, own in enumerate(tables):
                for name, table in own.items():
                    session.connection.register(f"{name}_{place}", table)
            graphs = _SomeGraphs(session, self.many)
            rows = graphs._call(function, arguments).rows
            ours = (str(each.message) for each in caught if each.category is RelgraphWarning)
            yield LocalAnswer(rows, list(ours), graphs.by_part)


@dataclass(frozen=True)
class LocalAnswer:
    rows: DuckDBPyRelation
    warnings: Sequence[str]
    by_part: ArgumentsByPart


class _SomeGraphs(Graphs):
    """A given node may be in another task's graphs, so the driver judges what none has seen."""

    def __init__(self, session: Session, many: ManyPlans) -> None:
        self._session, self._resolve = session, partial(_all_on_tables, many)
        self.refresh()

    def _check_found(self, by_part: ArgumentsByPart) -> None:
        self.by_part = by_part


def _all_on_tables(many: ManyPlans, catalog: Catalog) -> ManyPlans:
    plans = (_on_tables(plan, place, catalog) for place, plan in enumerate(many.plans))
    return replace(many, plans=tuple(plans))


def _on_tables(plan: JoinPlan, place: int, catalog: Catalog) -> JoinPlan:
    """The plan over the tables of its steps. Results and messages keep the user's own words."""

    def written(number: int) -> str:
        step = plan.steps[number].step
        columns = [_columns("in", step.in_key), _columns("out", step.out_key)]
        columns += [AS_IT_IS] * (AS_IT_IS in step.payloads)
        return f"step_{number}_{place}({', '.join(columns)})"

    steps_of = [plan.steps_of(path) for path in range(len(plan.paths))]
    text = " | ".join(" -> ".join(map(written, numbers)) for numbers in steps_of)
    weight = plan.spec.weight and "weight"
    spec = replace(plan.spec, path=text, weight=weight, labels=None, names=None, params=None)
    local = JoinPlan.of(spec, catalog, partition_by=plan.partition_by and PARTITION)
    steps = tuple(
        replace(own, step=_worded_as(own.step, theirs.step))
        for own, theirs in zip(local.steps, plan.steps, strict=True)
    )
    paths = tuple(
        replace(path, steps=tuple(steps[number].step for number in numbers))
        for path, numbers in zip(plan.paths, steps_of, strict=True)
    )
    names = {s: replace(t, rows=f"FROM names_{s}_{place}") for s, t in plan.names.items()}
    options = options_of(plan.spec, paths)
    return replace(plan, paths=paths, steps=steps, path_options=options, names=names)


def _worded_as(step: Step, other: Step) -> Step:
    in_key = replace(step.in_key, names=other.in_key.names)
    out_key = replace(step.out_key, names=other.out_key.names)
    return replace(step, in_key=in_key, out_key=out_key, text=other.text)


def _columns(way: str, key: Key) -> str:
    return write_key([f"{way}_{part}" for part in range(len(key.names))])
