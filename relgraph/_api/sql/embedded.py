"""A join plan as part of the user's query: what it hands to Python, and what it selects."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, chain, islice

import pyarrow as pa
from duckdb.sqltypes import DuckDBPyType

from relgraph._api.columns import ARROW_TYPES, ROW, ResultColumns, Wire, gathering
from relgraph._load.embedded_lowering import EmbeddedLowering
from relgraph._load.fetch import add_lists
from relgraph._load.keys import DictionaryKeys, IntegerKeys, KeyCodes
from relgraph._load.plan import FITS_BIGINT
from relgraph._load.rows import Rows, RowsBuilder
from relgraph._quoting import quote_name
from relgraph._templates import fill

ANSWER_TYPE = f"STRUCT({', '.join(f'{name.lower()}s {name}[][]' for name in ARROW_TYPES)})"
"""How an answer returns to SQL: one list for each wire, grouped by type."""


@dataclass(frozen=True)
class EmbeddedPlan:
    """The SQL of one plan inside a call's query, and the decoding of what that SQL hands over."""

    shape: ResultColumns
    place: int = 0
    """Its position among the plans of the call."""
    key_types: Mapping[int, str] | None = None
    """The type of each space, if the rows are read already. The wires then hold keys, not codes."""
    plain_texts: Collection[int] = ()
    """The spaces that are certain to be text with no collation. Their SQL is quicker to bind."""

    @classmethod
    def read_ahead(cls, shape: ResultColumns) -> EmbeddedPlan:
        seen = {space: shape.plan.seen_type(space) or () for space in shape.plan.shown_spaces}
        return cls(shape, key_types={space: "".join(parts) for space, parts in seen.items()})

    @property
    def wires(self) -> list[Wire]:
        texts = [space for space, kind in (self.key_types or {}).items() if kind not in FITS_BIGINT]
        return [
            replace(wire, type="VARCHAR") if wire.space in texts else wire
            for wire in self.shape.wires
        ]

    def tables(self) -> str:
        """Common table expressions, each followed by a comma."""
        return "" if self.key_types else f"{self._sql.tables()},"

    def inputs(self) -> list[str]:
        """Queries of one value each, from which `rows` makes the plan's rows."""
        if self.key_types:
            return []
        spaces = self.shape.plan.shown_spaces
        types = f"SELECT [{', '.join(map(self._sql.description, spaces))}]::VARCHAR[][]"
        return [types, *self._sql.lists(dict.fromkeys(spaces, "key::VARCHAR"))]

    def rows(self, inputs: Iterator[pa.ChunkedArray]) -> Rows:
        """Decode the plan's rows. This consumes one value for each query of `inputs`."""
        plan, types = self.shape.plan, next(inputs)[0].as_py()
        count = len(plan.steps) + len(self._sql.dictionary_joins) + len(types)
        builder = RowsBuilder(plan)
        dictionaries = add_lists(builder, list(islice(inputs, count)), self._sql)
        keys: dict[int, KeyCodes] = {
            space: DictionaryKeys.described(texts, facts)
            if facts[1:]
            else IntegerKeys(DuckDBPyType(facts[0]))
            for space, texts, facts in zip(plan.shown_spaces, dictionaries, types, strict=True)
        }
        return builder.finish(keys)

    def select(self, label_sample: str, earlier: Counter[str], *, ordered: bool) -> str:
        """The query for this plan's rows of the answer: sorted, or else with a column `_place`.

        `earlier` counts, by type, the wires of the plans before this one. This plan's are added to
        it.
        """
        shape, keys, joins, unnested = self.shape, {}, [], []
        for wire in self.wires:
            name, earlier[wire.type] = quote_name(wire.name), earlier[wire.type] + 1
            unnested.append(f"unnest(answer.{wire.type.lower()}s[{earlier[wire.type]}]) AS {name}")
            if wire.space is not None and self.key_types:
                keys[wire.name] = f"answer.{name}::{self.key_types[wire.space]}"
            elif wire.space is not None:
                alias = quote_name(f"keys_of_{wire.name}")
                keys[wire.name], join = self._sql.look_up(wire.space, f"answer.{name}", alias)
                joins.append(join)
        selected = shape.select(
            lambda wire: keys[wire.name], lambda label: f"cast_to_type({label}, {label_sample})"
        )
        columns = [
            gathering(name, value) if name == shape.gathered else f"{value} AS {quote_name(name)}"
            for name, value in selected.items()
        ]
        place = f"min({ROW})" if shape.gathered else ROW
        return fill(
            "answer_rows",
            columns=", ".join(columns if ordered else [*columns, f"{place} AS _place"]),
            unnested=", ".join(unnested),
            joins="\n".join(joins),
            ending="GROUP BY ALL " * bool(shape.gathered) + f"ORDER BY {place} ASC" * ordered,
        )

    @property
    def _sql(self) -> EmbeddedLowering:
        suffix = f"_of_{self.place + 1}" if self.place else ""
        return EmbeddedLowering(self.shape.plan, self.plain_texts, suffix)


def select_all(embedded: Sequence[EmbeddedPlan], label_sample: str) -> str:
    earlier: Counter[str] = Counter()
    selects = [each.select(label_sample, earlier, ordered=len(embedded) == 1) for each in embedded]
    if len(selects) == 1:
        return selects[0]
    united = "\nUNION ALL BY NAME\n".join(selects)
    return f"SELECT * EXCLUDE (_place) FROM ({united}) ORDER BY _place ASC"


def packed(embedded: Sequence[EmbeddedPlan], values: Sequence[Sequence[pa.Array]]) -> pa.Array:
    """The values of all the plans' wires, as one value of `ANSWER_TYPE`.

    It must hold none of NumPy's memory. A worker of DuckDB frees it, and would then need the GIL.
    In a query with parameters, DuckDB 1.5 keeps the GIL while it waits for that worker.
    """
    wires = list(zip((w for each in embedded for w in each.wires), chain(*values), strict=True))
    fields = {}
    for wire_type, arrow_type in ARROW_TYPES.items():
        arrays = [array.cast(arrow_type) for wire, array in wires if wire.type == wire_type]
        offsets = pa.array([0, *accumulate(map(len, arrays))], pa.int32())
        lists = pa.ListArray.from_arrays(
            offsets, pa.concat_arrays([pa.nulls(0, arrow_type), *arrays])
        )
        fields[f"{wire_type.lower()}s"] = pa.ListArray.from_arrays([0, len(arrays)], lists)
    return pa.StructArray.from_arrays(list(fields.values()), list(fields))
