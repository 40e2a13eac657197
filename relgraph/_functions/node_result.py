"""A result that is one set of nodes, and that also serves as the table of its SQL function."""

from __future__ import annotations

from typing import Any, ClassVar

from duckdb import DuckDBPyRelation

from relgraph._quoting import quote_name, quote_text


class NodeResult:
    """Has the methods of `relation`, such as `pl()`, `df()`, `fetchall()` and `to_table()`.

    It is no Arrow stream: DuckDB 1.5 would hang where `FROM result` reads one from itself.
    """

    nodes: DuckDBPyRelation
    _FIGURES: ClassVar[tuple[tuple[str, str], ...]]
    """The attributes that the table repeats in each row, with their types."""

    @property
    def relation(self) -> DuckDBPyRelation:
        """The nodes, with the other columns of the SQL function."""
        columns = ["*"]
        for name, type_name in self._FIGURES:
            value = getattr(self, name)
            literal = "NULL" if value is None else quote_text(str(value))
            columns.append(f"{literal}::{type_name} AS {quote_name(name)}")
        return self.nodes.project(", ".join(columns))

    def __getattr__(self, name: str) -> Any:
        if name not in _OF_A_RELATION:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self.relation, name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *_OF_A_RELATION})


_OF_A_RELATION = frozenset(name for name in dir(DuckDBPyRelation) if not name.startswith("_"))
