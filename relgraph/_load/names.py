"""Looking up the names of keys from Python, for the option `names`."""

from __future__ import annotations

from typing import cast

import numpy as np
import pyarrow as pa

from relgraph._arrays import Ids
from relgraph._load.fetch import reading_errors
from relgraph._load.keys import TypedKeys
from relgraph._load.numbering import Numbering
from relgraph._load.source import GraphSource
from relgraph._runtime import current_job


def names_of_keys(source: GraphSource, space: int, keys: TypedKeys, values: pa.Array) -> pa.Array:
    """The name of each of these values of `keys`, or NULL, as the table of names is now."""
    if space not in source.plan.names or values.null_count == len(values):
        return pa.nulls(len(values), pa.large_string())
    assert source.connection
    name = source.plan.names[space].name_of(f"CAST(_key AS {keys.type})", keys.collations)
    with current_job().doing("reading names"), reading_errors():
        rows = source.connection.from_arrow(
            pa.table({"_key": values, "_place": np.arange(len(values))})
        )
        found = rows.project(f"{name}, _place").order("_place ASC").to_arrow_table()[0]
    return found.cast(pa.large_string()).combine_chunks()


def names_of_ids(source: GraphSource, numbering: Numbering, ids: Ids) -> list[str | None]:
    names, blocks = np.full(len(ids), None, object), numbering.block_of(ids)
    for number, block in enumerate(numbering.blocks):
        if block.role.space in source.plan.names:
            keys, own = cast(TypedKeys, block.keys), blocks == number
            values = keys.values(pa.array(numbering.codes(ids[own])))
            names[own] = names_of_keys(source, block.role.space, keys, values).to_pylist()
    return list(names)
