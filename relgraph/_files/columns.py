"""From cells of text to typed columns."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import duckdb

from relgraph._files.cells import Cells, scan
from relgraph._files.header import Keys, clean_name
from relgraph._files.readings import BLANK, Reading, readings
from relgraph._quoting import quote_name


class IrregularError(Exception):
    """DuckDB cannot read a file in place, or not rightly."""


@dataclass(frozen=True)
class Column:
    name: str
    reading: Reading | None
    """None for text."""
    trimmed: bool = False
    """Whether some cell has spaces around it that must go."""

    @property
    def text(self) -> str:
        name = quote_name(self.name)
        return f"nullif(trim({name}, ' '), '')" if self.trimmed else name

    @property
    def value(self) -> str:
        return self.reading.value(self.text) if self.reading else self.text


def type_cells(tables: Sequence[Cells], cursor: duckdb.DuckDBPyConnection) -> list[Column]:
    """The columns of tables with the same names. A clean file is read once for this."""
    rows = scan(tables, {})
    proposed = {
        name: readings([c for t in tables for row in t.sample if (c := row[t.names.index(name)])])
        for name in tables[0].names
    }
    may_be_padded = [name for name in proposed if any(name in table.padded for table in tables)]
    irregular = " OR ".join(dict.fromkeys(table.irregular for table in tables))
    checks = [f"bool_or({irregular})"] + [
        f"bool_or(starts_with({name}, ' ') OR ends_with({name}, ' '))"
        for name in map(quote_name, may_be_padded)
    ]
    first = [Column(name, next(iter(options), None)) for name, options in proposed.items()]
    try:
        answers = _ask(cursor, rows, checks + [_proof(column) for column in first])
    except duckdb.InvalidInputException as error:
        raise IrregularError(str(error)) from error
    if answers[0]:
        raise IrregularError
    trimmed = {name for name, found in zip(may_be_padded, answers[1:], strict=False) if found}
    settled: dict[str, Column] = {}
    for column, proven in zip(first, answers[len(checks) :], strict=True):
        if column.name not in trimmed and proven:
            settled[column.name] = column
        elif column.name not in trimmed:
            del proposed[column.name][0]
    rest = {name: options for name, options in proposed.items() if name not in settled}
    settled |= prove(rest, rows, cursor, trimmed)
    return [settled[name] for name in proposed]


def prove(
    proposed: Mapping[str, Sequence[Reading]],
    rows: str,
    cursor: duckdb.DuckDBPyConnection,
    trimmed: Collection[str] = (),
) -> dict[str, Column]:
    """Give each column the first of its proposed readings that suits all rows, else text."""
    chosen = {name: Column(name, None, name in trimmed) for name in proposed}
    trials = [Column(n, reading, n in trimmed) for n in proposed for reading in proposed[n]]
    answers = _ask(cursor, rows, [_proof(trial) for trial in trials]) if trials else []
    for trial, proven in zip(trials, answers, strict=True):
        if proven and chosen[trial.name].reading is None:
            chosen[trial.name] = trial
    return chosen


def keep_keys_as_typed(columns: Sequence[Column], keys: Keys) -> list[Column]:
    """Leave a key as text where its values would print otherwise: `1.10` as 1.1."""
    wanted = {clean_name(key).casefold() if isinstance(key, str) else key for key in keys}
    # A key needs a type, also where it is inferred or is an expression over blank columns.
    blank_may_be_key = not keys or (len(keys) < 2 and all(c.reading is BLANK for c in columns))

    def stays_text(place: int, column: Column) -> bool:
        if column.reading is BLANK and blank_may_be_key:
            return True
        is_key = bool(wanted & {place, column.name.casefold()})
        return is_key and column.reading is not None and not column.reading.as_typed

    return [replace(c, reading=None) if stays_text(n, c) else c for n, c in enumerate(columns, 1)]


def select_cells(tables: Sequence[Cells], columns: Sequence[Column]) -> str:
    """SQL for the typed rows. The CSV reader does the plain casts itself, which is faster."""
    parsed = {
        column.name: column.reading.type
        for column in columns
        if column.reading and not column.reading.conversion and not column.trimmed
    }
    return select([c for c in columns if c.name not in parsed], scan(tables, parsed))


def select(columns: Sequence[Column], rows: str) -> str:
    """SQL for the rows, with these columns converted."""
    changed = [f"{c.value} AS {quote_name(c.name)}" for c in columns if c.reading or c.trimmed]
    return f"(SELECT * REPLACE ({', '.join(changed)}) FROM {rows})" if changed else rows


def _proof(column: Column) -> str:
    if column.reading is None:  # Counting a column makes DuckDB check its encoding.
        return f"count({column.text}) >= 0"
    return column.reading.proof.replace("{0}", column.text)


def _ask(cursor: duckdb.DuckDBPyConnection, rows: str, questions: Sequence[str]) -> list[bool]:
    (answers,) = cursor.execute(f"SELECT {', '.join(questions)} FROM {rows}").fetchall()
    return [bool(answer) for answer in answers]
