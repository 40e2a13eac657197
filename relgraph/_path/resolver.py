"""From path text to resolved paths."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

from relgraph._errors import RelgraphError
from relgraph._path.catalog import Catalog
from relgraph._path.id_spaces import Draft, DraftKey, join, unite
from relgraph._path.inference import infer
from relgraph._path.model import Path, Payload, Payloads, Step
from relgraph._path.parameters import read_parameters
from relgraph._path.partition import parse_partition, partition_payload
from relgraph._path.round_trips import outward_half
from relgraph._path.routes import terms
from relgraph._path.scanner import Scanner
from relgraph._path.steps import build_step, column_part, written_parts
from relgraph._path.syntax import (
    Expression,
    KeySyntax,
    StepSyntax,
    parse_expression,
    parse_paths,
    parse_table,
)
from relgraph._path.table_keys import Columns
from relgraph._path.tables import Table
from relgraph._path.times import time_payloads
from relgraph._path.triples import Triples
from relgraph._path.weights import weighted_step
from relgraph._runtime import current_job


def resolve(
    text: str,
    catalog: Catalog,
    *,
    weight: str | None = None,
    labels: str | None = None,
    params: Mapping[str, Any] | str | None = None,
    partition_by: str | None = None,
    one_id_space: bool = False,
    reads_times: bool = True,
    mirror: bool = False,
) -> tuple[Path, ...]:
    """The paths that `text` describes, with every column written out and checked.

    `weight` is an SQL expression over the row of one step of each path. `labels` is a table of
    (id, label), by which the predicates and nodes of triples can be written and are shown.
    `partition_by` is one over the first step's row. Each of `params` must be used somewhere.
    `one_id_space` asks that the ends be the same kind of node as the starts. Without `reads_times`,
    a time column stays in the path's text, but is not read. `mirror` reads both halves of a
    symmetric matrix.
    """
    values = read_parameters(params or {})
    scanners = [scanner_for(text, "a path", catalog, values)]
    written, weigh_by = parse_paths(scanners[0]), None
    if weight is not None:
        scanners.append(scanner_for(weight, "weight", catalog, values))
        weigh_by = parse_expression(scanners[1])
    partition = None
    if partition_by is not None:
        scanners.append(scanner_for(partition_by, "partition_by", catalog, values))
        partition = parse_partition(scanners[-1])
    used = catalog.foreseen_params.union(*(each.used_params for each in scanners))
    for name in sorted(values.keys() - used):
        raise RelgraphError(f'params gives "{name}", but the path has no ${name}; use or remove it')
    label_table = None if labels is None else find_labels(labels, catalog)
    if labels is not None and not any(step.route for path in written for step in path.steps):
        warn_of_unused_labels()
    paths = [
        _draft_path(path.steps, catalog, weigh_by, partition, label_table, reads_times, mirror)
        for path in written
    ]
    starts = [DraftKey(drafts[0], "in") for drafts, *_ in paths]
    if one_id_space:
        ends = [DraftKey(drafts[-1], "out") for drafts, *_ in paths]
        unite(starts + ends, 'starts and ends must be one kind of node, unless kind is "bipartite"')
    else:
        unite(starts, "all paths must start from one kind of node")
    return tuple(
        Path(
            tuple(draft.step for draft in drafts),
            text + path.options_text,
            next((step.time.span.text for step in path.steps if step.time), None),
            path.options,
            half and half + path.options_text,
        )
        for path, (drafts, text, half) in zip(written, paths, strict=True)
    )


def foresee(
    texts: Iterable[str], catalog: Catalog, params: Mapping[str, Any] | str | None = None
) -> None:
    """Tell the catalog of many paths, so that it looks up all their terms in one query a table."""
    values = read_parameters(params or {})
    for text in texts:
        with suppress(RelgraphError):  # Resolving it will say what is wrong.
            for path in parse_paths(scanner := scanner_for(text, "a path", catalog, values)):
                catalog.foreseen_params.update(scanner.used_params)
                routes = (step.route for step in path.steps if step.route)
                catalog.foreseen_terms.update(t.name for route in routes for t in terms(route))


def find_table(text: str, catalog: Catalog, keys: Sequence[str | int] = ()) -> Table:
    """A table as a path would name it, or a SELECT query."""
    return Table(parse_table(scanner_for(text, "a table", catalog)), catalog, keys)


def find_keyed_table(text: str, catalog: Catalog, keys: Sequence[str]) -> Table:
    """A table whose keys are the columns named in `keys`, or its first if it has none of those.

    A file's keys are then read as they were written, so that `1.10` does not become `1.1`.
    """
    table = find_table(text, catalog)
    if table.location is None or table.visible_columns is None:
        return table
    names = [column.name for column in table.visible_columns]
    return Table(table.syntax, catalog, [n for n in names if n.lower() in keys] or names[:1])


def find_labels(text: str, catalog: Catalog) -> Table:
    table = find_table(text, catalog, keys=(1, 2))
    if table.visible_columns is not None and len(table.visible_columns) < 2:
        raise table.syntax.span.error("labels needs a table of two columns: an id, and its label")
    return table


def warn_of_unused_labels() -> None:
    current_job().warnings.append(
        "labels has no effect here: it names the predicates and nodes of triples, as in "
        "facts{knows}; leave it out"
    )


def scanner_for(
    text: object, what: str, catalog: Catalog, params: Mapping[str, Any] | None = None
) -> Scanner:
    if not isinstance(text, str):
        raise RelgraphError(f"{what} must be given as text, not as {type(text).__name__}")
    return Scanner(text, spark_quoting=catalog.is_spark, params=params)


def _draft_path(
    written: Sequence[StepSyntax],
    catalog: Catalog,
    weight: Expression | None,
    partition: KeySyntax | None,
    labels: Table | None,
    reads_times: bool,
    mirror: bool,
) -> tuple[list[Draft], str, str | None]:
    """One path's steps with comparable keys, its text, and its `Path.outward_half`."""
    tables = [Table(step.table, catalog, step.key_columns, mirror=mirror) for step in written]
    chosen = infer(written, tables, catalog) if any(s.needs_inference for s in written) else ()
    weighted = weight and weighted_step(weight, written, tables)
    drafts: list[Draft] = []
    texts, resolved = [], list[Step | Triples]()
    for number, (syntax, table) in enumerate(zip(written, tables, strict=True)):
        payloads = _weight_payload(table, weight if number == weighted else None)
        first = partition_payload(table, partition) if partition and not number else {}
        if syntax.route:
            triples = Triples(syntax, table, labels)
            steps = triples.steps(syntax.route, payloads, first)
            drafts += [Draft(step, table, syntax.span, syntax.span) for step in steps]
            texts.append(triples.text(syntax.route))
            resolved.append(triples)
        else:
            inferred = chosen[number] if chosen else ()
            drafts.append(_draft_step(syntax, table, inferred, {**payloads, **first}, reads_times))
            texts.append(drafts[-1].step.text)
            resolved.append(drafts[-1].step)
    if weight and weighted is None:  # A constant, which one step carries.
        step, constant = drafts[0].step, _weight_payload(tables[0], weight)
        sql = f"SELECT *, {constant['weight'].sql} AS weight FROM ({step.sql})"
        drafts[0].step = replace(step, sql=sql, payloads={**step.payloads, **constant})
    for before, after in pairwise(drafts):
        join(before, after)
    return drafts, " -> ".join(texts), outward_half(written, resolved) if drafts[1:] else None


def _weight_payload(table: Table, weight: Expression | None) -> Payloads:
    return (
        {"weight": Payload(table.expression_sql(weight), "DOUBLE", weight.span)} if weight else {}
    )


def _draft_step(
    syntax: StepSyntax,
    table: Table,
    inferred: Sequence[Columns],
    payloads: Payloads,
    reads_times: bool,
) -> Draft:
    if syntax.keys:
        ins, outs = (written_parts(table, key) for key in syntax.keys)
        in_span, out_span = (key.span for key in syntax.keys)
    else:
        keys = [name for key in inferred for name in key]
        table = Table(syntax.table, table.catalog, keys, mirror=table.mirror)
        ins, outs = (tuple(column_part(table, c, syntax.span) for c in key) for key in inferred)
        in_span = out_span = syntax.span
    time = written_parts(table, syntax.time)[0] if syntax.time else None
    if time and reads_times:
        payloads = {**payloads, **time_payloads(table, time)}
    step = build_step(table, ins, outs, syntax.condition, payloads, time)
    return Draft(step, table, in_span, out_span)
