"""Making several queries see the tables in the same state."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb
from duckdb import DuckDBPyConnection


def in_transaction(connection: DuckDBPyConnection) -> bool:
    """Whether a transaction is open. A BEGIN would tell too, but would abort the open one."""
    first, second = (connection.execute("SELECT txid_current()").fetchall() for _ in range(2))
    return first == second


@contextmanager
def one_snapshot(connection: DuckDBPyConnection) -> Iterator[None]:
    """Read in the user's transaction if one is open, and otherwise in one of our own."""
    if in_transaction(connection):
        yield
        return
    try:
        connection.begin()
        yield
    finally:
        # Not a rollback, which would undo what another thread wrote through this connection.
        while True:
            with suppress(duckdb.InterruptException):  # A stopped call keeps being interrupted.
                connection.commit()
                break
