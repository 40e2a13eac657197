"""Which types of key can be compared without a cast that could make two keys one."""

from __future__ import annotations

import re

_INTEGER = r"u?(tiny|small|big|huge)?int(eger)?|bignum"
# The first pattern that matches names the family, in DuckDB's spelling or Spark's.
_FAMILIES = {
    "list": r".*\]|array<.*",
    "struct": r"struct\b.*",
    "number": rf"{_INTEGER}|float|double|decimal.*",
    "text": r"(var)?char.*|string.*|enum\b.*|json",
    "time": r"date|timestamp.*",
    "null": r'"?null"?|void',
}


def family(type_name: str) -> str:
    lowered = type_name.lower()
    found = (name for name, shape in _FAMILIES.items() if re.fullmatch(shape, lowered, re.DOTALL))
    return next(found, lowered)


def is_integer(type_name: str) -> bool:
    return re.fullmatch(_INTEGER, type_name.lower()) is not None


def is_float(type_name: str) -> bool:
    return type_name.lower() in ("float", "double")


def comparable(first: str, second: str) -> bool:
    families = {family(first), family(second)}
    return len(families) == 1 or "null" in families
