"""The DuckDB connections inside SQLAlchemy and Ibis. Neither is imported unless the user has."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import Any, Protocol

from duckdb import DuckDBPyConnection

from relgraph._api.sql.macros import has_macros
from relgraph._api.sql.registration import equip
from relgraph._errors import RelgraphError
from relgraph._load.frames import is_instance


class Host(Protocol):
    """An SQLAlchemy engine or connection, or an Ibis backend."""

    @property
    def dialect(self) -> Any: ...


@dataclass(frozen=True)
class Borrowed:
    connection: DuckDBPyConnection
    lease: Any = None
    """For a pooled connection: closing or dropping this returns the connection to its pool."""


def borrow(host: Any) -> Borrowed | None:
    """The DuckDB connection of a `Host`. None for any other object."""
    if is_instance(host, "ibis.backends", "BaseBackend"):
        _require_duckdb("Ibis backend", host.name)
        return Borrowed(host.con)
    if is_instance(host, "sqlalchemy.engine", "Engine"):
        _equip_pool(host)
        lease = host.raw_connection()
        return Borrowed(_unwrapped(lease), lease)
    if is_instance(host, "sqlalchemy.engine", "Connection"):
        _equip_pool(host.engine)
        if host.closed:
            raise RelgraphError("this SQLAlchemy connection is closed; give its engine instead")
        return Borrowed(_unwrapped(host.connection))
    return None


def _require_duckdb(what: str, name: str) -> None:
    if name != "duckdb":
        raise RelgraphError(
            f"this {what} is for {name}, but relgraph runs in DuckDB; connect() to nothing, and "
            "register() the tables as frames"
        )


def _equip_pool(engine: Any) -> None:
    """Add the SQL functions at each checkout, which also covers connections already in the pool."""
    _require_duckdb("SQLAlchemy engine", engine.dialect.name)
    events = sys.modules["sqlalchemy.event"]
    if not events.contains(engine, "checkout", _on_checkout):
        events.listen(engine, "checkout", _on_checkout)


def _on_checkout(wrapper: Any, record: object, proxy: object) -> None:
    if not has_macros(connection := _unwrapped(wrapper)):
        equip(connection)


def _unwrapped(wrapper: Any) -> DuckDBPyConnection:
    """SQLAlchemy's driver hides DuckDB's connection, but a forwarded method is bound to it."""
    connection: DuckDBPyConnection = wrapper.interrupt.__self__
    return connection
