"""Rewriting a call so that the local engine can run it on the rows that Spark has read."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyRelation

from relgraph._functions import FUNCTIONS, Function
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
"""One plan's rows, by table: `step_N`, `names_N` for id space N, and options such as `created`."""


@dataclass(frozen=True)
class Question:
    """One call, in a form that can be sent to executors."""

    many: ManyPlans
    """The plans, resolved against Spark's catalog."""
    function: str
    arguments: Mapping[str, Any]
    memory_limit: int

    def call_on(self, tables: Tables) -> tuple[Function[..., Any], dict[str, Any]]:
        function = next(each for each in FUNCTIONS if each.name == self.function)
        key = _columns("in", self.many.plans[0].keys(STARTS)[0])
        arguments = dict(self.arguments)
        # A batch with no row of times runs without the option.
        for name in arguments.keys() & tables.keys():
            arguments[name] = f"{name}_0({key}, out_0)" if len(tables[name]) else None
        return function, arguments


@dataclass(frozen=True)
class LocalAnswer:
    rows: DuckDBPyRelation
    warnings: Sequence[str]
    by_part: ArgumentsByPart


Engine = Callable[[Question, Sequence[Tables]], AbstractContextManager[LocalAnswer]]
"""Runs a question on each plan's tables. `_api` implements it, and `connect` passes it in."""


def all_on_tables(many: ManyPlans, catalog: Catalog) -> ManyPlans:
    plans = (_on_tables(plan, place, catalog) for place, plan in enumerate(many.plans))
    return replace(many, plans=tuple(plans))


def _on_tables(plan: JoinPlan, place: int, catalog: Catalog) -> JoinPlan:
    """The same plan, reading the `step_N` tables. Results and messages keep the user's names."""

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
        replace(own, step=_with_names_of(own.step, theirs.step))
        for own, theirs in zip(local.steps, plan.steps, strict=True)
    )
    paths = tuple(
        replace(path, steps=tuple(steps[number].step for number in numbers))
        for path, numbers in zip(plan.paths, steps_of, strict=True)
    )
    names = {s: replace(t, rows=f"FROM names_{s}_{place}") for s, t in plan.names.items()}
    options = options_of(plan.spec, paths)
    return replace(plan, paths=paths, steps=steps, path_options=options, names=names)


def _with_names_of(step: Step, other: Step) -> Step:
    in_key = replace(step.in_key, names=other.in_key.names)
    out_key = replace(step.out_key, names=other.out_key.names)
    return replace(step, in_key=in_key, out_key=out_key, text=other.text)


def _columns(way: str, key: Key) -> str:
    return write_key([f"{way}_{part}" for part in range(len(key.names))])
