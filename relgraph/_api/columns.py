"""From an answer in dense ids to the columns that users see, for Python and SQL alike.

An answer is first encoded as wires: plain arrays of integers, floats or text, in which a code
stands for each key. Python looks the codes up in Arrow, and SQL joins them to the dictionaries. The
same select list then turns the wires into columns for both.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from relgraph._functions import Answer, ColumnKind, Columns
from relgraph._load import GraphSource, JoinPlan, Numbering
from relgraph._load.keys import TypedKeys
from relgraph._load.plan import FITS_BIGINT, PARTITIONS, STARTS, Role
from relgraph._quoting import quote_name, quote_text

WireType = Literal["BIGINT", "DOUBLE", "VARCHAR"]

ROW = "_row"
"""The wire that holds each row's place in the answer."""
_LABEL = "_label"

ARROW_TYPES = {"BIGINT": pa.int64(), "DOUBLE": pa.float64(), "VARCHAR": pa.string()}
EXACT_ARROW_TYPES = {**ARROW_TYPES, "INTEGER": pa.int32(), "BOOLEAN": pa.bool_()}
"""Common types that come back from Arrow as they were."""
_STARTS = (ColumnKind.START, ColumnKind.STORED_NODE)
_KEYS = (ColumnKind.NODE, *_STARTS, ColumnKind.PARTNER, ColumnKind.END, ColumnKind.END_LIST)
_COMPOSED = (ColumnKind.STORED_NODE, ColumnKind.END_LIST, ColumnKind.LABEL)


@dataclass(frozen=True)
class Wire:
    name: str
    type: WireType
    space: int | None = None
    """Set if the wire holds codes of this id space. It is NULL for the ids of any other."""


@dataclass(frozen=True)
class ResultColumns:
    """The columns of one plan's result: which wires they need, and the SQL that makes them."""

    plan: JoinPlan
    columns: Columns
    texts: frozenset[int] = frozenset()
    """The spaces whose keys are shown as text, since other plans have keys of other types."""

    @classmethod
    def of_each(cls, plans: Sequence[JoinPlan], columns: Columns) -> list[ResultColumns]:
        """The columns of several plans whose rows go into one table."""

        def kind_of(space: int) -> int:
            return space if space in (STARTS, PARTITIONS) else -1  # All the ends are one kind.

        types = defaultdict(set)
        for plan in plans:
            for space in plan.shown_spaces:
                for key in plan.keys(space):
                    names = key.names if len(key.names) > 1 else ()
                    if key.types:
                        parts = ("BIGINT" if part in FITS_BIGINT else part for part in key.types)
                        types[kind_of(space)].add((*parts, *names))
        mixed = {kind for kind, found in types.items() if len(found) > 1 and len(plans) > 1}
        return [
            cls(plan, columns, frozenset(s for s in plan.shown_spaces if kind_of(s) in mixed))
            for plan in plans
        ]

    @cached_property
    def wires(self) -> list[Wire]:
        wires = [Wire(ROW, "BIGINT")]
        for name, kind in self.columns.items():
            if kind in _KEYS:
                wires.append(Wire(f"{name}_role", "BIGINT"))
                wires += [Wire(f"{name}_{s}", "BIGINT", s) for s in _spaces(self._roles(kind))]
                wires += [Wire(f"{name}_text", "VARCHAR")] * (kind is ColumnKind.STORED_NODE)
            elif kind is ColumnKind.PARTITION:
                wires.append(Wire(name, "BIGINT", PARTITIONS))
            else:
                wires.append(Wire(_LABEL if kind is ColumnKind.LABEL else name, self._type(kind)))
        return wires

    @property
    def gathered(self) -> str | None:
        """The column whose values are gathered into lists, if there is one."""
        return next(
            (name for name, kind in self.columns.items() if kind is ColumnKind.END_LIST), None
        )

    @property
    def sole_wires(self) -> dict[str, Wire] | None:
        """The wire of each column, if each column is just a copy of one wire. Otherwise None."""
        if self.plan.spec.two_sided or self.plan.names or self.texts:
            return None
        found = {}
        for name, kind in self.columns.items():
            spaces = _spaces(self._roles(kind)) if kind in _KEYS else []
            if kind in _COMPOSED or len(spaces) > 1:
                return None
            own = f"{name}_{spaces[0]}" if spaces else name
            found[name] = next(wire for wire in self.wires if wire.name == own)
        return found

    def encode(self, answer: Answer, source: GraphSource) -> list[pa.Array]:
        """The values of the wires."""
        values = [answer.columns[name] for name in self.columns]
        arrays = (value for value in answer.columns.values() if np.ndim(value))
        count = len(next(arrays, [None]))
        wires = [pa.array(np.arange(count))]
        for value, (name, kind) in zip(values, self.columns.items(), strict=True):
            if kind in _KEYS:
                is_end = kind in (ColumnKind.END, ColumnKind.END_LIST)
                numbering = answer.numbering or (
                    source.load().ends if is_end else source.load().nodes
                )
                ids = np.broadcast_to(-1 if value is None else value, count).astype(np.int32)
                wires += _codes(ids, numbering, _spaces(self._roles(kind)))
                if kind is ColumnKind.STORED_NODE:
                    wires.append(answer.columns[f"{name}_text"])
            else:
                wires.append(_plain(value, count, self._type(kind)))
        return wires

    def with_keys(
        self, values: Sequence[pa.Array], keys: Mapping[int, TypedKeys]
    ) -> list[pa.Array]:
        """The values of the wires, with the keys' own values in place of their codes."""
        wires = zip(self.wires, values, strict=True)
        return [own if wire.space is None else keys[wire.space].values(own) for wire, own in wires]

    def select(
        self,
        key: Callable[[Wire], str],
        typed: Callable[[str], str],
        name_of: Callable[[Wire], str] | None = None,
    ) -> dict[str, str]:
        """The SQL of each column, over the wires.

        `key` gives the SQL for a wire's key, and `typed` casts SQL to the type of the labels.
        `name_of` gives the SQL for a key's name, where the query cannot look that up by itself.
        """

        def looked_up(wire: Wire) -> str:
            assert wire.space is not None
            return self.plan.names[wire.space].name_of(key(wire))

        selected: dict[str, str] = {}
        for name, kind in self.columns.items():
            if kind in _KEYS:
                keys, *others = self._key_columns(name, kind, key)
                selected.update([keys, *self._name_column(name, name_of or looked_up), *others])
            elif kind is ColumnKind.PARTITION:
                cast = "::VARCHAR" * (PARTITIONS in self.texts)
                selected[name] = key(Wire(name, "BIGINT", PARTITIONS)) + cast
            elif kind is ColumnKind.LABEL:
                selected[name] = typed(_LABEL)
            else:
                selected[name] = quote_name(name) + "::BOOLEAN" * (kind is ColumnKind.FLAG)
        return selected

    def _key_columns(
        self, name: str, kind: ColumnKind, key: Callable[[Wire], str]
    ) -> Iterator[tuple[str, str]]:
        def key_of(roles: Sequence[Role]) -> str:
            spaces = _spaces(roles)
            keys = [key(Wire(f"{name}_{space}", "BIGINT", space)) for space in spaces]
            cast = "" if self.texts.isdisjoint(spaces) else "::VARCHAR"
            if len(keys) == 1:
                return keys[0] + cast
            cast = cast if self.plan.have_one_type(spaces) else "::VARCHAR"
            return f"coalesce({', '.join(key + cast for key in keys)})"

        roles, role = self._roles(kind), quote_name(f"{name}_role")
        if kind is ColumnKind.STORED_NODE:
            spelled = f"cast_to_type({quote_name(f'{name}_text')}, {key_of(roles)})"
            yield name, f"coalesce({key_of(roles)}, {spelled})"
            return
        yield name, key_of(roles)
        if kind is not ColumnKind.NODE or not self.plan.spec.two_sided:
            return
        yield "side", f"CASE WHEN {role} = 0 THEN 'start' ELSE 'end' END"
        if self.plan.spec.kind == "bipartite":
            yield "start_key", key_of(roles[:1])
            yield "end_key", key_of(roles[1:])
            if len(roles) > 2 and "via" not in self.columns:
                yield "via", f"[{', '.join(quote_text(end.via) for end in roles[1:])}][{role}]"

    def _name_column(
        self, column: str, name_of: Callable[[Wire], str]
    ) -> Iterator[tuple[str, str]]:
        """The column of names beside a column of keys. Shared ends get one only if they have
        names."""
        kind = self.columns[column]
        spaces = [space for space in _spaces(self._roles(kind)) if space in self.plan.names]
        holds_nodes = kind is not ColumnKind.END or self.plan.spec.kind != "shared"
        if self.plan.names and kind is not ColumnKind.END_LIST and (spaces or holds_nodes):
            names = [name_of(Wire(f"{column}_{space}", "BIGINT", space)) for space in spaces]
            yield name_column(column), f"coalesce({', '.join([*names, 'NULL::VARCHAR'])})"

    def _roles(self, kind: ColumnKind) -> Sequence[Role]:
        plan = self.plan
        if kind is ColumnKind.NODE:
            return plan.node_roles
        if kind in _STARTS or (kind is ColumnKind.PARTNER and not plan.spec.two_sided):
            return (plan.start_role,)
        return plan.end_roles

    def _type(self, kind: ColumnKind) -> WireType:
        if kind is ColumnKind.NUMBER or (kind is ColumnKind.SCORE and self.plan.spec.weighted):
            return "DOUBLE"
        return "VARCHAR" if kind in (ColumnKind.TEXT, ColumnKind.LABEL) else "BIGINT"


def name_column(column: str) -> str:
    """What the column of names beside a column of keys is called."""
    return "name" if column == "node" else f"{column}_name"


def gathering(name: str, value: str) -> str:
    """The aggregate that gathers a column's values into a list."""
    return f"list({value} ORDER BY {ROW} ASC) FILTER ({value} IS NOT NULL) AS {quote_name(name)}"


def _spaces(roles: Sequence[Role]) -> list[int]:
    return list(dict.fromkeys(role.space for role in roles))


def _codes(ids: Any, numbering: Numbering, spaces: Sequence[int]) -> list[pa.Array]:
    """The wires of a column of ids: each id's block, then its code for each space. -1 gives
    NULL."""
    blocks = numbering.block_of(ids)
    codes = numbering.codes(ids) if numbering.bounds[-1] else blocks
    space_of = np.array([*(block.role.space for block in numbering.blocks), -1])[blocks]
    return [pa.array(blocks), *(pa.array(codes, mask=space_of != space) for space in spaces)]


def _plain(value: Any, count: int, wire_type: WireType) -> pa.Array:
    if value is None:
        return pa.nulls(count, ARROW_TYPES[wire_type])
    if wire_type == "VARCHAR":
        return pa.array([value] * count if isinstance(value, str) else value, pa.string())
    values = np.broadcast_to(value, count)
    if values.dtype.kind in "biu" and wire_type == "BIGINT":
        return pa.array(values.astype(np.int64))
    values = values.astype(np.float64)
    numbers = pa.array(values if wire_type == "DOUBLE" else np.rint(values), from_pandas=True)
    return numbers.cast(ARROW_TYPES[wire_type], safe=False)
