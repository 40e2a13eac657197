"""The databases in memory that relgraph opens for a user's tables."""

from __future__ import annotations

import uuid

import duckdb


def open_in_memory() -> duckdb.DuckDBPyConnection:
    """A new database, which spills to a folder of its own if it outgrows `memory_limit`.

    By default all such databases spill to `.tmp`, where on DuckDB 1.5 they overwrite each other's
    rows. DuckDB makes the folder only when it is needed, and removes it on closing.
    """
    return duckdb.connect(config={"temp_directory": f".tmp-{uuid.uuid4().hex}"})
