"""From path text to resolved paths."""

from __future__ import annotations

from collections.abc import Sequence

from relgraph._errors import RelgraphError
from relgraph._path.catalog import Catalog
from relgraph._path.key_types import key_mismatch
from relgraph._path.model import Path, Step
from relgraph._path.scanner import Scanner
from relgraph._path.steps import build_step, written_parts
from relgraph._path.syntax import Expression, StepSyntax, parse_expression, parse_paths, parse_table
from relgraph._path.tables import Table


def resolve(
    text: str, catalog: Catalog, *, weight: str | None = None, labels: str | None = None
) -> tuple[Path, ...]:
    """The paths that `text` describes, with every column written out and checked.

    `weight` is an SQL expression over the row of a path of one step. `labels` is a table of
    (id, label), by which the predicates and nodes of triples can be written and are shown.
    """
    written = parse_paths(scan(text, "a path", catalog))
    weight_syntax = None if weight is None else parse_expression(scan(weight, "weight", catalog))
    paths = tuple(_resolve_path(steps, catalog, weight_syntax) for steps in written)
    for steps, path in zip(written[1:], paths[1:], strict=True):
        starts = paths[0].steps[0].in_key, path.steps[0].in_key
        if why := key_mismatch(*starts, trust_types=not catalog.blind):
            place = steps[0].keys[0].span if steps[0].keys else steps[0].span
            raise place.error(f"all paths must start from the same kind of node, but {why}")
    return paths


def resolve_table(text: str, catalog: Catalog) -> str:
    """SQL that can follow FROM, for a table as a path would name it or for a SELECT query."""
    table = find_table(text, catalog)
    _ = table.visible_columns  # Raises if it cannot be read.
    return table.sql


def find_table(text: str, catalog: Catalog) -> Table:
    return Table(parse_table(scan(text, "a table", catalog)), catalog)


def scan(text: object, what: str, catalog: Catalog) -> Scanner:
    if not isinstance(text, str):
        raise RelgraphError(f"{what} must be given as text, not as {type(text).__name__}")
    return Scanner(text, spark_quoting=catalog.spark_quoting)


def _resolve_path(
    written: Sequence[StepSyntax], catalog: Catalog, weight: Expression | None
) -> Path:
    if weight and len(written) > 1:
        raise written[1].span.error(
            "weight needs a path of one step; join the tables in a query: (SELECT …)(a, b)"
        )
    steps: list[Step] = []
    for syntax in written:
        table = Table(syntax.table, catalog)
        if syntax.route or not syntax.keys:
            raise syntax.span.error("write out the columns: table(in_column, out_column)")
        ins, outs = (written_parts(table, key) for key in syntax.keys)
        step = build_step(table, ins, outs, syntax.condition, weight)
        if steps and (
            why := key_mismatch(steps[-1].out_key, step.in_key, trust_types=not catalog.blind)
        ):
            raise syntax.keys[0].span.error(f"cannot join this step to the one before: {why}")
        steps.append(step)
    return Path(tuple(steps), " -> ".join(step.text for step in steps))
