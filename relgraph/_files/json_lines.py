"""JSON Lines, and JSON arrays of records.

DuckDB finds the structure. Its types could merge values, such as two long ids, or `7` and `"007"`.
So every value at risk, at any depth, is read as text and typed like a cell of a CSV file.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import duckdb

from relgraph._errors import RelgraphError
from relgraph._files.columns import Prover
from relgraph._files.encoding import in_utf_8
from relgraph._files.readings import TEXT, Reading
from relgraph._files.scans import Scan, TypedFiles, path_list, select
from relgraph._files.source import Source
from relgraph._quoting import quote_name

_EXACT = {"BIGINT", "UBIGINT", "BOOLEAN"}
_LONGEST_RECORD = 2**24
"""DuckDB's limit in bytes, raised only if need be: each thread allocates twice as much."""
_Convert = Callable[[str, str, str], str]
"""Gives the SQL for one value that was read as text.

Its arguments are SQL for the list of all texts that a record has in that field (the field's place),
SQL for the one text, and the type that DuckDB guessed.
"""


def read_json(
    sources: Sequence[Source], cursor: duckdb.DuckDBPyConnection, *, numbers_in_quotes: bool
) -> TypedFiles:
    """`numbers_in_quotes` lets `"12"` become a number, which is safe once the keys are known."""
    paths = [in_utf_8(source) for source in sources]
    options = ["compression = 'uncompressed'"]

    def sniff(*more: str) -> dict[str, Any]:
        given = ", ".join([*options, *more, "sample_size = -1, hive_partitioning = false"])
        table = cursor.sql(f"FROM read_json({path_list(paths)}, {given}, union_by_name = true)")
        return dict(zip(table.columns, table.types, strict=True))

    try:
        types = sniff()
    except duckdb.InvalidInputException:
        if (longest := max(map(_longest_line, paths))) < _LONGEST_RECORD:
            raise
        options.append(f"maximum_object_size = {longest}")
        types = sniff()
    if list(types) == ["json"]:  # Records with many rare keys were taken for one map.
        types = sniff("map_inference_threshold = -1")
    if list(types) == ["json"] and types["json"] == "JSON":
        raise RelgraphError(f"'{sources[0].name}' is empty of records, which are objects in {{}}")
    as_text = tuple(map(_as_text, types.values()))
    scans = [Scan(path, tuple(types), "read_json", tuple(options), as_text) for path in paths]
    guesses: dict[str, str] = {}
    _rebuild_columns(types, lambda place, _, guess: guesses.setdefault(place, guess))
    # The lists are unnested side by side, so that one pass proves them all.
    cells = "".join(f"unnest({place}) AS _{number}, " for number, place in enumerate(guesses))
    found = Prover(f"(SELECT {cells} 1 FROM {select(scans)})", cursor).prove().values()
    proven = {
        place: _for_json(reading, guesses[place], numbers_in_quotes)
        for place, reading in zip(guesses, found, strict=True)
    }
    values = _rebuild_columns(types, lambda place, text, _: proven[place].value(text))
    readings = {n: proven[at] for n in types if (at := f"[{quote_name(n)}]") in proven}
    nested = tuple((name, value) for name, value in values.items() if name not in readings)
    return TypedFiles([replace(scan, changes=nested) for scan in scans], readings)


def _longest_line(path: Path) -> int:
    with path.open("rb") as file:
        return max(map(len, file))


def _for_json(reading: Reading, guess: str, numbers_in_quotes: bool) -> Reading:
    """The reading to use, given that JSON tells a string from a number by its quotes."""
    if guess != "VARCHAR":  # Python writes a bare NaN for a missing text too.
        return replace(TEXT, conversion="nullif({0}, 'NaN')") if reading is TEXT else reading
    is_wanted = numbers_in_quotes or reading.type.startswith(("DATE", "TIME"))
    return replace(reading, is_for_keys=False) if is_wanted else TEXT


def _as_text(type_: Any) -> str:
    """The type, with text in each place where DuckDB could have changed a value."""
    if type_.id == "struct":
        return f"STRUCT({', '.join(f'{quote_name(n)} {_as_text(t)}' for n, t in type_.children)})"
    if type_.id == "list":
        return f"{_as_text(type_.child)}[]"
    if type_.id == "map":
        return f"MAP(VARCHAR, {_as_text(type_.value)})"
    return str(type_) if str(type_) in _EXACT else "VARCHAR"


def _rebuild_columns(types: dict[str, Any], convert: _Convert) -> dict[str, str]:
    return {n: _rebuild(quote_name(n), f"[{quote_name(n)}]", t, convert) for n, t in types.items()}


def _rebuild(value: str, place: str, type_: Any, convert: _Convert) -> str:
    """SQL for a value, with `convert` applied to each text in it."""
    if type_.id == "struct":
        fields = []
        for name, child in ((quote_name(name), child) for name, child in type_.children):
            inner = f"list_transform({place}, lambda _item: _item.{name})"
            fields.append(f"{name} := {_rebuild(f'({value}).{name}', inner, child, convert)}")
        return f"CASE WHEN {value} IS NOT NULL THEN struct_pack({', '.join(fields)}) END"
    if type_.id == "list":
        item = _rebuild("_item", f"flatten({place})", type_.child, convert)
        return f"list_transform({value}, lambda _item: {item})"
    if type_.id == "map":
        inner = f"list_transform({place}, lambda _item: map_values(_item))"
        values = _rebuild(f"map_values({value})", inner, duckdb.list_type(type_.value), convert)
        return f"map(map_keys({value}), {values})"
    return value if str(type_) in _EXACT else convert(place, value, str(type_))
