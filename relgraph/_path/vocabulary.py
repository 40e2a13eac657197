"""Finds the predicate or node that a term means: by its text, prefix, label or local name."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from relgraph._errors import RelgraphError, did_you_mean
from relgraph._path.catalog import Catalog, Occurrence, QueryError, Unseen
from relgraph._path.route_syntax import write_term
from relgraph._path.routes import Term
from relgraph._path.tables import Table

TripleRole = Literal["subject", "predicate", "object"]
ROLES: tuple[TripleRole, ...] = ("subject", "predicate", "object")

LOCAL_NAME = "([^/#:>]*)>?$"
"""A regular expression, for Python and for SQL, whose group is the last part of an IRI."""

_COMMON_PREFIXES = {
    "dbo": "http://dbpedia.org/ontology/",
    "dbr": "http://dbpedia.org/resource/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "owl": "http://www.w3.org/2002/07/owl#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "schema": "http://schema.org/",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "wd": "http://www.wikidata.org/entity/",
    "wdt": "http://www.wikidata.org/prop/direct/",
}
_HINTS_READ = 10_000


@dataclass(frozen=True)
class Meaning:
    """The predicate or node that a term was found to mean."""

    sql: str
    """An SQL expression for the term's text in the table."""
    text: str
    """How a resolved path shows it."""
    exact: str | None = None
    """Its text in the table, unless only the caller's query can find that."""


def exact_terms(catalog: Catalog, triples: str) -> set[Occurrence]:
    """The terms known to occur just as written. The first call looks up all foreseen terms."""
    if triples not in catalog.exact_terms:
        known = catalog.exact_terms[triples] = set()
        if listed := ", ".join(map(catalog.quote_text, sorted(catalog.foreseen_terms))):
            texts = ", ".join(f"CAST({role} AS STRING) AS {role}" for role in ROLES)
            named = ", ".join(f"CASE WHEN {role} IN ({listed}) THEN {role} END" for role in ROLES)
            rows = f"(SELECT {texts} FROM ({triples})) WHERE predicate IN ({listed})"
            with suppress(QueryError):  # Each term's own look-up will say what is wrong.
                for row in catalog.rows(f"SELECT DISTINCT {named} FROM {rows}"):
                    known.update((row[1], *place) for place in zip(ROLES, row, strict=True))
    return catalog.exact_terms[triples]


def label_rows(labels: Table) -> str:
    """A query for the `id` and `label` in the first two columns of a table of labels."""
    return (
        "SELECT CAST(id AS STRING) AS id, CAST(label AS STRING) AS label "
        f"FROM {labels.sql} AS labels(id, label) WHERE label IS NOT NULL"
    )


class Vocabulary:
    """The terms in one column of a table of triples. `rows` selects them, as text named `term`."""

    def __init__(self, table: Table, rows: str, noun: str, labels: Table | None) -> None:
        self._table = table
        self._catalog = table.catalog
        self._rows = rows
        self._noun = noun
        self._labels = labels and label_rows(labels)

    def look_up(self, term: Term, *, is_exact: bool = False) -> Meaning:
        """`is_exact` says that the term is known to occur just as it is written."""
        as_written = write_term(term.name)
        try:
            found = [term.name] if is_exact else self._find(term.name)
            if len(found) == 1:
                shown = self._show(found[0], term.name)
                return Meaning(self._catalog.quote_text(found[0]), shown, found[0])
            if not self._catalog.rows(f"SELECT 1 FROM {self._table.sql} LIMIT 1"):
                return Meaning(self._catalog.quote_text(term.name), as_written, term.name)
            raise self._not_one(term, found)
        except Unseen:
            return Meaning(self._find_later(term.name), as_written)
        except QueryError as error:
            raise self._table.blame(error, self._table.syntax.span) from None

    def _find(self, name: str) -> list[str]:
        literal = self._catalog.quote_text(name)
        if self._catalog.rows(f"SELECT 1 FROM ({self._rows}) WHERE term = {literal} LIMIT 1"):
            return [name]
        return self._column(f"{self._best_matches(name)} ORDER BY term ASC LIMIT 12")

    def _find_later(self, name: str) -> str:
        """The look-up as a subquery, for rows that only the caller's own query can see."""
        message = f'"{name}" is not exactly one {self._noun} of {self._table.title}'
        return (
            f"(SELECT CASE WHEN count(*) = 1 THEN min(term) "
            f"WHEN EXISTS (SELECT 1 FROM {self._table.sql}) "
            f"THEN error({self._catalog.quote_text(message)}) END "
            f"FROM ({self._best_matches(name)}))"
        )

    def _best_matches(self, name: str) -> str:
        quote = self._catalog.quote_text

        def is_iri(iri: str) -> str:
            return f"term IN ({quote(iri)}, {quote(f'<{iri}>')})"

        tests = [is_iri(name)]
        prefix, colon, local = name.partition(":")
        if colon and prefix in self._prefixes:
            tests.append(is_iri(self._prefixes[prefix] + local))
        loose = f"regexp_extract(term, {quote(LOCAL_NAME)}, 1) = {quote(name)}"
        if self._labels:
            same = f"replace(lower(label), '_', ' ') = replace(lower({quote(name)}), '_', ' ')"
            loose += f" OR term IN (SELECT id FROM ({self._labels}) WHERE {same})"
        tests.append(loose)
        if name == "a":  # As in Turtle and SPARQL.
            tests.append(is_iri(_COMMON_PREFIXES["rdf"] + "type"))
        fit = " ".join(f"WHEN {test} THEN {rank}" for rank, test in enumerate(tests))
        return (
            "SELECT term FROM (SELECT term, fit, min(fit) OVER () AS best FROM "
            f"(SELECT term, CASE {fit} END AS fit FROM (SELECT DISTINCT term FROM ({self._rows}))) "
            "WHERE fit IS NOT NULL) WHERE fit = best"
        )

    def _show(self, term: str, found_by: str) -> str:
        """The term as path text: its label if that means no other term, or else its full text."""
        if self._labels:
            mine = f"FROM ({self._labels}) WHERE id = {self._catalog.quote_text(term)}"
            for label in self._column(f"SELECT label {mine} ORDER BY label ASC LIMIT 1"):
                if label == found_by or self._find(label) == [term]:
                    return write_term(label)
        return write_term(term)

    def _not_one(self, term: Term, found: list[str]) -> RelgraphError:
        if found:
            choices = ", ".join(map(write_term, found))
            return term.span.error(f'"{term.name}" is ambiguous; write one of {choices}')
        local = f"regexp_extract(term, {self._catalog.quote_text(LOCAL_NAME)}, 1)"
        names = f"SELECT {local} AS name FROM ({self._rows}) WHERE term IS NOT NULL"
        if self._labels:
            used = f"id IN ({self._rows})"
            names += f" UNION ALL SELECT label FROM ({self._labels}) WHERE {used}"
        known = self._column(
            f"SELECT DISTINCT name FROM ({names}) ORDER BY 1 ASC LIMIT {_HINTS_READ}"
        )
        hint = did_you_mean(term.name, known)
        return term.span.error(f'no {self._noun} "{term.name}" in {self._table.title}{hint}')

    def _column(self, query: str) -> list[str]:
        return [row[0] for row in self._catalog.rows(query)]

    @cached_property
    def _prefixes(self) -> dict[str, str]:
        location = self._table.location
        declared = self._catalog.file_prefixes(location) if location else {}
        return {**_COMMON_PREFIXES, **declared}
