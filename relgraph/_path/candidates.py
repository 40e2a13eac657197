"""Lists paths that might be worth asking about, from a schema's keys or from predicates."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from relgraph._path.catalog import Catalog, QueryError
from relgraph._path.key_walks import KeyWalks
from relgraph._path.predicate_walks import PredicateWalks, holds_triples
from relgraph._path.resolver import find_labels, scan, warn_of_unused_labels
from relgraph._path.syntax import parse_start
from relgraph._path.tables import Table

S = TypeVar("S", bound=Hashable)

_BEAM = 20
"""How many walks of one length are extended, for each candidate that was asked for."""


@dataclass(frozen=True)
class Candidate:
    text: str
    steps: int
    shorter: str | None
    """The text of the same path without its last step."""


class Walks(Protocol[S]):
    """The steps that lead on from one kind of node."""

    def next_steps(self, walk: Sequence[S]) -> Iterable[tuple[S, float]]:
        """Each step that can follow, and by how much it multiplies the walk's promise."""

    def can_end(self, walk: Sequence[S]) -> bool: ...

    def write(self, walk: Sequence[S]) -> str: ...


def candidate_paths(
    start: str, catalog: Catalog, *, max_steps: int, limit: int, labels: str | None = None
) -> list[Candidate]:
    """At most `limit` paths from a table, `table(column)` or table of triples, shortest first."""
    syntax, key = parse_start(scan(start, "start", catalog))
    table = Table(syntax, catalog, [key.column or key.position or ""] if key else [])
    try:
        if key is None and holds_triples(table):
            label_table = None if labels is None else find_labels(labels, catalog)
            triples = PredicateWalks(Table(syntax, catalog, [1, 2, 3]), label_table)
            return _search(triples, max_steps, limit)
        if labels is not None:
            warn_of_unused_labels()
        return _search(KeyWalks(table, key), max_steps, limit)
    except QueryError as error:
        raise table.blame(error, syntax.span) from None


def _search(walks: Walks[S], max_steps: int, limit: int) -> list[Candidate]:
    """A beam search. Each length leaves half of what remains of the limit to longer paths."""
    beam: list[tuple[tuple[S, ...], float]] = [((), 1.0)]
    by_length = []
    for _ in range(max_steps):
        longer = [
            ((*walk, step), promise * factor)
            for walk, promise in beam
            for step, factor in walks.next_steps(walk)
        ]
        beam = sorted(longer, key=lambda entry: -entry[1])[: _BEAM * limit]
        by_length.append([walk for walk, _ in beam if walks.can_end(walk)])
    chosen: list[tuple[S, ...]] = []
    for length, found in enumerate(by_length, 1):
        left = limit - len(chosen)
        chosen += found[: left - min(left // 2, sum(map(len, by_length[length:])))]
    return [
        Candidate(walks.write(walk), len(walk), walks.write(walk[:-1]) if walk[:-1] else None)
        for walk in chosen
    ]
