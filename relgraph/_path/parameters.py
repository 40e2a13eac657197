"""The values of a path's `$names`: as each front end gives them, and as SQL literals."""

from __future__ import annotations

import datetime as dt
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any
from uuid import UUID

import duckdb
import numpy as np

from relgraph._errors import RelgraphError
from relgraph._path.catalog import Catalog

TYPED_TEXT = "typeof({0}) || chr(30) || to_json({0})::VARCHAR"
"""How an SQL function passes its `params` as text, so that the values keep their types."""

_FORMS = """params maps names to values, as in {"c": "NO"} for the $c of a path"""
_MOST_DIGITS = 38
_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Cast:
    """A value of any of DuckDB's types, as the text that casts to it."""

    text: str
    type: str

    def __str__(self) -> str:
        return self.text


def read_parameters(given: Mapping[str, Any] | str) -> dict[str, Any]:
    """A checked copy, by names in lower case. Text is JSON, `name=text`, or `TYPED_TEXT`."""
    values: dict[str, Any] = {}
    for key, value in (_from_text(given) if isinstance(given, str) else given).items():
        if not isinstance(key, str):
            raise RelgraphError(f"{_FORMS}; {key!r} is no name")
        if (name := key.removeprefix("$").lower()) in values:
            raise RelgraphError(f"params gives ${name} twice; remove one")
        values[name] = _plain(value, name)
    return values


def literal(value: Any, catalog: Catalog) -> str:
    """SQL for a value of `read_parameters`. Text is a bare string, which compares as in SQL."""
    spark = catalog.is_spark

    def cast(text: object, type_name: str) -> str:
        return f"CAST({catalog.quote_text(str(text))} AS {type_name})"

    match value:
        case None:
            return "NULL"
        case str():
            return f"({' || chr(0) || '.join(map(catalog.quote_text, value.split(chr(0))))})"
        case bool():
            return str(value)
        case int():  # A bare number would be a position after ORDER BY.
            bits = (value if value >= 0 else ~value).bit_length()
            widest = f"DECIMAL({_MOST_DIGITS}, 0)" if spark else "HUGEINT"
            return cast(value, "INTEGER" if bits < 32 else "BIGINT" if bits < 64 else widest)
        case float():
            return cast(value, "DOUBLE")
        case Decimal():
            whole, _, fraction = f"{value.copy_abs():f}".partition(".")
            digits = max(len(whole.lstrip("0") + fraction), 1)
            return cast(f"{value:f}", f"DECIMAL({digits}, {len(fraction)})")
        case bytes():
            return f"unhex('{value.hex()}')"
        case dt.datetime() if value.utcoffset() is None:
            return cast(value, "TIMESTAMP_NTZ" if spark else "TIMESTAMP")
        case dt.datetime():
            return cast(value.astimezone(dt.timezone.utc), "TIMESTAMP" if spark else "TIMESTAMPTZ")
        case dt.date():
            return cast(value, "DATE")
        case dt.time():
            return cast(value, "TIME" if value.utcoffset() is None else "TIMETZ")
        case dt.timedelta():
            micros = value // dt.timedelta(microseconds=1)
            return f"(INTERVAL {micros} MICROSECONDS)" if spark else f"to_microseconds({micros})"
        case UUID():
            return cast(value, "STRING" if spark else "UUID")
        case Cast(text, type_name):
            return cast(text, type_name)
    items = ", ".join(literal(item, catalog) for item in value)
    return f"array({items})" if spark else f"[{items}]"


def _plain(value: Any, name: str) -> Any:
    """The value as one of the types that `literal` knows. A subclass might print differently."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        has_nanoseconds = isinstance(value.item(), int)
        value = (value.astype(f"{value.dtype.char}8[us]") if has_nanoseconds else value).item()
    for conversion in (
        "to_pydatetime",
        "to_pytimedelta",
        "as_py",
        "to_pylist",
        "to_list",
        "tolist",
    ):
        if hasattr(value, conversion):  # From pandas, Arrow, Polars or NumPy.
            value = getattr(value, conversion)()
            break
    match value:
        case list() | tuple() | set() | frozenset() | range():
            return tuple(_plain(item, name) for item in value)
        case str() if _SURROGATE.search(value):
            raise RelgraphError(f"${name} is not valid Unicode; give it as bytes")
        case str():
            return str.__str__(value)
        case Decimal() if not value.is_finite():
            return float(value)
        case dt.datetime() if value != value:  # The NaT of pandas.
            return None
        case None | bool() | Decimal() | dt.date() | dt.time() | dt.timedelta() | UUID() | Cast():
            return value
        case int():
            return int(value)
        case float():
            return float(value)
        case bytes() | bytearray():
            return bytes(value)
    raise RelgraphError(
        f"${name} cannot be a {type(value).__name__}; give text, a number, a date or time, bytes, "
        "or a list of those"
    )


def _from_text(text: str) -> Mapping[str, Any]:
    name, equals, value = text.partition("=")
    if equals and name.strip().removeprefix("$").isidentifier():
        return {name.strip(): value}
    type_name, is_typed, rest = text.partition(chr(30))
    if is_typed and type_name not in ("VARCHAR", "JSON"):
        return _fields(rest, type_name)
    if is_typed:
        return _from_text(json.loads(rest) if type_name == "VARCHAR" else rest)
    try:
        values = json.loads(text)
    except ValueError as error:
        raise RelgraphError(f"{_FORMS}; {text!r} is not JSON: {error}") from None
    if not isinstance(values, dict):
        raise RelgraphError(f"{_FORMS}, and cannot be {text}")
    return values


def _fields(text: str, type_name: str) -> dict[str, Any]:
    """The entries of a STRUCT or MAP, from its JSON."""
    with duckdb.connect(config={"threads": 1}) as scratch:  # The default connection may be busy.
        whole = scratch.sqltype(type_name)
    texts = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    if whole.id == "map":
        return {name: _typed(value, whole.children[1][1]) for name, value in texts.items()}
    if whole.id == "struct" and all(name for name, _ in whole.children):
        return {name: _typed(texts[name], kind) for name, kind in whole.children}
    raise RelgraphError(f"in SQL, params is a STRUCT, as in {{'c': 'NO'}}, not {text}")


def _typed(value: Any, kind: Any) -> Any:
    if str(kind) == "JSON":  # It would be taken for the list or number that it spells.
        raise RelgraphError("a value in params cannot be JSON; cast it to VARCHAR, or to its type")
    if isinstance(value, list) and kind.id in ("list", "array"):
        return [_typed(item, kind.children[0][1]) for item in value]
    return Cast(value, str(kind)) if isinstance(value, str) and kind.id != "varchar" else value
