"""The caller's pandas, Polars and Arrow frames, in a form that DuckDB reads without loss."""

from __future__ import annotations

import sys
from contextlib import suppress
from decimal import Decimal
from typing import Any

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

_SAMPLED_ROWS = 1000
"""DuckDB types a pandas column of Python objects by this many of its values."""


def frame_relation(value: Any, connection: DuckDBPyConnection) -> DuckDBPyRelation | None:
    """The relation or frame as a relation, or None if the value is neither."""
    if isinstance(value, DuckDBPyRelation):
        return value
    if hasattr(value, "collect_schema"):  # Polars, perhaps lazy.
        value = value.lazy().collect()
    if is_pandas_frame(value := typed_by_all_rows(value)):
        return connection.from_df(value)
    return connection.from_arrow(pa.table(value)) if hasattr(value, "columns") else None


def is_instance(value: object, module: str, name: str) -> bool:
    """`isinstance` for a class of an optional library, without importing that library."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_pandas_frame(value: object) -> bool:
    return is_instance(value, "pandas", "DataFrame")


def typed_by_all_rows(frame: Any) -> Any:
    """The frame, or a copy in Arrow if DuckDB's sample would give a column too narrow a type.

    If the sample holds only integers, DuckDB makes the key 7 of a later "007" or 7.4.
    """
    if not is_pandas_frame(frame) or len(frame) <= _SAMPLED_ROWS:
        return frame
    places = [n for n, (_, column) in enumerate(frame.items()) if _needs_all_rows(column)]
    if not places:
        return frame
    # A column that has no common type is left to fail in the query that reads it, if any does.
    with duckdb.connect(config={"threads": 1}) as scratch, suppress(duckdb.Error):
        doubtful = frame.iloc[:, places]
        sampled = scratch.from_df(doubtful).types
        scratch.execute(f"SET pandas_analyze_sample = {len(frame)}")
        scratch.execute("SET arrow_lossless_conversion = true")
        if scratch.from_df(doubtful).types != sampled:
            return scratch.from_df(frame).to_arrow_table()
    return frame


def _needs_all_rows(column: Any) -> bool:
    """Whether it holds objects of several types, or numbers whose SQL type depends on size."""
    if column.dtype != object or sys.modules["pandas"].api.types.infer_dtype(column) == "string":
        return False
    types = set(map(type, column.dropna()))
    return len(types) > 1 or bool(types & {int, Decimal})
