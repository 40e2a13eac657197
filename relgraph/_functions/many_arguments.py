"""Sharing out the nodes and tables that a call names among its many graphs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relgraph._arrays import Counts, Mask
from relgraph._errors import counted
from relgraph._functions.table import Function
from relgraph._load import Numbering
from relgraph._load.given import ANY_GRAPH, GRAPH_COLUMNS, GivenNodes
from relgraph._load.indexed_nodes import IndexedNodes
from relgraph._load.numbering import UnknownNode
from relgraph._load.parts import Parts
from relgraph._load.plan import PARTITIONS, Side
from relgraph._options import Parameter
from relgraph._runtime import current_job

Given: TypeAlias = GivenNodes | pa.Table

_MAY_BE_ABSENT = ("known_bad", "created")
"""Arguments that only say more about nodes. Any other asks a question about its nodes."""


def naming_things(function: Function[..., Any], arguments: Mapping[str, Any]) -> list[Parameter]:
    """The parameters that name nodes or a table in this call."""
    named = (p for p in function.parameters if p.option.keys or p.option.table)
    return [parameter for parameter in named if arguments[parameter.name] is not None]


def with_graph_columns(parameter: Parameter) -> Parameter:
    """A table, such as an earlier result, may say which graph each of its rows is about."""
    if (shape := parameter.option.table) is None:
        return parameter
    shape = replace(shape, optional=(*shape.optional, *GRAPH_COLUMNS))
    return replace(parameter, option=replace(parameter.option, table=shape))


@dataclass
class Sightings:
    """Which of the given nodes and rows have been met in some graph."""

    found: dict[str, Mask]
    """For each argument."""
    examples: list[str] = field(default_factory=list)
    """A few keys of the graphs, for a message."""

    def add(self, other: Sightings) -> None:
        self.examples = self.examples or other.examples
        for name, found in self.found.items():
            found |= other.found[name]


class ArgumentsByPart:
    def __init__(
        self,
        function: Function[..., Any],
        arguments: Mapping[str, Any],
        given: Mapping[str, Given],
        is_list: bool,
    ) -> None:
        self._function, self._side, self._is_list = function, arguments.get("side"), is_list
        self._nodes = {name: g for name, g in given.items() if isinstance(g, GivenNodes)}
        self._tables: dict[str, pa.Table] = {
            name: g for name, g in given.items() if name not in self._nodes
        }
        self._graphs = {name: _graph_columns(each) for name, each in given.items()}
        rows = self._tables | {name: nodes.keys for name, nodes in self._nodes.items()}
        self.sightings = Sightings({name: np.zeros(len(own), bool) for name, own in rows.items()})
        self._parts: Parts | None = None
        self._indexed: dict[str, IndexedNodes] = {}
        self._partitions: dict[str, pa.Array] = {}

    def given_to(self, parts: Parts, part: int | None, nodes: Numbering) -> dict[str, Given] | None:
        """The part's share, or None if it has none of the nodes that the question is about."""
        if parts is not self._parts:
            self._prepare(parts)
        if self._nodes and not self.sightings.examples:
            self.sightings.examples = nodes.texts(
                np.arange(min(3, nodes.bounds[-1]), dtype=np.int32)
            )
        shares: dict[str, Given] = {}
        for name, table in self._tables.items():
            rows = self._own_rows(name, np.arange(len(table)), parts, part)
            self.sightings.found[name][rows] = True
            shares[name] = table.take(rows)
        for name, indexed in self._indexed.items():
            rows = indexed.rows_among((block.role.space, block.codes) for block in nodes.blocks)
            rows = self._own_rows(name, rows, parts, part)
            side: Side | None = self._side or ("start" if name == "around" else None)
            rows = rows[np.unique(nodes.match(indexed.given.take(rows), side)[0])]
            self.sightings.found[name][rows] = True
            if len(rows) or not len(indexed.given.keys):
                shares[name] = indexed.given.take(rows)
            elif name not in _MAY_BE_ABSENT:
                return None
        return shares

    def check_found(self) -> None:
        """A key that no graph has is met as the single call meets one that its graph lacks."""
        for name, found in self.sightings.found.items():
            missing = np.flatnonzero(~found)
            if not len(missing) or (name == "created" and found.any()):
                continue
            if name in self._tables:
                if not found.any():
                    current_job().warnings.append(
                        f"no row of {name} has the path or partition of one of these graphs, so "
                        "none is used; leave those columns out to give each graph all the rows"
                    )
                continue
            key, lenient = self._nodes[name].keys[missing[0]], self._function.name == "associates"
            if name == "known_bad" or (lenient and found.any()):
                keys = counted(len(missing), "key")
                current_job().warnings.append(
                    f'{name} names {keys} that no graph has, such as "{key}"'
                )
                continue
            others = f", nor {counted(len(missing) - 1, 'other')} given" * (len(missing) > 1)
            others += ", in the path or partition of its row" * bool(self._graphs[name])
            examples = ", ".join(self.sightings.examples)
            raise UnknownNode(
                f'none of the graphs has the {self._side or "node"} "{key}" of {name}{others}; '
                f"{f'their keys look like {examples}' if examples else 'they are empty'}"
            )

    def _prepare(self, parts: Parts) -> None:
        keys, self._parts = parts.rows.keys, parts
        self._indexed = {name: IndexedNodes(given, keys) for name, given in self._nodes.items()}
        self._partitions = {
            name: keys[PARTITIONS].find(columns["partition"])
            for name, columns in self._graphs.items()
            if PARTITIONS in keys and "partition" in columns
        }

    def _own_rows(self, name: str, rows: Counts, parts: Parts, part: int | None) -> Counts:
        """Those of the rows that name this graph, or no graph."""
        columns = self._graphs[name]
        if name in self._partitions:
            if part is None:
                return rows[:0]
            if (code := parts.partitions[part]).is_valid:
                is_own = pc.equal(self._partitions[name].take(rows), code).fill_null(False)
            else:
                is_own = columns["partition"].take(rows).is_null()
            rows = rows[np.asarray(is_own)]
        if self._is_list and "path" in columns:
            is_own = pc.equal(columns["path"].take(rows), parts.plan.spec.path).fill_null(True)
            rows = rows[np.asarray(is_own)]
        return rows


def _graph_columns(given: Given) -> dict[str, pa.Array]:
    """Those that the user's table has. A column of that name may also hold the nodes themselves."""
    if isinstance(given, GivenNodes):
        columns = {name: own for name, own in given.graphs.items() if not own.equals(given.keys)}
    else:
        columns = {name: given[name].combine_chunks() for name in GRAPH_COLUMNS}
    return {n: own for n, own in columns.items() if len(own) and own[0].as_py() != ANY_GRAPH}
