"""Lists paths that might be worth asking about, from a schema's keys or from predicates.

A walk is a sequence of steps that may become a path. Its promise is a score that decides which
walks are extended and offered first.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, Protocol, TypeVar

from relgraph._path.catalog import Catalog, QueryError
from relgraph._path.key_walks import Schema
from relgraph._path.predicate_walks import PredicateWalks, holds_triples
from relgraph._path.resolver import find_labels, scanner_for, warn_of_unused_labels
from relgraph._path.syntax import parse_start
from relgraph._path.tables import Table
from relgraph._runtime import current_job

S = TypeVar("S")

_BEAM = 20
"""How many walks of one length are extended, for each candidate that was asked for."""


@dataclass(frozen=True)
class Candidate:
    text: str
    steps: int
    shorter: str | None
    """The text of the same path without its last step."""
    worth: float
    """How well its last column serves as an end: 1 for a key, and less for an attribute."""
    starts: str
    """A name for what its starts are. Candidates with the same kind of starts have the same one."""
    labels: str | None
    """The table of labels that its text needs."""


@dataclass(frozen=True)
class Candidates:
    chosen: list[Candidate]
    """The shortest first."""
    passed_over: list[str]
    """Paths for which the limit had no room, the most promising first. There may be more."""


class Walks(Protocol[S]):
    """The steps that lead on from one kind of node."""

    def next_steps(self, walk: Sequence[S]) -> Iterable[tuple[S, float]]:
        """Each step that can follow, and by how much it multiplies the walk's promise."""

    def worth(self, walk: Sequence[S]) -> float:
        """How well the walk's last column serves as an end, from 0 (not at all) to 1."""

    def starts(self, walk: Sequence[S]) -> str: ...

    def write(self, walk: Sequence[S]) -> str: ...


_Entry = tuple[Walks[S], tuple[S, ...], float]
"""The source of a walk's steps, the walk, and its promise."""


def candidate_paths(
    start: str | None, catalog: Catalog, *, max_steps: int, limit: int, labels: str | None = None
) -> Candidates:
    """At most `limit` paths from a table, `table(column)` or table of triples, or from anywhere."""
    label_table = None if labels is None else find_labels(labels, catalog)
    if start is None:
        roots = _from_anywhere(catalog, label_table)
    else:
        roots = dict.fromkeys(_from_start(start, catalog, label_table), 1.0)
    if labels is not None and not any(isinstance(walks, PredicateWalks) for walks in roots):
        warn_of_unused_labels()
    return _search(roots, max_steps, limit, labels)


def _from_start(start: str, catalog: Catalog, labels: Table | None) -> Sequence[Walks[Any]]:
    syntax, key = parse_start(scanner_for(start, "start", catalog))
    table = Table(syntax, catalog, [key.column or key.position or ""] if key else [])
    try:
        if key is None and holds_triples(table):
            return [PredicateWalks(Table(syntax, catalog, [1, 2, 3]), labels)]
        return Schema(catalog, table).walks_from_start(key)
    except QueryError as error:
        raise table.blame(error, syntax.span) from None


def _from_anywhere(catalog: Catalog, labels: Table | None) -> dict[Walks[Any], float]:
    """Every place to start from. Its promise grows with the rows of its table."""
    schema, roots = Schema(catalog), dict[Walks[Any], float]()
    for place in schema.places:
        current_job().check()
        try:
            promise = math.log1p(place.rows)
            if holds_triples(place.table):
                roots[PredicateWalks(Table(place.table.syntax, catalog, [1, 2, 3]), labels)] = (
                    promise
                )
            elif not (labels and labels.is_among([place.table.syntax.parts])):
                roots |= dict.fromkeys(schema.walks_from_things(place), promise)
        except QueryError as error:
            current_job().warnings.append(f"left out {place.table.text}: {error}")
    return roots


def _search(
    roots: Mapping[Walks[S], float], max_steps: int, limit: int, labels: str | None
) -> Candidates:
    """A beam search. Each length leaves half of what remains of the limit to longer paths."""
    beam: list[_Entry[S]] = [(walks, (), promise) for walks, promise in roots.items()]
    by_length = []
    for _ in range(max_steps):
        longer = [
            (walks, (*walk, step), promise * factor)
            for walks, walk, promise in beam
            for step, factor in walks.next_steps(walk)
        ]
        beam = _in_turns(longer)[: _BEAM * limit]
        by_length.append([entry for entry in beam if entry[0].worth(entry[1])])
    chosen: list[Candidate] = []
    rest = []
    for length, found in enumerate(by_length, 1):
        left = limit - len(chosen)
        taken = left - min(left // 2, sum(map(len, by_length[length:])))
        rest += found[taken:]
        chosen += [
            Candidate(
                walks.write(walk),
                length,
                walks.write(walk[:-1]) if walk[:-1] else None,
                walks.worth(walk),
                walks.starts(walk),
                labels if isinstance(walks, PredicateWalks) else None,
            )
            for walks, walk, _ in found[:taken]
        ]
    rest.sort(key=lambda entry: -entry[2])
    return Candidates(chosen, [walks.write(walk) for walks, walk, _ in rest])


def _in_turns(entries: list[_Entry[S]]) -> list[_Entry[S]]:
    """The most promising first. Among equals, the starting points take turns to be next."""
    turns: dict[tuple[int, float], Iterator[int]] = defaultdict(count)
    return sorted(entries, key=lambda e: (-e[2], next(turns[id(e[0]), e[2]])))
