"""The catalog for a path that is resolved while its own connection is busy."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from relgraph._errors import RelgraphError
from relgraph._path.catalog import Column, QueryError, Unseen
from relgraph._path.duckdb_catalog import DuckDBCatalog


class SideCatalog(DuckDBCatalog):
    """What a second cursor sees: no CTE, temporary table, frame or uncommitted row of the caller.

    Any of those may also hide a stored table. So it reports no missing table or wrong type, and
    leaves those checks to the caller's own query.
    """

    types_are_final = False

    def describe(self, query: str) -> Sequence[Column]:
        try:
            return super().describe(query)
        except QueryError as error:
            raise error if error.malformed else Unseen(str(error)) from None

    def rows(self, query: str) -> Sequence[tuple[Any, ...]]:
        raise Unseen("the caller's query may see other rows")

    def refuse(self, mistake: RelgraphError) -> None:
        """Never raises, since the caller's query may see other types."""

    def by_position(self, position: int) -> str | None:
        return f"#{position}"

    def file_table(
        self,
        location: str,
        keys: Sequence[str | int],
        view: str | None = None,
        *,
        mirror: bool = False,
    ) -> str:
        file = super().file_table(location, keys, mirror=mirror)
        if file != super().file_table(location, keys):  # The view lacks the mirrored rows.
            return file
        # A CTE may hide the view. So keep its name, unless the view has the wrong header.
        with suppress(QueryError):
            if view and self._column_names(view) == self._column_names(file):
                return view
        return file

    def _column_names(self, source: str) -> list[str]:
        return [column.name for column in self.describe(f"SELECT * FROM {source}")]
