"""Algorithms over graphs of dense ids. They know nothing of keys, tables or DuckDB."""
