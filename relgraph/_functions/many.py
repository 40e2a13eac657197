"""Running a function on each of many graphs."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

import numpy as np

from relgraph._arrays import Ids
from relgraph._errors import RelgraphError, TooLargeError
from relgraph._functions.many_arguments import ArgumentsByPart, Given
from relgraph._functions.stacked import StackedAnswer, stacked_way
from relgraph._functions.table import Answer, ColumnKind, Columns, Function
from relgraph._load import GraphSource
from relgraph._load.given import GivenNodes
from relgraph._load.many import ManyPlans
from relgraph._load.parts import Parts
from relgraph._load.stack import Stack
from relgraph._runtime import Interrupted, current_job

_NOTHING_LINKED = "nothing is linked"
_PARTICULARS = re.compile(r'"[^"]*"|[\d,.]+')


def columns_of_many(
    function: Function[..., Any], many: ManyPlans, arguments: Mapping[str, Any]
) -> Columns:
    """The function's own columns, after those that tell the graphs apart."""
    own = function.columns_for(many.plans[0].spec, arguments)
    first = {"path": ColumnKind.TEXT} if many.is_list else {}
    if many.partition_by is not None:
        first["partition"] = ColumnKind.PARTITION
    for name, kind in own.items():
        if kind is ColumnKind.LABEL and name.lower() in first:
            raise RelgraphError(
                f'the result has a column "{name}" of its own; rename that of nodes'
            )
    return first | {name: kind for name, kind in own.items() if name not in first}


def merged_warnings(of_runs: Sequence[Sequence[str]]) -> list[str]:
    """One of each kind, from runs over different graphs. That nothing is linked takes them all."""
    kinds = [{_kind_of(message): message for message in messages} for messages in of_runs]
    merged = {kind: message for own in reversed(kinds) for kind, message in own.items()}
    if not all(_NOTHING_LINKED in own for own in kinds):
        merged.pop(_NOTHING_LINKED, None)
    return list(merged.values())


def _kind_of(message: str) -> str:
    if message.startswith(_NOTHING_LINKED):
        return _NOTHING_LINKED
    return _PARTICULARS.sub("", message.partition(" (in the p")[0])


@dataclass(frozen=True, eq=False)
class PartAnswer:
    """Rows for some parts of one plan. Their column `partition` holds the numbers of the parts."""

    place: int
    """The plan's place among the plans."""
    source: GraphSource
    answer: Answer


@dataclass(eq=False)
class ManyRun:
    """One call. No graph is kept once its answer has been handed on."""

    function: Function[..., Any]
    many: ManyPlans
    loaded: list[Parts]
    arguments: Mapping[str, Any]
    given: Mapping[str, Given]
    """For each argument that names nodes or a table, all that it names."""
    check_found: Callable[[ArgumentsByPart], None] = ArgumentsByPart.check_found
    _warnings: dict[str, list[tuple[str, str]]] = field(default_factory=lambda: defaultdict(list))
    """Messages that differ only in their keys and numbers, each with the name of its graph."""
    _examined: int = 0

    def answers(self) -> Iterator[PartAnswer]:
        """Small graphs come together, where the function can do that, and the others one by one."""
        job = current_job()
        by_part = ArgumentsByPart(self.function, self.arguments, self.given, self.many.is_list)
        left = np.ones(self._first_slots[-1], np.bool_)
        with job.doing("answering for each graph"):
            if not len(left):  # The options are checked all the same.
                self._answer(0, None, by_part)
            elif together := job.attempt(self._stacked):
                stack, stacked = together
                left = ~(stack.holds & stacked.settled)
                if not left[stack.busiest]:
                    self._diagnose(*self._part_in(stack.busiest))
                yield from self._unstacked(stack, stacked)
            slots = np.flatnonzero(left).tolist()
            for done, slot in enumerate(slots):
                job.report(done / len(slots))
                if found := self._answer(*self._part_in(slot), by_part):
                    yield found
        self.check_found(by_part)
        self._report_warnings()

    @property
    def label_type(self) -> str:
        """As in `Answer`."""
        nodes = (each for each in self.given.values() if isinstance(each, GivenNodes))
        return next((each.label_type for each in nodes if each.labels is not None), "VARCHAR")

    @cached_property
    def _first_slots(self) -> list[int]:
        """Of each plan, when the parts of all are numbered in order; and then their count."""
        return [0, *accumulate(map(len, self.loaded))]

    def _part_in(self, slot: int) -> tuple[int, int]:
        place = bisect_right(self._first_slots, slot) - 1
        return place, slot - self._first_slots[place]

    def _stacked(self) -> tuple[Stack, StackedAnswer] | None:
        way = stacked_way(self.function, self.arguments)
        stack = Stack.of(self.loaded) if way else None
        return (stack, way(stack)) if way and stack else None

    def _unstacked(self, stack: Stack, stacked: StackedAnswer) -> Iterator[PartAnswer]:
        slots = stack.slot_of[stacked.nodes]
        first_rows = slots.searchsorted(self._first_slots).tolist()
        for place, parts in enumerate(self.loaded):
            rows, first = slice(*first_rows[place : place + 2]), self._first_slots[place]
            columns = {n: v[rows] if np.ndim(v) else v for n, v in stacked.columns.items()}
            columns["node"] = stacked.nodes[rows] - stack.bounds[first]
            answer = Answer(columns, numbering=stack.numberings[place])
            source = GraphSource(parts.plan.spec, parts.plan, partial(parts.load, None))
            yield self._labelled(place, source, answer, slots[rows] - first)

    def _diagnose(self, place: int, part: int) -> None:
        """Loading one graph of a stack gives the warnings about its data."""
        with self._within(self.loaded[place], part):
            self.loaded[place].load(part)

    def _answer(self, place: int, part: int | None, by_part: ArgumentsByPart) -> PartAnswer | None:
        parts = self.loaded[place]
        with self._within(parts, part):
            loaded = parts.load(part)
            if (given := by_part.given_to(parts, part, loaded.nodes)) is None:
                return None
            source = GraphSource(parts.plan.spec, parts.plan, lambda: loaded)
            arguments = {**self.arguments, **dict.fromkeys(self.given.keys() - given.keys())}
            answer = self.function.run(source, arguments, lambda parameter: given[parameter.name])
        return self._labelled(place, source, answer, part or 0)

    def _labelled(
        self, place: int, source: GraphSource, answer: Answer, parts: int | Ids
    ) -> PartAnswer:
        path = {"path": source.spec.path} if self.many.is_list else {}
        columns = {**answer.columns, **path, "partition": parts}
        return PartAnswer(place, source, replace(answer, columns=columns, details=None))

    @contextmanager
    def _within(self, parts: Parts, part: int | None) -> Iterator[None]:
        """Errors name the graph that they are about, and warnings wait for those of the others."""
        warnings = current_job().warnings
        earlier, self._examined = warnings[:], self._examined + 1
        warnings.clear()
        try:
            yield
        except Interrupted:
            raise
        except RelgraphError as error:
            kind = TooLargeError if isinstance(error, TooLargeError) else RelgraphError
            raise kind(f"{error}{self._naming(parts, part)}") from error
        for message in warnings:
            alike = self._warnings[_kind_of(message)]
            alike.append((message, "" if alike else self._naming(parts, part)))
        warnings[:] = earlier

    def _naming(self, parts: Parts, part: int | None) -> str:
        if part is None:
            return ""
        names = [f"the partition {parts.name(part)}"] if self.many.partition_by else []
        names += [f"the path {parts.plan.spec.path}"] * self.many.is_list
        return f" (in {' of '.join(names)})" if names else ""

    def _report_warnings(self) -> None:
        """One of each kind. That some of many graphs have no link is no sign of a mistake."""
        for kind, alike in self._warnings.items():
            message, naming = alike[0]
            in_all = len(alike) >= self._examined
            if len(alike) >= self._first_slots[-1] and all(other == message for other, _ in alike):
                current_job().warnings.append(message)
            elif in_all or kind != _NOTHING_LINKED:
                others = len(alike) > 1 or kind == _NOTHING_LINKED
                naming = f"{naming[:-1]}, among others)" if others else naming
                current_job().warnings.append(message + naming)
