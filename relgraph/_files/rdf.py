"""N-Triples and Turtle files as tables of triples."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

from relgraph._errors import RelgraphError
from relgraph._files.cells import write_cells
from relgraph._files.encoding import in_utf_8
from relgraph._files.scans import Scan
from relgraph._files.source import Source


@dataclass(frozen=True)
class RdfFile:
    scan: Scan
    prefixes: Mapping[str, str]


@functools.lru_cache(maxsize=4096)
def read_triples(source: Source) -> RdfFile:
    """IRIs are written in full, and a literal as its text, with `@en` if it has a language."""
    import pyoxigraph as rdf

    blank_nodes: dict[str, int] = {}
    base = source.version.path.as_uri()
    place = hashlib.sha256(bytes(source.version.path.resolve())).hexdigest()[:12]
    syntax = rdf.RdfFormat.N_TRIPLES if source.suffix == ".nt" else rdf.RdfFormat.TURTLE

    def text(term: object) -> str:
        if isinstance(term, rdf.NamedNode):
            return term.value
        if isinstance(term, rdf.Literal):
            return f"{term.value}@{term.language}" if term.language else term.value
        if isinstance(term, rdf.BlankNode):
            # The parser names `[]` at random, and a name holds only within its file.
            number = blank_nodes.setdefault(term.value, len(blank_nodes) + 1)
            return f"_:{source.version.path.name}.{place}.{number}"
        return str(term)

    try:
        with in_utf_8(source).open("rb") as file:
            parser = rdf.parse(file, syntax, base_iri=base, lenient=True)
            rows = ([text(t.subject), t.predicate.value, text(t.object)] for t in parser)
            return RdfFile(write_cells(("subject", "predicate", "object"), rows), parser.prefixes)
    except SyntaxError as error:
        raise RelgraphError(f"cannot read the triples in '{source.name}': {error}") from error
