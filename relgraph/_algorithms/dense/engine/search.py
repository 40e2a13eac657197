"""The options of a search for a dense subgraph, and the task that strategies are given."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._graphs import IdGraph
from relgraph._planning.planner import Options, Strategy, Task
from relgraph._runtime import current_job

M = TypeVar("M", bound=Density)

LIMITS = ("tolerance", "time_limit")
"""The options of a strategy that can go on until it is close enough to the optimum."""

_BY_OTHER_OPTIONS: Any = None
"""Stands for a default that depends on other options. `Search.defaults` gives it."""
_USUAL_EPSILON = 0.1
_SPARSIFIER_EPSILON = 1.0
"""Large, since in practice a sample loses far less density than the theorem allows for."""
_USUAL_MIN_SKETCH_SIZE = 4


@dataclass(frozen=True)
class Search(Options):
    epsilon: float = _BY_OTHER_OPTIONS
    delta: float = 2.0
    edges_per_node: int | None = None
    assume_shuffled: bool = False
    edge_count: int | None = None
    node_count: int | None = None
    sampling: str = "shared"
    global_pruning: bool = True
    local_pruning: bool = True
    refine: bool = True
    sketch_size: int = 24
    min_sketch_size: int = _BY_OTHER_OPTIONS
    sketches: int = 1
    passes: int = 10
    tolerance: float | None = None
    time_limit: float | None = None
    proves: bool = True
    """Whether to spend work on the bound. Inner searches turn it off: nobody reads theirs."""
    began: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        for name, usual in self.defaults.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, usual)
        if self.method == "exact":  # The optimum is within any tolerance.
            object.__setattr__(self, "tolerance", None)

    @property
    def defaults(self) -> dict[str, Any]:
        return super().defaults | {
            "epsilon": _SPARSIFIER_EPSILON if self.method == "sparsify" else _USUAL_EPSILON,
            "min_sketch_size": min(_USUAL_MIN_SKETCH_SIZE, self.sketch_size),
        }

    @property
    def deadline(self) -> float:
        """By `time.monotonic()`."""
        return math.inf if self.time_limit is None else self.began + self.time_limit

    @property
    def persistent(self) -> bool:
        """Whether to go on, past the method's usual effort, until a tolerance or a time limit."""
        return self.tolerance is not None or self.time_limit is not None

    def allows(self, cost: float = 0.0, budget: float = math.inf) -> bool:
        """Whether work of `cost` steps fits both the budget and the time that is left."""
        costs = current_job().costs
        seconds = cost * costs.seconds_per_step * costs.time_margin
        return cost < budget and time.monotonic() + seconds < self.deadline


@dataclass(frozen=True, eq=False)
class DenseTask(Task[Search], Generic[M]):
    metric: M
    known: Dense = field(default_factory=Dense.nothing)
    """From the metric's head start. A strategy need not find a set that is less dense."""

    @property
    def subject(self) -> str:
        return f'metric="{self.metric.name}"'

    def after_head_start(self, solve: Callable[[DenseTask[M]], Dense]) -> Dense:
        """Take the metric's head start, and `solve` only the core that it leaves."""
        if not (start := self.metric.head_start(self.graph)):
            return solve(self)
        known, nodes, core = start
        if known.within(0):
            return known
        found = solve(replace(self, graph=core, known=known))
        return replace(known.improved_by(found.lifted(nodes)), curve=found.curve)


DenseStrategy = Strategy[DenseTask[Any], Dense]
Solver = Callable[[IdGraph, M, Search], Dense]


def as_given(solve: Solver[M]) -> Callable[[DenseTask[M]], Dense]:
    """The `run` of a strategy that searches the graph as it is."""
    return lambda task: solve(task.graph, task.metric, task.options)


def on_twins(solve: Solver[M]) -> Callable[[DenseTask[M]], Dense]:
    """The `run` of a strategy that searches the graph with its twins merged."""

    def run(task: DenseTask[M]) -> Dense:
        twins = task.metric.twins(task.graph)
        found = solve(twins.graph, task.metric, task.options)
        return replace(found, nodes=twins.members(found.nodes))

    return run
