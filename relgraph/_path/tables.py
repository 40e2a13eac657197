"""A table of a path, found in the catalog."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from functools import cached_property

from relgraph._errors import RelgraphError, counted, did_you_mean
from relgraph._files import why_no_date, why_text
from relgraph._path.catalog import Catalog, Column, QueryError, Unseen
from relgraph._path.expressions import sql_of
from relgraph._path.syntax import Expression, TableSyntax
from relgraph._path.tokens import Span, Token
from relgraph._quoting import quote_text
from relgraph._runtime import current_job

_PLAIN_NAME = re.compile(r"(?!(?:true|false|null)$)[a-z_][a-z0-9_]*", re.IGNORECASE | re.ASCII)
_LIKE_A_DATE = re.compile(r"\d+[-/.]\d")


def write_name(name: str, catalog: Catalog) -> str:
    """A table's or column's name as path text."""
    return name if _PLAIN_NAME.fullmatch(name) else catalog.quote_name(name)


class Table:
    """The table of one step. Its columns are looked up only if something asks for them."""

    def __init__(
        self,
        syntax: TableSyntax,
        catalog: Catalog,
        keys: Sequence[str | int],
        *,
        mirror: bool = False,
    ) -> None:
        self.syntax = syntax
        self.catalog = catalog
        self.mirror = mirror
        """Whether a symmetric matrix gives each entry in both directions."""
        self.text = syntax.span.text
        location = ".".join(syntax.parts)
        is_dotted = syntax.kind == "name" and "." in location
        if is_dotted and os.path.isfile(location) and not self.is_among(catalog.tables()):
            # A shell may have eaten the quotes. DuckDB would read it too, but retype its keys.
            self.syntax = TableSyntax("file", (location,), syntax.span)
            self.text = quote_text(location)
        self.location = self._location()
        self.sql = self._source(keys)
        """SQL that can follow FROM."""

    @property
    def aliased_sql(self) -> str:
        """`sql`, under the name by which the user's expressions may qualify its columns."""
        if self.syntax.kind == "name" and self.location:
            return f"{self.sql} AS {self.catalog.quote_name(self.name)}"
        return self.sql

    @property
    def name(self) -> str:
        """Its name without the schema, or its file's without folder and suffixes; else empty."""
        last = self.syntax.parts[-1]
        if self.syntax.kind == "file":
            return re.split(r"[/\\]", last)[-1].partition(".")[0]
        return last if self.syntax.kind == "name" else ""

    @property
    def title(self) -> str:
        """What messages call it."""
        return "the query" if self.syntax.kind == "query" else self.text

    @cached_property
    def visible_columns(self) -> Sequence[Column] | None:
        """Its columns, or None if the catalog cannot see it."""
        try:
            return self.catalog.describe(f"SELECT * FROM {self.sql}")
        except Unseen:
            return None
        except QueryError as error:
            raise self._unreadable(error) from None

    @cached_property
    def has_guessed_types(self) -> bool:
        name = self.syntax.parts if self.syntax.kind == "name" else ()
        return self.catalog.has_guessed_types(self.sql, name)

    def columns(self, written_out: str = "(in_column, out_column)") -> Sequence[Column]:
        """Its columns. `written_out` is what a user could write so that they are not needed."""
        if self.visible_columns is None:
            raise self.syntax.span.error(
                f"cannot see the columns of {self.title}: SQL functions cannot look them up for "
                f"temporary tables, frames and CTEs; check the name, or write them out: "
                f"{self.text}{written_out}"
            )
        return self.visible_columns

    def column_at(self, position: int, span: Span) -> str:
        columns = self.columns()
        if not 1 <= position <= len(columns):
            has = counted(len(columns), "column")
            raise span.error(f"no column {position}: {self.title} has {has}, numbered from 1")
        return columns[position - 1].name

    def expression_sql(self, expression: Expression) -> str:
        """An expression over this table's row, safe to put in any SQL."""
        if (name := expression.column) is not None:
            return self.catalog.quote_name(name)
        sql = sql_of(expression.tokens, self.catalog)
        # In `FROM t WHERE (false)`, Spark takes WHERE for an alias and false for its column.
        return sql if sql.lower() in ("true", "false", "null") else f"({sql})"

    def blame(self, error: QueryError, span: Span) -> RelgraphError:
        """The error to show when the engine refuses SQL over this table that stands at `span`."""
        for column in self.visible_columns or ():
            if column.name.lower() == span.text.lower() and not column.name.isidentifier():
                return span.error(f"write this column as {self.catalog.quote_name(column.name)}")
        if error.column is None or self.visible_columns is None:
            why = self._why_text(span) if "VARCHAR" in str(error) else why_no_date(str(error))
            return span.error(f"{error}{why}")
        hint = did_you_mean(error.column, (column.name for column in self.visible_columns))
        return span.error(f'no column "{error.column}" in {self.title}{hint}')

    def warn_of_text_comparisons(self, tokens: Sequence[Token]) -> None:
        """Warn of a filter like `day < '2024-02-01'` on a file's column that stayed text."""
        for place, token in enumerate(tokens):
            self.warn_of_text_comparisons(token.children)
            is_compared = token.is_name and _orders_by_a_date(tokens[place + 1 : place + 4])
            if is_compared and (why := self._why_text(token.span)):
                current_job().warnings.append(f"the filter compares dates as text:{why}")

    def _why_text(self, span: Span) -> str:
        if self.location is None or self.visible_columns is None:
            return ""
        texts = [column.name for column in self.visible_columns if column.type == "VARCHAR"]
        try:
            return why_text(self.sql, texts, span.text, self.catalog.rows)
        except QueryError:  # Only DuckDB understands the search.
            return ""

    def _location(self) -> str | None:
        """The file that it reads, if it is a file or one of our views of a file."""
        if self.syntax.kind == "name" and len(self.syntax.parts) == 1:
            return self.catalog.view_location(self.name)
        return self.syntax.parts[0] if self.syntax.kind == "file" else None

    def _source(self, keys: Sequence[str | int]) -> str:
        if self.syntax.query:
            return f"({sql_of(self.syntax.query.tokens, self.catalog)})"
        if self.location is None:
            return self.catalog.quote_name(*self.syntax.parts)
        view = self.catalog.quote_name(self.name) if self.syntax.kind == "name" else None
        return self.catalog.file_table(self.location, keys, view, mirror=self.mirror)

    def _unreadable(self, error: QueryError) -> RelgraphError:
        known = self.catalog.tables() if self.syntax.kind == "name" else None
        if known is None or self.is_among(known):
            return self.syntax.span.error(f"cannot read {self.title}: {error}")
        wanted = ".".join(self.syntax.parts)
        elsewhere = [name for name in known if name[-1].lower() == self.name.lower()]
        hint = did_you_mean(wanted, map(".".join, known))
        hint = f'; did you mean "{".".join(elsewhere[0])}"?' if elsewhere else hint
        hint = hint or "; there are no tables here, and a file goes in single quotes"
        return self.syntax.span.error(f'no table "{wanted}"{hint}')

    def is_among(self, names: Sequence[tuple[str, ...]]) -> bool:
        wanted = [part.lower() for part in self.syntax.parts]
        return any([part.lower() for part in name] == wanted for name in names)


def _orders_by_a_date(tokens: Sequence[Token]) -> bool:
    """Whether the tokens begin like `< '2024-02-01'` or `BETWEEN '1/2/2024'`."""
    operator = ""
    for token in tokens:
        if token.kind == "string":
            is_order = operator in ("<", "<=", ">", ">=", "between")
            return is_order and _LIKE_A_DATE.match(token.value) is not None
        operator += token.value.lower()
    return False
