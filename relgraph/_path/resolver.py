"""From path text to resolved paths."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from relgraph._errors import RelgraphError
from relgraph._path.catalog import Catalog
from relgraph._path.id_spaces import Draft, DraftKey, join, unite
from relgraph._path.inference import infer
from relgraph._path.keys import Columns
from relgraph._path.model import Path, Payload, Payloads
from relgraph._path.scanner import Scanner
from relgraph._path.steps import build_step, column_part, written_parts
from relgraph._path.syntax import Expression, StepSyntax, parse_expression, parse_paths, parse_table
from relgraph._path.tables import Table
from relgraph._path.triples import Triples


def resolve(
    text: str,
    catalog: Catalog,
    *,
    weight: str | None = None,
    labels: str | None = None,
    one_id_space: bool = False,
) -> tuple[Path, ...]:
    """The paths that `text` describes, with every column written out and checked.

    `weight` is an SQL expression over the row of a path of one step. `labels` is a table of
    (id, label), by which the predicates and nodes of triples can be written and are shown.
    `one_id_space` asks that the ends be the same kind of node as the starts.
    """
    written = parse_paths(scan(text, "a path", catalog))
    weigh_by = None if weight is None else parse_expression(scan(weight, "weight", catalog))
    label_table = None if labels is None else find_labels(labels, catalog)
    paths = [_draft_path(steps, catalog, weigh_by, label_table) for steps in written]
    starts = [DraftKey(drafts[0], "in") for drafts, _ in paths]
    if one_id_space:
        ends = [DraftKey(drafts[-1], "out") for drafts, _ in paths]
        unite(starts + ends, 'starts and ends must be one kind of node, unless kind is "bipartite"')
    else:
        unite(starts, "all paths must start from one kind of node")
    return tuple(Path(tuple(draft.step for draft in drafts), text) for drafts, text in paths)


def resolve_table(text: str, catalog: Catalog) -> str:
    """SQL that can follow FROM, for a table as a path would name it or for a SELECT query."""
    table = find_table(text, catalog)
    _ = table.visible_columns  # Raises if it cannot be read.
    return table.sql


def find_table(text: str, catalog: Catalog, keys: Sequence[str | int] = ()) -> Table:
    return Table(parse_table(scan(text, "a table", catalog)), catalog, keys)


def find_labels(text: str, catalog: Catalog) -> Table:
    table = find_table(text, catalog, keys=(1, 2))
    if table.visible_columns is not None and len(table.visible_columns) < 2:
        raise table.syntax.span.error("labels needs a table of two columns: an id, and its label")
    return table


def scan(text: object, what: str, catalog: Catalog) -> Scanner:
    if not isinstance(text, str):
        raise RelgraphError(f"{what} must be given as text, not as {type(text).__name__}")
    return Scanner(text, spark_quoting=catalog.spark_quoting)


def _draft_path(
    written: Sequence[StepSyntax], catalog: Catalog, weight: Expression | None, labels: Table | None
) -> tuple[list[Draft], str]:
    """The steps of one path, joined, and its text."""
    if weight and sum(step.length for step in written) > 1:
        raise written[-1].span.error(
            "weight needs a path of one step; join the tables in a query: (SELECT …)(a, b)"
        )
    tables = [Table(step.table, catalog, step.key_columns) for step in written]
    reading = infer(written, tables, catalog) if any(s.needs_inference for s in written) else ()
    drafts: list[Draft] = []
    texts = []
    for number, (syntax, table) in enumerate(zip(written, tables, strict=True)):
        payloads = _payloads(table, weight)
        if syntax.route:
            triples = Triples(syntax, table, payloads, labels)
            steps = triples.steps(syntax.route)
            drafts += [Draft(step, table, syntax.span, syntax.span) for step in steps]
            texts.append(triples.text(syntax.route))
        else:
            drafts.append(_draft_step(syntax, table, reading[number] if reading else (), payloads))
            texts.append(drafts[-1].step.text)
    for before, after in pairwise(drafts):
        join(before, after)
    return drafts, " -> ".join(texts)


def _payloads(table: Table, weight: Expression | None) -> Payloads:
    """What the rows of one step carry. Each arrives in `Pairs.payloads`, under its name here."""
    payloads = {}
    if weight:
        payloads["weight"] = Payload(table.expression_sql(weight), "DOUBLE", weight.span)
    return payloads


def _draft_step(
    syntax: StepSyntax, table: Table, inferred: Sequence[Columns], payloads: Payloads
) -> Draft:
    if syntax.keys:
        ins, outs = (written_parts(table, key) for key in syntax.keys)
        in_span, out_span = (key.span for key in syntax.keys)
    else:
        table = Table(syntax.table, table.catalog, [name for key in inferred for name in key])
        ins, outs = (tuple(column_part(table, c, syntax.span) for c in key) for key in inferred)
        in_span = out_span = syntax.span
    step = build_step(table, ins, outs, syntax.condition, payloads)
    return Draft(step, table, in_span, out_span)
