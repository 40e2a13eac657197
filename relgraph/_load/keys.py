"""The keys of one id space: from integer codes to values and to text, and back."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection
from duckdb.sqltypes import DOUBLE, TIMESTAMP, DuckDBPyType

from relgraph._arrays import Counts
from relgraph._errors import RelgraphError
from relgraph._load.lowering import CLOCK
from relgraph._path.key_types import is_integer
from relgraph._quoting import quote_name, quote_text
from relgraph._templates import fill

_SURVIVE_ARROW = {
    *("tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger", "ubigint"),
    *("boolean", "float", "double", "decimal", "varchar", "blob", "date", "timestamp"),
    "timestamp with time zone",
}
_WIDE_TYPES = {
    **dict.fromkeys((pa.string(), pa.string_view()), pa.large_string()),
    **dict.fromkeys((pa.binary(), pa.binary_view()), pa.large_binary()),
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
    def type(self) -> DuckDBPyType | str: ...

    @property
    def collations(self) -> Sequence[str | None]: ...

    def values(self, codes: pa.Array) -> pa.Array:
        """Values that a cast to `type` turns into the keys."""


@dataclass(frozen=True)
class IntegerKeys:
    type: DuckDBPyType
    strings = None
    collations = ()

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
class DictionaryKeys:
    by_code: pa.Array
    """Each key as `carried` brings it through Arrow. Inside an SQL function, its text."""
    type: str
    connection: DuckDBPyConnection | None
    """None inside an SQL function, which may not use the connection that calls it."""
    collations: Sequence[str | None] = (None,)
    """For each part of a key, how its texts are compared, such as `nocase`."""
    clock: Sequence[str] = ()
    """The value of `CLOCK`, or empty if the connection is to be asked."""

    @classmethod
    def read(
        cls,
        by_code: pa.Array,
        type_name: str,
        connection: DuckDBPyConnection,
        collations: Sequence[str | None],
    ) -> DictionaryKeys:
        """Keys with a cursor of their own, since the connection may be busy when they are used."""
        keys = cls(by_code, type_name, connection, collations)
        return replace(keys, connection=connection.cursor(), clock=keys._clock)

    @classmethod
    def described(cls, texts: pa.Array, description: Sequence[Any]) -> DictionaryKeys:
        """Keys inside an SQL function, from their texts and `EmbeddedLowering.description`."""
        type_name, zone, calendar, *collations = description
        return cls(texts, type_name, None, collations, (zone, calendar))

    @property
    def strings(self) -> pa.Array | None:
        return self.by_code if self.type == "VARCHAR" else None

    def values(self, codes: pa.Array) -> pa.Array:
        if self.type.startswith("UNION("):  # Its text has lost the member, and Arrow aborts on it.
            raise RelgraphError(
                f"keys of type {self.type} come back only from the SQL functions; call one "
                "through db.sql(), or cast the column to VARCHAR in the path"
            )
        return self.by_code.take(codes)

    def texts(self, codes: Counts) -> list[str]:
        if self._holds_text:
            return list(self.by_code.take(codes).to_pylist())
        with self._scratch() as scratch:
            keys = scratch.from_arrow(_placed(self.by_code.take(codes)))
            return [text for (text,) in keys.order("place ASC").project("key::VARCHAR").fetchall()]

    def find(self, texts: pa.Array) -> pa.Array:
        codes = pa.nulls(len(texts), pa.int64())
        if self._holds_text:
            codes = pc.index_in(texts.cast(self.by_code.type), self.by_code).cast(pa.int64())
        if not codes.null_count or (self.type == "VARCHAR" and not any(self.collations)):
            return codes
        with self._scratch() as scratch:
            scratch.register("known", _placed(self.by_code))
            scratch.register("wanted", _placed(texts))
            equal = " AND ".join(self._equalities(scratch.sqltype(self.type)))
            query = fill("look_up", type=self.type, equal=equal)
            codes = pc.coalesce(codes, scratch.sql(query).to_arrow_table()[0])
            # Python prints its dates in the Gregorian calendar, whatever the connection's is.
            if codes.null_count and self._has_instants:
                scratch.execute("SET Calendar = 'gregorian'")
                codes = pc.coalesce(codes, scratch.sql(query).to_arrow_table()[0])
        return codes.combine_chunks()

    def _equalities(self, key_type: Any) -> Iterator[str]:
        """The conditions of `look_up.sql`."""
        fields = key_type.children if len(self.collations) > 1 else [("", key_type)]
        for (name, _), collation in zip(fields, self.collations, strict=True):
            part = f".{quote_name(name)}" * bool(name) + f" COLLATE {collation}" * bool(collation)
            yield f"wanted.typed{part} = known.typed{part}"
        if (finer := _finer(key_type)) != key_type:  # A cast rounds 1.5 to 2, another key.
            texts = ("wanted.key", "wanted.typed::VARCHAR")
            yield " IS NOT DISTINCT FROM ".join(f"TRY_CAST({text} AS {finer})" for text in texts)

    @property
    def _holds_text(self) -> bool:
        return self.by_code.type in (pa.string(), pa.large_string())

    @property
    def _has_instants(self) -> bool:
        return "TIME ZONE" in self.type

    @property
    def _clock(self) -> Sequence[str]:
        if self.clock or not (self.connection and self._has_instants):
            return self.clock
        return list(self.connection.sql(f"SELECT {CLOCK}").fetchall()[0][0])

    def _scratch(self) -> DuckDBPyConnection:
        """A connection that casts as the user's does. A cursor would not share its time zone."""
        if self.connection and not self._has_instants:
            with suppress(duckdb.ConnectionException):  # A loaded graph may outlast it.
                return self.connection.cursor()
        scratch = duckdb.connect()
        set_clock(scratch, self._clock if self._has_instants else ())
        return scratch


def set_clock(connection: DuckDBPyConnection, clock: Sequence[str]) -> None:
    """Make a connection read and print instants as the one whose `CLOCK` this is."""
    for name, value in zip(("TimeZone", "Calendar"), clock, strict=False):
        with suppress(duckdb.InvalidInputException):  # The configuration may be locked.
            connection.execute(f"SET SESSION {name} = {quote_text(value)}")


def _placed(keys: pa.Array) -> pa.Table:
    return pa.table({"key": keys, "place": np.arange(len(keys))})


def _finer(key_type: Any) -> DuckDBPyType:
    """A type that keeps the fractions and the hours that a cast to this one would drop."""
    if key_type.id == "struct" and all(name for name, _ in key_type.children):
        return DuckDBPyType({name: _finer(child) for name, child in key_type.children})
    if key_type.id in ("date", "timestamp_s", "timestamp_ms"):
        return TIMESTAMP
    return DOUBLE if key_type.id == "decimal" or is_integer(key_type.id) else key_type


def widened(values: pa.Array) -> pa.Array:
    """The values with 64-bit offsets and no views.

    Other offsets end at 2 GiB, few Arrow kernels take views, and DuckDB 1.5 crashes on a view of
    lists whose order has changed.
    """
    if pa.types.is_struct(values.type):
        parts = [widened(part) for part in values.flatten()]
        names = [field.name for field in values.type]
        return pa.StructArray.from_arrays(parts, names, mask=values.is_null())
    if pa.types.is_list_view(values.type) or pa.types.is_large_list_view(values.type):
        lengths = pc.list_value_length(values).fill_null(0).to_numpy()
        offsets = np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))
        items = widened(values.flatten())
        return pa.LargeListArray.from_arrays(offsets, items, mask=values.is_null())
    return values.cast(_WIDE_TYPES.get(values.type, values.type))


def carried(expression: str, key_type: DuckDBPyType) -> str:
    """SQL for a value that passes through Arrow unchanged: itself if it can, or else its text."""
    return expression if _survives_arrow(key_type) else f"{expression}::VARCHAR"


def _survives_arrow(key_type: Any) -> bool:
    if key_type.id in ("struct", "list"):
        return all(name and _survives_nested(child) for name, child in key_type.children)
    return key_type.id in _SURVIVE_ARROW


def _survives_nested(part: Any) -> bool:
    """DuckDB 1.5 garbles a nested boolean if `arrow_lossless_conversion` is set."""
    return _survives_arrow(part) and not (part.id == "boolean" and duckdb.__version__ < "2")
