"""Cleans tables of text: drops repeated headers and totals, trims cells, and types the columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import duckdb

from relgraph._files.cells import Cells
from relgraph._files.columns import Prover
from relgraph._files.scans import TypedFiles, select, text_list
from relgraph._quoting import quote_name

_TOTALS = ("Total", "Total:", "TOTAL", "Totals", "Grand Total")


class IrregularError(Exception):
    """DuckDB fails on a text file or splits it wrongly, so Python has to split it."""


def type_cells(tables: Sequence[Cells], cursor: duckdb.DuckDBPyConnection) -> TypedFiles:
    """Clean and type tables that have the same columns. A clean file takes one pass."""
    scans = [table.scan for table in tables]
    total = f"{quote_name(scans[0].names[0])} IN {_TOTALS}" if tables[0].header else "false"
    padded = {name: quote_name(name) for table in tables for name in table.padded}
    padding = {n: f"bool_or(prefix({c}, ' ') OR suffix({c}, ' '))" for n, c in padded.items()}
    irregular = _any_row(table.irregular for table in tables)
    swallowed = _any_row(table.swallowed for table in tables)
    repeats, totals = _any_row(map(_repeats_header, tables)), _any_row([total])
    prover = Prover(select(scans), cursor)
    try:
        proposed = prover.propose([irregular, swallowed, repeats, totals, *padding.values()])
    except duckdb.InvalidInputException as error:
        raise IrregularError(str(error)) from error
    if prover.answers[irregular]:
        raise IrregularError
    warnings = []
    if prover.answers[swallowed]:
        warnings.append("a quoted cell seems to hold whole rows; if a quote is stray, remove it")
    if has_total := prover.answers[totals] and _adds_up(prover, tables[0], total):
        warnings.append("a row of totals was skipped; if it is data, rename its first cell")
    trims = {
        n: f"nullif(trim({c}, ' '), '')" for n, c in padded.items() if prover.answers[padding[n]]
    }
    if not (trims or has_total or prover.answers[repeats]):
        return TypedFiles(scans, prover.prove(proposed), warnings)
    for number, table in enumerate(tables):
        changes = tuple((name, trims[name]) for name in table.padded if name in trims)
        skipped = _repeats_header(table) + f" OR {total}" * has_total
        scans[number] = replace(table.scan, changes=changes, skipped=skipped)
    return TypedFiles(scans, Prover(select(scans), cursor).prove(), warnings)


def _any_row(conditions: Iterable[str]) -> str:
    return f"bool_or({' OR '.join(dict.fromkeys(conditions))})"


def _repeats_header(table: Cells) -> str:
    """SQL that finds the header among the rows, as in files that were joined end to end."""
    matches = (
        f"{quote_name(name)} IN " + text_list([cell, f"\ufeff{cell}", f'\ufeff"{cell}"'])
        for name, cell in zip(table.scan.names, table.header, strict=False)
        if cell
    )
    return " AND ".join(matches) or "false"


def _adds_up(prover: Prover, table: Cells, total: str) -> bool:
    """Whether, in some column, the rows that are called a total hold the sum of the others."""
    numbers = [f"TRY_CAST({quote_name(name)} AS DOUBLE)" for name in table.scan.names]
    sums = [
        f"count(*) > 2 AND abs(2 * sum({n}) FILTER ({total}) / sum({n}) - 1) < 1e-4"
        for n in numbers
    ]
    prover.ask(sums)
    return any(prover.answers[question] for question in sums)
