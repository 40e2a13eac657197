"""Looking up the names of keys from Python, for the option `names`."""

from __future__ import annotations

from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relgraph._arrays import Ids
from relgraph._load.errors import reading_errors
from relgraph._load.keys import TypedKeys
from relgraph._load.numbering import Numbering
from relgraph._load.source import GraphSource
from relgraph._path.name_tables import FIRST_NAME
from relgraph._runtime import current_job


def names_of_keys(source: GraphSource, space: int, keys: TypedKeys, values: pa.Array) -> pa.Array:
    """The name of each of these values of `keys`, or NULL, as the table of names is now."""
    if space not in source.plan.names or values.null_count == len(values):
        return pa.nulls(len(values), pa.large_string())
    assert source.connection
    table = source.plan.names[space]
    matching = table.matching(f"CAST(_key AS {keys.type})", keys.collations)
    with current_job().doing("reading names"), reading_errors():
        places = pa.array(np.arange(len(values)))
        wanted = source.connection.from_arrow(pa.table({"_key": values, "_place": places}))
        # DuckDB makes a hash join of this filter, but not of the same condition in a join.
        rows = wanted.cross(source.connection.sql(table.rows)).filter(matching)
        names, named = rows.aggregate(f"{FIRST_NAME}, _place", "_place").to_arrow_table().columns
    return names.cast(pa.large_string()).combine_chunks().take(pc.index_in(places, named))


def names_of_ids(source: GraphSource, numbering: Numbering, ids: Ids) -> list[str | None]:
    names, blocks = np.full(len(ids), None, object), numbering.block_of(ids)
    for number, block in enumerate(numbering.blocks):
        if block.role.space in source.plan.names:
            keys, own = cast(TypedKeys, block.keys), blocks == number
            values = keys.values(pa.array(numbering.codes(ids[own])))
            names[own] = names_of_keys(source, block.role.space, keys, values).to_pylist()
    return list(names)
