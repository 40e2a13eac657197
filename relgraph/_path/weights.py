"""Which step of a path the option `weight` is about."""

from __future__ import annotations

from collections.abc import Sequence

from relgraph._path.catalog import Catalog, QueryError, Unseen
from relgraph._path.syntax import Expression, StepSyntax
from relgraph._path.tables import Table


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
    if not fitting:  # The catalog may not see a table, which is then named, or the only one left.
        unseen = [number for number, binds in enumerate(verdicts) if binds is None]
        words = {token.value.lower() for token in weight.tokens if token.is_name}
        fitting = [number for number in unseen if tables[number].name.lower() in words] or unseen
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


def _binds(query: str, catalog: Catalog) -> bool | None:
    """None if the catalog cannot tell."""
    try:
        catalog.describe(query)
    except Unseen:
        return None
    except QueryError:
        return False
    return True
