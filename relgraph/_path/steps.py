"""Turns a step whose columns are known into SQL."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from relgraph._errors import RelgraphError
from relgraph._path.catalog import QueryError, Unseen
from relgraph._path.expressions import ITEM, sql_of
from relgraph._path.model import Key, Payloads, Step
from relgraph._path.syntax import Expression, KeySyntax, StepSyntax
from relgraph._path.tables import Table, write_name
from relgraph._path.tokens import Span


@dataclass(frozen=True)
class KeyPart:
    """One part of a key."""

    name: str
    sql: str
    text: str
    span: Span
    expression: Expression | None = None
    """What the user wrote, if it is more than a column."""


def column_part(table: Table, name: str, span: Span) -> KeyPart:
    return KeyPart(name, table.catalog.quote_name(name), write_name(name, table.catalog), span)


def written_parts(table: Table, key: KeySyntax) -> tuple[KeyPart, ...]:
    return tuple(_written_part(table, expression) for expression in key.parts)


def key_and_value(table: Table, written: StepSyntax, span: Span) -> list[tuple[KeyPart, ...]]:
    """The parts of both columns of `table(key, value)`. They default to the table's first two."""
    if written.keys:
        return [written_parts(table, key) for key in written.keys]
    return [(column_part(table, table.column_at(n, span), span),) for n in (1, 2)]


def write_key(parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"


def write_condition(condition: Expression | None) -> str:
    return f"[{condition.span.text}]" if condition else ""


def without_null_keys(query: str, keys: Sequence[str]) -> str:
    return f"SELECT * FROM ({query}) WHERE {' AND '.join(f'{key} IS NOT NULL' for key in keys)}"


def build_step(
    table: Table,
    ins: Sequence[KeyPart],
    outs: Sequence[KeyPart],
    condition: Expression | None,
    payloads: Payloads,
    time: KeyPart | None = None,
) -> Step:
    parts = {f"in_{i}": part for i, part in enumerate(ins)}
    parts |= {f"out_{i}": part for i, part in enumerate(outs)}
    sql = without_null_keys(_select(table, parts, condition, payloads), list(parts))
    types = bind(table, sql, list(parts.values()), condition, payloads)
    if types and len(types) != len(parts) + len(payloads):
        wide = next((part.span for part in parts.values() if part.expression), table.syntax.span)
        raise wide.error("this gives several columns; a key of two parts is written (a, b)")
    if condition:
        table.warn_of_text_comparisons(condition.tokens)
    keys = ", ".join(
        write_key([part.text for part in key]) for key in (ins, outs, [time] if time else []) if key
    )
    return Step(
        sql,
        Key(_distinct_names(ins), types and types[: len(ins)]),
        Key(_distinct_names(outs), types and types[len(ins) : len(parts)]),
        payloads,
        filtered=condition is not None,
        text=f"{table.text}({keys}){write_condition(condition)}",
    )


def bind(
    table: Table,
    sql: str,
    parts: Sequence[KeyPart],
    condition: Expression | None,
    payloads: Payloads,
) -> tuple[str, ...] | None:
    """The types of a step's columns, or None if it is left for the caller's query to bind."""
    try:
        return tuple(column.type for column in table.catalog.describe(sql))
    except Unseen:
        return None
    except QueryError as error:
        culprit = _find_culprit(table, parts, condition, payloads)
        raise culprit or table.blame(error, table.syntax.span) from None


def _find_culprit(
    table: Table, parts: Sequence[KeyPart], condition: Expression | None, payloads: Payloads
) -> RelgraphError | None:
    """The error for the piece of a step that does not bind: its table, a key or another."""
    _ = table.visible_columns  # Raises if it cannot be read.
    trials = [(part.span, f"SELECT {part.sql} FROM {table.aliased_sql}") for part in parts]
    if condition:
        where = table.expression_sql(condition)
        trials.append((condition.span, f"SELECT 1 FROM {table.aliased_sql} WHERE {where}"))
    trials += [(p.span, f"SELECT {p.sql} FROM {table.aliased_sql}") for p in payloads.values()]
    for span, query in trials:
        try:
            table.catalog.describe(query)
        except QueryError as error:
            if not isinstance(error, Unseen):
                return table.blame(error, span)
    return None


def _written_part(table: Table, expression: Expression) -> KeyPart:
    span = expression.span
    if (position := expression.position) is not None:
        if table.syntax.kind != "file" and (numbered := table.catalog.by_position(position)):
            return KeyPart(f"column{position}", numbered, span.text, span)
        return column_part(table, table.column_at(position, span), span)
    sql = table.expression_sql(expression)
    if (column := expression.column) is not None:
        return KeyPart(column, sql, span.text, span)
    first, second, *_ = *expression.tokens, expression.tokens[0]
    name = first.value if first.is_name and second.is_mark(":") else span.text
    return KeyPart(name, sql, span.text, span, expression)


def _distinct_names(parts: Sequence[KeyPart]) -> tuple[str, ...]:
    names: dict[str, str] = {}
    for number, part in enumerate(parts, 1):
        name = part.name
        while name.lower() in names:
            name += f"_{number}"
        names[name.lower()] = name
    return tuple(names.values())


def _select(
    table: Table, parts: dict[str, KeyPart], condition: Expression | None, payloads: Payloads
) -> str:
    """The step's rows, NULL keys included."""
    lists: list[str] = []
    plain, unnested = {}, {}
    for alias, part in parts.items():
        earlier = len(lists)
        lifted = part.expression and sql_of(part.expression.tokens, table.catalog, lists)
        if len(lists) > earlier:
            unnested[alias] = f"({lifted})"
        else:
            plain[alias] = part.sql
    plain |= {name: payload.sql for name, payload in payloads.items()}
    source = table.aliased_sql + (f" WHERE {table.expression_sql(condition)}" if condition else "")
    if not lists:
        return (
            f"SELECT {', '.join(f'{sql} AS {alias}' for alias, sql in plain.items())} FROM {source}"
        )

    # Unnests in one select list would run side by side. One query for each gives their product.
    name = table.catalog.quote_name(table.name if table.syntax.kind == "name" else "_row")
    kept = "".join(f", {sql} AS _relgraph_{alias}" for alias, sql in plain.items())
    query = f"SELECT *{kept} FROM {source}"
    for number, items in enumerate(lists):
        item = f"{table.catalog.unnest(items)} AS {ITEM}{number}"
        query = f"SELECT *, {item} FROM ({query}) AS {name}"
    aliases = [*parts, *payloads]
    entries = (f"{unnested.get(alias, f'_relgraph_{alias}')} AS {alias}" for alias in aliases)
    return f"SELECT {', '.join(entries)} FROM ({query}) AS {name}"
