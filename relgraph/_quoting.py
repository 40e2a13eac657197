"""The one place where names and values become DuckDB SQL text."""

from __future__ import annotations


def quote_name(*parts: str) -> str:
    """An identifier, qualified if it has several parts."""
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


def quote_text(value: str) -> str:
    """A string literal."""
    return "'" + value.replace("'", "''") + "'"
