"""Looks up the predicates and nodes that a route names, each among the rows where it must occur."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from relgraph._path.catalog import QueryError
from relgraph._path.moves import Layer
from relgraph._path.routes import (
    Chain,
    Hop,
    Repeat,
    Route,
    Term,
    Test,
    segments,
)
from relgraph._path.tables import Table
from relgraph._path.triple_table import TripleTable, as_text
from relgraph._path.vocabulary import ROLES, Meaning, TripleRole, Vocabulary, exact_terms

_MOST_TERMS_AT_ONCE = 64


class RouteTerms:
    def __init__(self, triples: TripleTable, labels: Table | None) -> None:
        self._triples = triples
        self._labels = labels
        self._exact = exact_terms(triples.table.catalog, triples.all_triples)
        self.meanings: dict[Term, Meaning] = {}
        """The terms that have been looked up so far."""

    def rows_of(self, hop: Hop | None) -> Iterator[tuple[TripleRole, TripleRole, str]]:
        """The columns that a hop leaves and reaches, and a condition for its rows.

        None stands for staying on a node, which may be a subject or an object.
        """
        if hop is None:
            yield "subject", "subject", "true"
            yield "object", "object", "true"
            return
        term = hop.predicate
        is_exact = (term.name, "predicate", term.name) in self._exact
        predicate = self._look_up(term, "predicate", [("predicate", "true")], is_exact=is_exact)
        test = self._triples.is_among(self._triples.sql["predicate"], ["predicate"], [predicate])
        yield ("object", "subject", test) if hop.backward else ("subject", "object", test)

    def look_up_node(self, term: Term, layer: Layer) -> Meaning:
        """The node that a term means, among those at which a layer can arrive."""
        hops = [move.action if isinstance(move.action, Hop) else None for move in layer]
        noun, is_exact = "node", False
        if len(hops) == 1 and (hop := hops[0]):
            noun = f"{hop.predicate.name} {'subject' if hop.backward else 'value'}"
            is_exact = _arrival(hop, term) in self._exact
        arrivals = [(end, test) for hop in hops for _, end, test in self.rows_of(hop)]
        return self._look_up(term, noun, arrivals, is_exact=is_exact)

    def find_exact(self, route: Route) -> None:
        """Learn in one query which of the route's terms occur just as they are written."""
        catalog, found = self._triples.table.catalog, dict.fromkeys(_occurrences(route))
        with_node = {predicate for predicate, role, _ in found if role != "predicate"}
        wanted = [
            each
            for each in found
            if each not in self._exact and (each[1] != "predicate" or each[0] not in with_node)
        ]
        if not self._triples.types or not 0 < len(wanted) <= _MOST_TERMS_AT_ONCE:
            return
        selects = []
        for number, (predicate, role, name) in enumerate(wanted):
            tests = " AND ".join(
                self._triples.is_among(
                    column, [column], [Meaning(catalog.quote_text(text), text, text)]
                )
                for column, text in {ROLES[1]: predicate, role: name}.items()
            )
            selects.append(
                f"(SELECT {number} FROM ({self._triples.all_triples}) WHERE {tests} LIMIT 1)"
            )
        with suppress(QueryError):  # Their own look-ups will say what is wrong.
            for (number,) in catalog.sure_rows(" UNION ALL ".join(selects)):
                predicate = wanted[number][0]
                self._exact.update([wanted[number], (predicate, "predicate", predicate)])

    def _look_up(
        self, term: Term, noun: str, places: Sequence[tuple[TripleRole, str]], *, is_exact: bool
    ) -> Meaning:
        """What a term means. Each place is a column, and a condition for the rows to search."""
        if term not in self.meanings:
            table, columns = self._triples.table, self._triples.sql
            rows = " UNION ALL ".join(
                f"SELECT {as_text(columns[role])} AS term FROM {table.aliased_sql} WHERE {where}"
                for role, where in dict.fromkeys(places)
            )
            vocabulary = Vocabulary(table, rows, noun, self._labels)
            self.meanings[term] = vocabulary.look_up(term, is_exact=is_exact)
        return self.meanings[term]


def _arrival(hop: Hop, node: Term) -> tuple[str, TripleRole, str]:
    return hop.predicate.name, "subject" if hop.backward else "object", node.name


def _occurrences(route: Route) -> Iterator[tuple[str, TripleRole, str]]:
    """Each predicate, and each node at which a constraint's last hop must arrive."""
    if isinstance(route, Hop):
        yield route.predicate.name, "predicate", route.predicate.name
    elif isinstance(route, Test):
        yield from _occurrences(route.route)
        if isinstance(last := segments(route.route)[-1].body, Hop):
            yield from (_arrival(last, value) for value in route.values)
    elif isinstance(route, Repeat):
        yield from _occurrences(route.body)
    else:
        for part in route.parts if isinstance(route, Chain) else route.branches:
            yield from _occurrences(part)
