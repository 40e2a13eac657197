"""A question is a `Task`, a way to answer it is a `Strategy`, and a `Planner` chooses one."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any, Generic, TypeVar

from relgraph._cost_model import CostModel
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._planning.estimates import degree_cost
from relgraph._runtime import current_job

SKETCH_OPTIONS = ("seed", "sketch_size", "sketches")

_log = logging.getLogger("relgraph.plan")


@dataclass(frozen=True)
class Options:
    """The options of every function. A subclass adds its own, under the names that users see."""

    method: str = "auto"
    seed: int = 0

    @property
    def defaults(self) -> dict[str, Any]:
        return {f.name: f.default for f in fields(self)[1:] if f.default is not MISSING}

    @property
    def given(self) -> list[str]:
        """The options, other than the method, that are not at their defaults."""
        return [name for name, usual in self.defaults.items() if getattr(self, name) != usual]


O = TypeVar("O", bound=Options)  # noqa: E741
T = TypeVar("T", bound="Task[Any]")
R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class Task(Generic[O]):
    graph: IdGraph
    options: O

    @property
    def costs(self) -> CostModel:
        return current_job().costs

    @property
    def subject(self) -> str:
        """How the error for a method that does not apply names this task."""
        return "this graph"

    def may_sketch(self) -> bool:
        """Whether sketches are asked for, or could be cheaper than counting the neighbours."""
        graph = self.graph
        return self.options.method == "sketch" or (graph.can_sketch and not graph.stores_edges)


@dataclass(frozen=True)
class Strategy(Generic[T, R]):
    name: str
    methods: Mapping[str, Collection[str]]
    """Each value of `method` that may lead here, and the options that are then followed."""
    run: Callable[[T], R]
    supports: Callable[[T], bool] = lambda task: True
    """Whether it suits the options and the kind of graph. The graph's size is left to `budget`."""
    cost: Callable[[T], float] = lambda task: degree_cost(task.graph)
    """The steps of its most expensive pass over the graph."""
    budget: Callable[[T], float] | None = None
    """Above this cost it gives way to the next candidate, if there is one."""
    passes: float = 1
    """About how many such passes the whole run is worth."""
    description: str = ""
    """What it does, for `explain`. It completes a sentence such as "densest() …"."""

    def seconds(self, task: T) -> float:
        """About how long it takes on one core, allowing for one copy of the graph in each pass."""
        overhead = task.costs.take_per_entry * task.graph.stored_entries
        return self.passes * (self.cost(task) + overhead) * task.costs.seconds_per_step


class Planner(Generic[T, R]):
    """The strategies for one question, the most trustworthy first."""

    def __init__(self, question: str, *strategies: Strategy[T, R]) -> None:
        self.question = question
        self.strategies = {strategy.name: strategy for strategy in strategies}

    def candidates(self, task: T) -> list[Strategy[T, R]]:
        """The strategies that support the task, up to the first that has no budget."""
        found = []
        for strategy in self.strategies.values():
            if task.options.method in strategy.methods and strategy.supports(task):
                found.append(strategy)
                if strategy.budget is None:
                    break
        return found

    def choose(self, task: T) -> Strategy[T, R]:
        """The first candidate that is within its budget, or else the last."""
        method, candidates = task.options.method, self.candidates(task)
        if not candidates:
            raise RelgraphError(
                f'method="{method}" does not apply to {task.subject}; use method="auto"'
            )
        *preferred, last = candidates
        return next((s for s in preferred if s.budget and s.cost(task) <= s.budget(task)), last)

    def run(self, task: T, name: str | None = None) -> R:
        """Answer by the strategy of this name, or by the chosen one.

        If that runs out of memory, the last candidate is tried: it is the one for large graphs.
        """
        if name is not None:
            return self._run(self.strategies[name], task)
        chosen, last = self.choose(task), self.candidates(task)[-1]
        if chosen is last:
            return self._run(chosen, task)
        return current_job().either(lambda: self._run(chosen, task), lambda: self._run(last, task))

    def _run(self, strategy: Strategy[T, R], task: T) -> R:
        if _log.isEnabledFor(logging.DEBUG):
            about = self.question, task.graph.node_count, strategy.name, strategy.seconds(task)
            _log.debug("%s of %d nodes: %s, about %.2g s", *about)
        return strategy.run(task)

    def follows(self, task: T, option: str) -> bool:
        """Whether the option has an effect on some graph of this kind, however large."""
        return any(option in s.methods[task.options.method] for s in self.candidates(task))

    def refuse_foreign(self, options: Options) -> None:
        """Refuse an option that the method never follows. No graph is needed for that."""
        pairs = [pair for s in self.strategies.values() for pair in s.methods.items()]
        for option in options.given:
            owners = dict.fromkeys(method for method, owned in pairs if option in owned)
            if options.method not in owners and option != "seed":  # Every method accepts a seed.
                choices = " or ".join(f'"{method}"' for method in owners)
                raise RelgraphError(
                    f'{option} does not apply to method="{options.method}"; '
                    f"leave it out, or use method={choices}"
                )

    def warn_of_unused(self, task: T) -> None:
        """Warn of each option that the user gave and that no candidate follows."""
        for option in task.options.given:
            if not self.follows(task, option):
                warn_of_no_effect(option, f'on this call with method="{task.options.method}"')


def warn_of_no_effect(option: str, where: str) -> None:
    warnings, message = current_job().warnings, f"{option} has no effect {where}; leave it out"
    if message not in warnings:
        warnings.append(message)
