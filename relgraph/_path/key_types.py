"""Which keys can be compared. An engine would cast the others, and so make `007` equal `7`."""

from __future__ import annotations

import re

from relgraph._path.model import Key

# The first pattern that matches names the family, in DuckDB's spelling or Spark's.
_FAMILIES = {
    "list": r".*\]|array<.*",
    "struct": r"struct\b.*",
    "number": r"u?(tiny|small|big|huge)?int(eger)?|bignum|float|double|decimal.*",
    "text": r"(var)?char.*|string.*|enum\b.*|json",
    "time": r"date|timestamp.*",
    "null": r'"?null"?|void',
}


def family(type_name: str) -> str:
    lowered = type_name.lower()
    found = (name for name, shape in _FAMILIES.items() if re.fullmatch(shape, lowered, re.DOTALL))
    return next(found, lowered)


def comparable(first: str, second: str) -> bool:
    families = {family(first), family(second)}
    return len(families) == 1 or "null" in families


def key_mismatch(first: Key, second: Key, *, trust_types: bool = True) -> str | None:
    """Why two keys cannot be one id space, and the fix; None if they can, as far as is known."""
    if len(first.names) != len(second.names):
        sides = " and ".join(f"({', '.join(key.names)})" for key in (first, second))
        return f"{sides} differ in their number of parts; give both keys the same parts"
    if not trust_types or first.types is None or second.types is None:
        return None
    for a, a_type, b, b_type in zip(
        first.names, first.types, second.names, second.types, strict=True
    ):
        if not comparable(a_type, b_type):
            other = b if family(a_type) == "text" else a
            fix = f"{other}::VARCHAR"
            if "list" in (family(a_type), family(b_type)):
                fix = f"unnest({a if family(a_type) == 'list' else b})"
            elif "text" not in (family(a_type), family(b_type)):
                fix += f" and {b}::VARCHAR"
            return f"{a} is {a_type} and {b} is {b_type}; check the columns, or write {fix}"
    return None
