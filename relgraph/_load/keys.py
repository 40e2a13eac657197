"""The keys of one id space: from integer codes to values and to text, and back."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection
from duckdb.sqltypes import DuckDBPyType

from relgraph._arrays import Counts
from relgraph._errors import RelgraphError

_SURVIVE_ARROW = {
    *("tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger", "ubigint"),
    *("boolean", "float", "double", "decimal", "varchar", "blob", "date", "timestamp"),
}


class KeyCodes(Protocol):
    def texts(self, codes: Counts) -> list[str]:
        """These keys as DuckDB prints them."""

    def find(self, texts: pa.Array) -> pa.Array:
        """The code of each key that is given as text, or NULL."""

    @property
    def strings(self) -> pa.Array | None:
        """All keys in the order of their codes, if their type is text."""


class TypedKeys(KeyCodes, Protocol):
    """Keys that Python holds whole, and can give back with their type."""

    @property
    def type(self) -> DuckDBPyType: ...

    def values(self, codes: pa.Array) -> pa.Array:
        """Values that a cast to `type` turns into the keys."""


@dataclass(frozen=True)
class IntegerKeys:
    type: DuckDBPyType
    strings = None

    def values(self, codes: pa.Array) -> pa.Array:
        return codes

    def texts(self, codes: Counts) -> list[str]:
        return [str(code) for code in codes.tolist()]

    def find(self, texts: pa.Array) -> pa.Array:
        digits = pc.struct_field(pc.extract_regex(texts, r"^(?P<digits>-?\d{1,19})(?:\.0*)?$"), 0)
        numbers = pc.cast(digits, pa.decimal128(19))
        fits = pc.and_(pc.greater_equal(numbers, -(2**63)), pc.less_equal(numbers, 2**63 - 1))
        return pc.cast(pc.if_else(fits, digits, None), pa.int64())


@dataclass(frozen=True)
class TextKeys:
    """Keys of which only the text is known: inside an SQL function the values stay in DuckDB."""

    by_code: pa.Array
    type_name: str
    collation: str | None = None

    @property
    def strings(self) -> pa.Array | None:
        return self.by_code if self.type_name == "VARCHAR" else None

    def texts(self, codes: Counts) -> list[str]:
        return list(self.by_code.take(codes).to_pylist())

    def find(self, texts: pa.Array) -> pa.Array:
        if self.collation:
            return _collated_places(texts, self.by_code, self.collation)
        codes = _places(texts, self.by_code)
        if not codes.null_count or self.type_name == "VARCHAR":
            return codes
        with duckdb.connect() as scratch:  # The caller's connection is busy with the function.
            respelled = _printed(scratch, texts, _key_from_text(self.type_name))
        return pc.coalesce(codes, _places(respelled, self.by_code))


@dataclass(frozen=True)
class DictionaryKeys:
    by_code: pa.Array
    """Each key as `carried` brings it through Arrow."""
    type: DuckDBPyType
    connection: DuckDBPyConnection
    """Only ever given a cursor's work: casts, which need no table."""
    collation: str | None = None
    """How texts are compared, such as `nocase`. None if byte by byte."""

    @property
    def strings(self) -> pa.Array | None:
        return self.by_code if self.type.id == "varchar" else None

    def values(self, codes: pa.Array) -> pa.Array:
        if self.type.id == "union":  # Its text has lost the member, and Arrow aborts on it.
            raise RelgraphError(
                f"keys of type {self.type} come back only from the SQL functions; call one "
                "through db.sql(), or cast the column to VARCHAR in the path"
            )
        return self.by_code.take(codes)

    def texts(self, codes: Counts) -> list[str]:
        return list(self._as_text(self.by_code.take(codes), "key").to_pylist())

    def find(self, texts: pa.Array) -> pa.Array:
        if self.collation:
            return _collated_places(texts, self.by_code, self.collation)
        return _places(self._as_text(texts, _key_from_text(str(self.type))), self._texts)

    @cached_property
    def _texts(self) -> pa.Array:
        return self._as_text(self.by_code, "key")

    def _as_text(self, values: pa.Array, expression: str) -> pa.Array:
        if self.type.id == "varchar":
            return values.cast(pa.string())
        with self.connection.cursor() as cursor:
            return _printed(cursor, values, expression)


def _key_from_text(type_name: str) -> str:
    """SQL for the key that the text `key` spells, or NULL: `1` and `1.0` are the same DOUBLE."""
    typed = f"TRY_CAST(key AS {type_name})"
    if type_name == "FLOAT":  # Python holds it as a double, with more digits than it prints.
        return typed
    # A cast rounds 1.5 to 2, which is another key.
    same = f"TRY_CAST(key AS DOUBLE) IS NOT DISTINCT FROM TRY_CAST({typed}::VARCHAR AS DOUBLE)"
    return f"CASE WHEN {same} THEN {typed} END"


def _printed(connection: DuckDBPyConnection, keys: pa.Array, expression: str) -> pa.Array:
    table = pa.table({"key": keys, "place": np.arange(len(keys))})
    printed = connection.from_arrow(table).project(f"({expression})::VARCHAR, place")
    return printed.order("place").to_arrow_table()[0].combine_chunks()


def _places(texts: pa.Array, among: pa.Array) -> pa.Array:
    return pc.index_in(texts, among).cast(pa.int64())


def _collated_places(texts: pa.Array, among: pa.Array, collation: str) -> pa.Array:
    with duckdb.connect() as scratch:
        for name, keys in (("wanted", texts), ("known", among)):
            scratch.register(name, pa.table({"key": keys, "place": np.arange(len(keys))}))
        places = scratch.sql(
            f"SELECT min(known.place) FROM wanted LEFT JOIN known ON wanted.key COLLATE {collation}"
            f" = known.key COLLATE {collation} GROUP BY wanted.place ORDER BY wanted.place"
        )
        return places.to_arrow_table()[0].combine_chunks()


def carried(expression: str, key_type: DuckDBPyType) -> str:
    """SQL for a value that comes through Arrow whole. Text stands in where Arrow would not do."""
    return expression if _survives_arrow(key_type) else f"{expression}::VARCHAR"


def _survives_arrow(key_type: Any) -> bool:
    if key_type.id in ("struct", "list"):
        return all(name and _survives_arrow(child) for name, child in key_type.children)
    return key_type.id in _SURVIVE_ARROW
