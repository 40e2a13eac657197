"""One call of an SQL table function: the query that it stands for, and that query's kernel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from relgraph._api.columns import ARROW_TYPES, ROW, ResultColumns, Wire, gathering
from relgraph._errors import RelgraphError
from relgraph._functions import FUNCTIONS, Function
from relgraph._load import GRAPH_PARAMETERS, GraphSource, GraphSpec, JoinPlan
from relgraph._load.assemble import assemble
from relgraph._load.fetch import by_code
from relgraph._load.given import GivenNodes, given_sql
from relgraph._load.keys import TextKeys
from relgraph._load.plan import keys_name
from relgraph._load.rows import RowsBuilder
from relgraph._options import Parameter, check_all
from relgraph._path import Catalog
from relgraph._quoting import quote_name, quote_text
from relgraph._templates import fill

ARGUMENT_TYPES = (
    "VARCHAR",
    "BIGINT",
    "VARCHAR",
    'STRUCT("in" INTEGER, "out" INTEGER, weight DOUBLE)[][]',
    "STRUCT(code INTEGER, key VARCHAR)[][]",
    "VARCHAR[]",
    "STRUCT(key VARCHAR, side VARCHAR, value DOUBLE)[][]",
)
"""The arguments that `call.sql` passes."""
ANSWER_TYPE = f"STRUCT({', '.join(f'{name.lower()}s {name}[][]' for name in ARROW_TYPES)})"
"""A list for each wire, grouped by type."""


def parameters_in_sql(function: Function[..., Any]) -> tuple[Parameter, ...]:
    """What follows the path: the call's own options and then the graph's, release by release."""
    return tuple(sorted((*function.parameters, *GRAPH_PARAMETERS), key=lambda p: p.option.added))


@dataclass(frozen=True)
class SqlCall:
    function: Function[..., Any]
    spec: GraphSpec
    arguments: Mapping[str, Any]

    @classmethod
    def parse(cls, name: str, texts: Sequence[str | None]) -> SqlCall:
        """From the macro's arguments as text: the path, and then `parameters_in_sql`."""
        function = next(function for function in FUNCTIONS if function.sql_name == name)
        path, *values = texts
        if path is None:
            raise RelgraphError(f"{name} needs a path, such as 'logins(account, device)'")
        parameters = parameters_in_sql(function)
        arguments = check_all(
            parameters, {p.name: v for p, v in zip(parameters, values, strict=True)}
        )
        options = {parameter.name: arguments.pop(parameter.name) for parameter in GRAPH_PARAMETERS}
        return cls(function, GraphSpec(path, **options), arguments)

    def sql(self, catalog: Catalog, compute_name: str, call_text: str) -> str:
        plan = JoinPlan.of(self.spec, catalog)
        shape = ResultColumns(plan, self.function.columns_for(self.spec))
        selected = shape.select(lambda wire: f"{_dictionary(wire)}.key")
        columns = [
            gathering(name, sql) if name == shape.gathered else f"{sql} AS {quote_name(name)}"
            for name, sql in selected.items()
        ]
        key_texts = "(SELECT list({{'code': code, 'key': key::VARCHAR}}) FROM {})"
        key_types = "(SELECT typeof(any_value(key)) FROM (FROM {} LIMIT 0))"
        return fill(
            "call",
            plan=plan.definitions(),
            compute=compute_name,
            call=quote_text(call_text),
            steps=", ".join(f"({plan.codes_sql(number)})" for number in range(len(plan.steps))),
            key_texts=", ".join(key_texts.format(keys_name(s)) for s in plan.named_spaces),
            key_types=", ".join(key_types.format(keys_name(s)) for s in plan.named_spaces),
            given=", ".join(f"({given_sql(text, catalog)})" for text in self._given().values()),
            columns=", ".join(columns),
            unnested=", ".join(_unnested(shape.wires)),
            joins="\n".join(
                f"LEFT JOIN {keys_name(wire.space)} AS {_dictionary(wire)} "
                f"ON {_dictionary(wire)}.code = answer.{quote_name(wire.name)}"
                for wire in shape.wires
                if wire.space is not None
            ),
            grouping=f"GROUP BY ALL ORDER BY min({ROW})" if shape.gathered else f"ORDER BY {ROW}",
        )

    def compute(
        self,
        catalog: Catalog,
        steps: pa.Scalar,
        key_texts: pa.Scalar,
        key_types: pa.Scalar,
        given_lists: pa.Scalar,
    ) -> pa.Array:
        """The answer's wires, from the lists that the query hands over. An empty list is NULL."""
        plan = JoinPlan.of(self.spec, catalog)
        builder = RowsBuilder(plan)
        for number in range(len(plan.steps)):
            builder.add(number, _entries(steps, number).flatten())
        rows = builder.finish(
            {
                space: TextKeys(by_code(_entries(key_texts, number)), key_types[number].as_py())
                for number, space in enumerate(plan.named_spaces)
            }
        )
        given = {
            name: GivenNodes.from_rows(_entries(given_lists, number))
            for number, name in enumerate(self._given())
        }

        def given_for(parameter: Parameter) -> GivenNodes:
            return given.get(parameter.name) or GivenNodes.from_keys(
                [self.arguments[parameter.name]]
            )

        source = GraphSource(self.spec, plan, lambda: assemble(plan, rows, given))
        answer = self.function.run(source, self.arguments, given_for)
        shape = ResultColumns(plan, self.function.columns_for(self.spec))
        return _packed(shape.wires, shape.encode(answer, source))

    def _given(self) -> dict[str, str]:
        """The arguments that name many nodes, which the query reads for us."""
        values = {**vars(self.spec), **self.arguments}
        many = (p.name for p in parameters_in_sql(self.function) if p.option.keys == "many")
        return {name: values[name] for name in many if values[name] is not None}


def _dictionary(wire: Wire) -> str:
    return quote_name(f"keys_of_{wire.name}")


def _entries(lists: pa.Scalar, number: int) -> pa.Array:
    return lists.values.slice(number, 1).flatten()


def _unnested(wires: Sequence[Wire]) -> list[str]:
    return [
        f"unnest(answer.{wire_type.lower()}s[{place}]) AS {quote_name(wire.name)}"
        for wire_type in ARROW_TYPES
        for place, wire in enumerate((wire for wire in wires if wire.type == wire_type), 1)
    ]


def _packed(wires: Sequence[Wire], values: Sequence[pa.Array]) -> pa.Array:
    """One value of ANSWER_TYPE."""
    fields = {}
    for wire_type, arrow_type in ARROW_TYPES.items():
        arrays = [
            array for wire, array in zip(wires, values, strict=True) if wire.type == wire_type
        ]
        offsets = np.cumsum([0, *map(len, arrays)], dtype=np.int32)
        lists = pa.ListArray.from_arrays(
            offsets, pa.concat_arrays([pa.nulls(0, arrow_type), *arrays])
        )
        fields[f"{wire_type.lower()}s"] = pa.ListArray.from_arrays([0, len(arrays)], lists)
    return pa.StructArray.from_arrays(list(fields.values()), list(fields))
