"""The option `partition_by`, as a payload of a path's first step."""

from __future__ import annotations

from relgraph._path.catalog import Catalog, Unseen
from relgraph._path.model import Key, Payload, Payloads, Step
from relgraph._path.scanner import Scanner
from relgraph._path.steps import written_parts
from relgraph._path.syntax import Expression, KeySyntax, starts_query
from relgraph._path.tables import Table
from relgraph._path.tokens import split_at_commas

PARTITION = "partition_key"


def parse_partition(scanner: Scanner) -> KeySyntax:
    """One SQL expression, or several with commas between them, in parentheses or not."""
    start, tokens = scanner.here(), scanner.rest()
    if len(tokens) == 1 and tokens[0].is_mark("(") and not starts_query(tokens[0].children):
        tokens = tokens[0].children
    pieces = split_at_commas(tokens)
    if not tokens or not all(pieces):
        raise start.error("partition_by needs a column or an SQL expression, such as country")
    return KeySyntax(tuple(map(Expression, pieces)), scanner.since(start))


def partition_payload(table: Table, partition: KeySyntax) -> Payloads:
    """The payload that holds each row's partition. Several expressions become one STRUCT."""
    parts = written_parts(table, partition)
    fields = [(part.name, part.sql) for part in parts]
    sql = parts[0].sql if len(parts) == 1 else table.catalog.struct(fields)
    return {PARTITION: Payload(sql, None, partition.span)}


def partition_key(step: Step, catalog: Catalog) -> Key | None:
    """The name and type of the step's partition, or None if it has none."""
    if PARTITION not in step.payloads:
        return None
    try:
        types = tuple(each.type for each in catalog.describe(step.sql) if each.name == PARTITION)
    except Unseen:
        return Key(("partition",), None)
    return Key(("partition",), types)
