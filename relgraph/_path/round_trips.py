"""Finds paths that go out and come back the same way, as author–paper–author does.

A shared graph adds the way back by itself, so such a path gives the square of the graph meant.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from relgraph._path.model import Path, Step
from relgraph._path.routes import Chain, Route, Test, chain_of, reverse
from relgraph._path.steps import write_condition
from relgraph._path.syntax import StepSyntax
from relgraph._path.triples import Triples
from relgraph._runtime import current_job


class _Leg(NamedTuple):
    """A step through a table, or one part of a route."""

    step: int
    route: Route | None
    forth: Hashable
    back: Hashable
    """`forth` identifies the leg, and `back` identifies the leg that would undo it."""
    only_filters: bool


def warn_of_round_trips(paths: Sequence[Path]) -> None:
    current_job().warnings += [
        f"{path.text} goes out and comes back. A shared graph adds the way back by itself, so this "
        f"also links the neighbours of neighbours; you probably mean {path.outward_half}"
        for path in paths
        if path.outward_half
    ]


def outward_half(written: Sequence[StepSyntax], resolved: Sequence[Step | Triples]) -> str | None:
    """Path text for the first half, if the second is its mirror image."""
    legs = [
        leg
        for number, (syntax, step) in enumerate(zip(written, resolved, strict=True))
        for leg in _legs(number, syntax, step)
    ]
    half = legs[: (len(legs) + 1) // 2]
    if (
        any(out.back != home.forth for out, home in zip(half, reversed(legs), strict=False))
        or (len(legs) % 2 and not half[-1].only_filters)
        or all(leg.only_filters for leg in half)
    ):
        return None
    texts = []
    for number, own in groupby(half, lambda leg: leg.step):
        step, parts = resolved[number], tuple(leg.route for leg in own if leg.route)
        texts.append(step.text if isinstance(step, Step) else step.text(chain_of(parts)))
    return " -> ".join(texts)


def _legs(number: int, syntax: StepSyntax, step: Step | Triples) -> Iterator[_Leg]:
    if isinstance(step, Step):
        table = syntax.table
        name = table.span.text.lower() if table.kind == "name" else table.span.text
        rows = name, write_condition(syntax.condition)
        ins, outs = ([part.lower() for part in key.names] for key in (step.in_key, step.out_key))
        yield _Leg(number, None, (rows, *ins, None, *outs), (rows, *outs, None, *ins), ins == outs)
    elif syntax.route:
        for part in _flattened(syntax.route):
            texts = step.text(part), step.text(reverse(part))
            yield _Leg(number, part, *texts, isinstance(part, Test))


def _flattened(route: Route) -> list[Route]:
    if isinstance(route, Chain):
        return [inner for part in route.parts for inner in _flattened(part)]
    return [route]
