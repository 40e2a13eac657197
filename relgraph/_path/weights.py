"""Which step of a path the option `weight` is about."""

from __future__ import annotations

from collections.abc import Sequence

from relgraph._path.catalog import Catalog, QueryError, Unseen
from relgraph._path.syntax import Expression, StepSyntax
from relgraph._path.tables import Table
from relgraph._sql_tokens import tokens_of


def weighted_step(
    weight: Expression, written: Sequence[StepSyntax], tables: Sequence[Table]
) -> int | None:
    """The one step whose columns the expression uses, or None if it needs no columns."""
    if sum(step.length for step in written) == 1:
        return 0
    if _binds(f"SELECT {tables[0].expression_sql(weight)}", tables[0].catalog):
        return None
    verdicts = [
        _binds(f"SELECT {table.expression_sql(weight)} FROM {table.aliased_sql}", table.catalog)
        if table.visible_columns is not None
        else None
        for table in tables
    ]
    fitting = [number for number, binds in enumerate(verdicts) if binds]
    if not fitting:  # Where the catalog cannot tell, the names in the expression have to.
        words = set(tokens_of(weight.span.text))
        unsure = [n for n, binds in enumerate(verdicts) if binds is None]
        fitting = [n for n in unsure if tables[n].name.lower() in words]
        fitting = fitting or [n for n in unsure if _may_have_one_of(tables[n], words)]
    if not fitting:
        names = ", ".join(dict.fromkeys(table.title for table in tables))
        raise weight.span.error(
            f"weight must be an expression over the columns of one step, but fits none of {names}; "
            "check its names, or join the tables in a query: (SELECT …)(a, b)"
        )
    if len(fitting) > 1:
        names = " or ".join(tables[number].title for number in fitting)
        raise weight.span.error(
            f"weight could be about {names}; put the table before its column, as in table.column, "
            "or rename the column in a query: (SELECT …)(a, b)"
        )
    if written[fitting[0]].length > 1:
        raise written[fitting[0]].span.error(
            "this route takes several steps, and weight is about one step; split it there with "
            '"->", or use weight="1" to count the routes'
        )
    return fitting[0]


def _may_have_one_of(table: Table, names: set[str]) -> bool:
    columns = table.visible_columns
    return columns is None or any(column.name.lower() in names for column in columns)


def _binds(query: str, catalog: Catalog) -> bool | None:
    """Whether the query is valid, or None if the catalog cannot tell."""
    try:
        catalog.describe(query)
    except Unseen:
        return None
    except QueryError:
        return False
    return True
