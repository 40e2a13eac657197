"""The catalog of a Spark session, and its dialect of SQL."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any

from pyspark.errors import ParseException, PySparkException, PythonException, UnknownException
from pyspark.sql import SparkSession

from relgraph._errors import RelgraphError
from relgraph._path import Catalog, Column, QueryError

_FORMATS = {"": "parquet", ".parquet": "parquet", ".orc": "orc"}


class SparkCatalog(Catalog):
    """Spark enforces no keys, so columns are inferred from names alone."""

    is_spark = True

    def __init__(self, session: SparkSession) -> None:
        self._session = session

    def quote_name(self, *parts: str) -> str:
        return ".".join("`" + part.replace("`", "``") + "`" for part in parts)

    def quote_text(self, value: str) -> str:
        # Spark would replace ${name} by a setting, even inside a literal.
        escaped = value.replace("\\", "\\\\").replace("'", "\\'").replace("$", "\\u0024")
        return f"'{escaped}'"

    def unnest(self, items: str) -> str:
        return f"explode({items})"

    def struct(self, fields: Sequence[tuple[str, str]]) -> str:
        return f"struct({', '.join(f'{sql} AS {self.quote_name(name)}' for name, sql in fields)})"

    def file_table(
        self,
        location: str,
        keys: Sequence[str | int],
        view: str | None = None,
        *,
        mirror: bool = False,
    ) -> str:
        if (suffix := PurePosixPath(location).suffix.lower()) not in _FORMATS:
            raise RelgraphError(
                f"on Spark a path reads Parquet and ORC, not '{location}'; load it with "
                "spark.read, and name it with db.register()"
            )
        return self.quote_name(_FORMATS[suffix], location)

    def describe(self, query: str) -> Sequence[Column]:
        with as_query_error():
            fields = self._session.sql(query).schema.fields
        return [Column(field.name, field.dataType.simpleString().upper()) for field in fields]

    def rows(self, query: str) -> Sequence[tuple[Any, ...]]:
        with as_query_error():
            return [tuple(row) for row in self._session.sql(query).collect()]

    def tables(self) -> Sequence[tuple[str, ...]]:
        """Those of the current schema, and temporary views. A metastore may hold millions more."""
        return [(name,) for _, name, _ in self.rows("SHOW TABLES")]


@contextmanager
def as_query_error() -> Iterator[None]:
    """Turns Spark's objections to a query, or to a value in its rows, into a `QueryError`."""
    try:
        yield
    except (PythonException, UnknownException):
        raise
    except PySparkException as error:
        reason = str(error).strip().partition("\n")[0].partition(" SQLSTATE")[0]
        column = None
        if (error.getCondition() or "").startswith("UNRESOLVED_COLUMN"):
            column = (error.getMessageParameters() or {})["objectName"].replace("`", "")
        malformed = isinstance(error, ParseException)
        raise QueryError(reason, malformed=malformed, column=column) from error
