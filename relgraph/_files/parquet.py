"""Parquet files, which keep their own types unless the files of a glob disagree."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import duckdb

from relgraph._files.columns import Prover
from relgraph._files.scans import Scan, TypedFiles, select
from relgraph._files.source import Source
from relgraph._quoting import quote_name


def read_parquet(sources: Sequence[Source], cursor: duckdb.DuckDBPyConnection) -> TypedFiles:
    """A column is text if its common type would round the values of some file."""
    scans = [_described([Scan(source.path, ())], cursor) for source in sources]
    common = _described(scans, cursor) if len(set(scans)) > 1 else scans[0]
    widest = dict(zip(map(str.lower, common.names), common.types, strict=True))
    rounded = set()
    for scan in set(scans):
        losses = {}
        for name, own in zip(scan.names, scan.types, strict=True):
            cell, wide = quote_name(name), widest[name.lower()]
            if wide != own and re.search("DOUBLE|FLOAT", wide):
                losses[name] = f"bool_or(TRY_CAST({cell}::{wide} AS {own}) IS DISTINCT FROM {cell})"
        prover = Prover(select([other for other in scans if other == scan]), cursor)
        prover.ask(losses.values())
        rounded |= {name.lower() for name, loss in losses.items() if prover.answers[loss]}
    scans = [
        replace(scan, changes=tuple((n, _as_text(n)) for n in scan.names if n.lower() in rounded))
        for scan in scans
    ]
    advice = "is read as text, since some files hold it as floats, which would round the others"
    return TypedFiles(scans, {}, [f'"{name}" {advice}' for name in sorted(rounded)])


def _described(scans: Sequence[Scan], cursor: duckdb.DuckDBPyConnection) -> Scan:
    table = cursor.sql(f"FROM {select(scans)}")
    return Scan(scans[0].path, tuple(table.columns), types=tuple(map(str, table.types)))


def _as_text(name: str) -> str:
    return rf"nullif(regexp_replace({quote_name(name)}::VARCHAR, '\.0$', ''), 'nan')"
