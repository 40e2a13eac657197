"""A call of an SQL function on a loaded graph. Its query reads no row, and holds no dictionary."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from relgraph._api.columns import ResultColumns
from relgraph._errors import RelgraphError
from relgraph._functions import Function
from relgraph._load import GraphSource
from relgraph._load.keys import IntegerKeys, TypedKeys


@dataclass(frozen=True)
class LoadedGraphCall:
    """It looks the graph up at each run, so a prepared statement keeps no old graph alive."""

    find: Callable[[], GraphSource]
    function: Function[..., Any]
    arguments: Mapping[str, Any]
    shape: ResultColumns
    key_types: Mapping[int, str]
    outline: str
    """What the query's SQL assumes of the graph. A reloaded graph must still match it."""

    @classmethod
    def of(
        cls,
        find: Callable[[], GraphSource],
        function: Function[..., Any],
        arguments: Mapping[str, Any],
        outline: str | None = None,
    ) -> LoadedGraphCall:
        """Pass `outline` if the query was written earlier, and the call is only being rebuilt."""
        source = find()
        shape = ResultColumns(source.plan, function.columns_for(source.spec, arguments))
        types = {space: str(keys.type) for space, keys in source.load().keys.items()}
        wires = [f"{wire.name} {wire.type}" for wire in shape.wires]
        own = repr((source.plan.text, source.spec.kind, types, wires))
        return cls(find, function, arguments, shape, types, outline or own)

    def source(self) -> GraphSource:
        source = self.find()
        if (
            LoadedGraphCall.of(lambda: source, self.function, self.arguments).outline
            != self.outline
        ):
            raise RelgraphError(
                "the graph was loaded with another path or other columns after this statement was "
                "prepared; prepare it again"
            )
        return source

    def with_keys(self, values: Sequence[pa.Array], source: GraphSource) -> list[pa.Array]:
        """The values of the wires, with an integer or a text in place of each key's code."""
        keys, wires = source.load().keys, zip(self.shape.wires, values, strict=True)
        return [own if wire.space is None else _plain(keys[wire.space], own) for wire, own in wires]


def _plain(keys: TypedKeys, codes: pa.Array) -> pa.Array:
    values = keys.values(codes)
    if isinstance(keys, IntegerKeys) or pa.types.is_large_string(values.type):
        return values
    texts = pa.array(keys.texts(codes.drop_null().to_numpy()), pa.string())
    return pc.replace_with_mask(pa.nulls(len(codes), pa.string()), codes.is_valid(), texts)
