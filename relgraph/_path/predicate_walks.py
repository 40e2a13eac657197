"""Walks through a table of triples, along predicates that meet in the data."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from relgraph._path.joins import keys_of
from relgraph._path.key_types import comparable, family
from relgraph._path.route_syntax import write_term
from relgraph._path.tables import Table
from relgraph._path.triple_table import find_roles, named_roles
from relgraph._path.vocabulary import LOCAL_NAME, label_rows

PredicateStep = tuple[str, bool]
"""A predicate, and whether it is followed backward."""

_MOST_PREDICATES = 500

# A row for each step and node that it can leave, with the rows by which the reverse step arrives.
# Of two predicates that have the same rows, or each other's inverse, only the first is kept.
_DEPARTURES = """
WITH facts AS (
  SELECT CAST({s} AS STRING) AS s, CAST({p} AS STRING) AS p, CAST({o} AS STRING) AS o FROM {table}
  WHERE {s} IS NOT NULL AND {p} IS NOT NULL AND {o} IS NOT NULL
), digests AS (
  SELECT p, count(*) AS n, sum(hash([s, o])) AS forth, sum(hash([o, s])) AS back
  FROM facts GROUP BY p
), common AS (
  SELECT * FROM facts WHERE p IN (
    SELECT min(p) FROM digests GROUP BY n, least(forth, back) ORDER BY n DESC, 1 ASC LIMIT {n})
), departures AS (
  SELECT p, false AS backward, s AS node, count(*) AS n FROM common GROUP BY p, s
  UNION ALL
  SELECT p, true, o, count(*) FROM common GROUP BY p, o
)
SELECT a.p, NOT a.backward, b.p, b.backward, sum(a.n), sum(a.n * b.n)
FROM departures a JOIN departures b ON a.node = b.node
GROUP BY 1, 2, 3, 4 ORDER BY 1 ASC, 2 ASC, 3 ASC, 4 ASC
"""


def holds_triples(table: Table) -> bool:
    """Whether a table holds triples.

    Either its columns are named for that, or it has three columns, none named like a key, and some
    values occur both in the first and in the third.
    """
    columns = table.columns()
    if named_roles(columns):
        return True
    if len(columns) != 3 or keys_of(table, columns, set()).entities:
        return False
    if family(columns[1].type) != "text" or not comparable(columns[0].type, columns[2].type):
        return False
    s, p, o = (table.catalog.quote_name(column.name) for column in columns)
    ((meet, fewer_predicates),) = table.catalog.rows(
        f"SELECT bool_or({s} IN (SELECT {o} FROM {table.sql})), "
        f"count(DISTINCT {p}) < least(count(DISTINCT {s}), count(DISTINCT {o})) FROM {table.sql}"
    )
    return bool(meet and fewer_predicates)


class PredicateWalks:
    """Walks that never turn straight back.

    A walk's promise is the rows expected to reach its end, less for each step through crowded
    nodes: whoever passes through `gender` is linked to half of the world.
    """

    def __init__(self, table: Table, labels: Table | None) -> None:
        self._table = table
        catalog = table.catalog
        s, p, o = map(catalog.quote_name, find_roles(table))
        query = _DEPARTURES.format(s=s, p=p, o=o, table=table.sql, n=_MOST_PREDICATES)
        self._onward: dict[PredicateStep, dict[PredicateStep, int]] = defaultdict(dict)
        self._crowd: dict[PredicateStep, float] = {}
        """For each step, how many of its rows arrive at the same node as a random one of them."""
        for first, first_back, second, second_back, rows, pairs in catalog.rows(query):
            step, following = (first, first_back), (second, second_back)
            self._onward[step][following] = int(rows)
            if following == _reverse(step):
                self._crowd[step] = pairs / rows
        self._names = _short_names(table, p, labels)

    def next_steps(self, walk: Sequence[PredicateStep]) -> Iterator[tuple[PredicateStep, float]]:
        if not walk:
            promises = {step: self._rows(step) / self._crowding(step) for step in self._onward}
            best = max(promises.values(), default=1)
            yield from ((step, promise / best) for step, promise in promises.items())
            return
        last = walk[-1]
        for step, rows in self._onward[last].items():
            if step != _reverse(last):
                yield step, rows / self._rows(last) / self._crowding(step)

    def worth(self, walk: Sequence[PredicateStep]) -> float:
        return 1

    def starts(self, walk: Sequence[PredicateStep]) -> str:
        return self.write(walk[:1])

    def write(self, walk: Sequence[PredicateStep]) -> str:
        hops = ("^" * backward + write_term(self._names[term]) for term, backward in walk)
        return f"{self._table.text}{{{'/'.join(hops)}}}"

    def _crowding(self, step: PredicateStep) -> float:
        return math.sqrt(self._crowd[step] * self._crowd[_reverse(step)])

    def _rows(self, step: PredicateStep) -> int:
        return self._onward[step][_reverse(step)]  # Every row can be followed back.


def _reverse(step: PredicateStep) -> PredicateStep:
    return step[0], not step[1]


def _short_names(table: Table, predicate: str, labels: Table | None) -> dict[str, str]:
    """Each predicate's label or local name, where that could mean no other; else its full text."""
    rows = f"SELECT DISTINCT CAST({predicate} AS STRING) FROM {table.sql}"
    names: dict[str, list[str]] = {
        term: [] for (term,) in table.catalog.rows(rows) if term is not None
    }
    if labels:
        query = (
            f"SELECT id, label FROM ({label_rows(labels)}) WHERE id IN ({rows}) ORDER BY label ASC"
        )
        for term, label in table.catalog.rows(query):
            names[term].append(label)
    for term, own in names.items():
        own += [*re.findall(LOCAL_NAME, term)[:1], term]

    def loosely(name: str) -> str:
        return name.lower().replace("_", " ")

    uses = Counter(name for own in names.values() for name in set(map(loosely, own)))
    return {
        term: next((name for name in own if name and uses[loosely(name)] == 1), term)
        for term, own in names.items()
    }
