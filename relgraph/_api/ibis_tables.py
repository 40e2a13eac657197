"""Ibis tables, which DuckDB must not be left to read by itself.

It would ask Ibis for the rows in the middle of a query. If Ibis then used the same connection, each
would wait for the other forever.
"""

from __future__ import annotations

from typing import Any

from relgraph._load.frames import is_instance, typed_by_all_rows


def is_ibis_table(value: object) -> bool:
    return is_instance(value, "ibis.expr.types", "Table")


def readable(frame: Any) -> Any:
    """The frame in a form that DuckDB can safely read. An Ibis table gives its rows."""
    return frame.to_pyarrow() if is_ibis_table(frame) else typed_by_all_rows(frame)
