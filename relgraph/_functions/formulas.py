"""An option that is an SQL expression over columns which we work out, such as the degrees."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from duckdb.sqltypes import DOUBLE
from numpy.typing import NDArray

from relgraph._arrays import Floats
from relgraph._errors import RelgraphError
from relgraph._runtime import current_job

_ROW = "_relgraph_row"


class SqlFormula:
    """It runs on a connection of its own, which sees no table and no file."""

    def __init__(self, option: str, text: str) -> None:
        self._option, self._text = option, text
        try:
            self._expression = duckdb.SQLExpression(text).cast(DOUBLE)
        except duckdb.Error as error:
            raise RelgraphError(f"{option} must be one SQL expression: {_cause(error)}") from None

    def __call__(self, columns: Mapping[str, NDArray[Any]]) -> Floats:
        try:
            values = self._evaluated(pa.table(dict(columns)))
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            raise RelgraphError(
                f"cannot work out {self._option}={self._text!r}: {_cause(error)}; on this graph "
                f"it may use {', '.join(columns)}"
            ) from None
        for row in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
            where = ", ".join(f"{name} = {column[row]}" for name, column in columns.items())
            value = "NULL or NaN" if np.isnan(values[row]) else f"{values[row]:g}"
            raise RelgraphError(
                f"{self._option}={self._text!r} is {value} where {where}; it must be a finite "
                "number that is not negative"
            )
        return values

    def _evaluated(self, table: pa.Table) -> Floats:
        """Rows carry their numbers, since a window function or a subquery may reorder them."""
        job, values, count = current_job(), np.full(len(table), np.nan), 0
        settings: dict[str, Any] = {
            "threads": job.threads,
            "enable_external_access": False,
            "python_enable_replacements": False,
        }
        with duckdb.connect(config=settings) as scratch:
            rows = scratch.from_arrow(table.append_column(_ROW, pa.array(np.arange(len(table)))))
            for batch in rows.select(_ROW, self._expression).to_arrow_reader():
                job.check()
                count += len(batch)
                if batch.num_columns != 2 or count > len(table):
                    raise RelgraphError(f"{self._option} must give one number, not several")
                values[batch[0].to_numpy()] = batch[1].to_numpy(zero_copy_only=False)
        return values


def _cause(error: Exception) -> str:
    return str(error).splitlines()[0].rstrip(".!")
