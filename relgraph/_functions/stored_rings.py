"""The two tables that carry rings from day to day: an earlier result, and the verdicts on it.

Their columns are a stored format, which docs/daily.md describes. Every later release reads them.
"""

from __future__ import annotations

import base64
import hashlib
import json
import re
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relgraph._algorithms.following import Members
from relgraph._arrays import Ids
from relgraph._errors import RelgraphError, counted
from relgraph._load import Numbering
from relgraph._load.given import GivenNodes
from relgraph._load.keys import TypedKeys
from relgraph._load.suspect_keys import warn_of_lost_zeros
from relgraph._options import TableShape
from relgraph._runtime import current_job

OUTGROWN = "outgrown_verdicts"
CLEARED = "cleared"
PREVIOUS = TableShape(("ring_id", "node"), ("status", OUTGROWN))
VERDICTS = TableShape(("ring_id", "verdict"))

_GUARD = re.compile(r"^'(?=\s*[-=+@]|[\t\r])")
"""What our CSV files put before text that a spreadsheet would run."""


def ring_id(keys: Iterable[str], taken: Container[str] = ()) -> str:
    """Short text that depends on the members' keys alone, unless that text is taken.

    It never reads as a number or as a formula.
    """
    digest = json.dumps(sorted(keys)).encode()
    while True:
        digest = hashlib.sha256(digest).digest()
        if (name := "r" + base64.b32encode(digest).decode().lower()[:9]) not in taken:
            return name


def unguarded(text: str) -> str:
    return _GUARD.sub("", text)


def find_stored(nodes: Numbering, keys: Sequence[str | None], sides: pa.Array = None) -> Ids:
    """The id of each key, or -1. A key that names no node may have been changed by a CSV file."""
    ids = np.full(len(keys), -1, np.int32)

    def look_up(texts: pa.Array) -> None:
        nulls = pa.nulls(len(keys), pa.string())
        rows, found = nodes.match(GivenNodes(texts, nulls if sides is None else sides, nulls))
        ids[rows] = np.where(ids[rows] < 0, found, ids[rows])

    look_up(pa.array(keys, pa.string()))
    if (ids < 0).any():
        look_up(restored := pa.array([unguarded(key or "") for key in keys], pa.string()))
        if (ids < 0).any() and (strings := nodes.blocks[0].keys.strings) is not None:
            trimmed = pc.utf8_trim_whitespace(strings)  # The reader drops spaces around a cell.
            look_up(strings.take(pc.index_in(restored, trimmed)).cast(pa.string()))
    return ids


def whole_number(text: str, column: str, option: str) -> int:
    """Also from `3.0`, as pandas writes a column that has gaps."""
    if not (digits := re.fullmatch(r"(\d+)(\.0*)?", text)):
        raise RelgraphError(f'{column} in {option} must be a whole number, not "{text}"')
    return int(digits[1])


def _require_keys(absent: Sequence[str], nodes: Numbering) -> None:
    """A member that the graph lacks may return in the result, so it must have the keys' type."""
    key_type = cast(TypedKeys, nodes.blocks[0].keys).type
    if absent and str(key_type) != "VARCHAR":
        with duckdb.connect() as scratch:  # An SQL function may not use its own connection.
            keys = scratch.from_arrow(pa.table({"key": absent}))
            misfit = keys.filter(f"TRY_CAST(key AS {key_type}) IS NULL").min("key").fetchall()[0][0]
        if misfit is not None:
            raise RelgraphError(
                f'previous has the node "{misfit}", but the graph\'s keys are of type {key_type}; '
                "give a result for the same kind of node"
            )


@dataclass(frozen=True, eq=False)
class Previous:
    rings: Mapping[str, Members]
    absent: Sequence[str]
    """The keys of the members that the graph lacks. They are numbered on from its last node."""
    cleared: frozenset[str]
    outgrown: Mapping[str, int]
    """For a ring that gained members after it was cleared, how many `fine` rows it has outgrown."""

    @classmethod
    def of(cls, table: pa.Table | None, nodes: Numbering) -> Previous:
        if table is None:
            return cls({}, [], frozenset(), {})
        rows, node_count = table.to_pylist(), int(nodes.bounds[-1])
        ids = find_stored(nodes, table["node"].to_pylist())
        absent = sorted(
            {row["node"] or "" for row, node in zip(rows, ids, strict=True) if node < 0}
        )
        _require_keys(absent, nodes)
        numbers = {key: node_count + place for place, key in enumerate(absent)}
        ring_of: dict[int, str] = {}
        rings: dict[str, set[int]] = {}
        cleared, outgrown = set(), {}
        for row, found in zip(rows, ids.tolist(), strict=True):
            key, name = row["node"] or "", unguarded(row["ring_id"] or "")
            if not name:
                raise RelgraphError(f'previous has no ring_id in the row of the node "{key}"')
            node = numbers[key] if found < 0 else found
            if ring_of.setdefault(node, name) != name:
                raise RelgraphError(
                    f'previous has the node "{key}" in two rings, {ring_of[node]} and {name}; '
                    "give the result of one day"
                )
            rings.setdefault(name, set()).add(node)
            if row["status"] == CLEARED:
                cleared.add(name)
            if row[OUTGROWN]:
                outgrown[name] = whole_number(row[OUTGROWN], OUTGROWN, "previous")
        if absent:
            warn_of_lost_zeros(nodes, "previous has", pa.array(absent))
        if absent and (ids < 0).all():
            current_job().warnings.append(
                f'the graph has no node of previous, such as "{absent[0]}"; '
                "is that a result for other keys?"
            )
        frozen = {name: frozenset(members) for name, members in rings.items()}
        return cls(frozen, absent, frozenset(cleared), outgrown)


@dataclass(frozen=True, eq=False)
class Verdicts:
    fine: Counter[str]
    """How many rows call each ring fine."""
    bad: frozenset[str]

    @classmethod
    def of(cls, table: pa.Table | None) -> Verdicts:
        """A row without a verdict is a ring that nobody has decided on yet."""
        marked: dict[str, Counter[str]] = {"fine": Counter(), "bad": Counter()}
        for row in [] if table is None else table.to_pylist():
            name = unguarded(row["ring_id"] or "")
            if not (verdict := (row["verdict"] or "").strip().lower()):
                continue
            if verdict not in marked or not name:
                raise RelgraphError(
                    f"verdicts has the row ({name or 'NULL'}, {row['verdict']}); "
                    'each row needs a ring_id, and the verdict "fine" or "bad"'
                )
            marked[verdict][name] += 1
        return cls(marked["fine"], frozenset(marked["bad"]))

    @property
    def ids(self) -> frozenset[str]:
        return self.bad.union(self.fine)

    def warn_of_doubts(self, known: Container[str]) -> None:
        warnings = current_job().warnings
        if both := sorted(self.bad.intersection(self.fine)):
            warnings.append(
                f"verdicts calls {counted(len(both), 'ring')} both fine and bad, as in the rows "
                f"({both[0]}, fine) and ({both[0]}, bad); bad counts until you delete one"
            )
        if unknown := sorted(name for name in self.ids if name not in known):
            verdict = "bad" if unknown[0] in self.bad else "fine"
            warnings.append(
                f"verdicts names {counted(len(unknown), 'ring')} that previous lacks, as in the "
                f"row ({unknown[0]}, {verdict}), which has no effect; "
                "the ring may have merged into another, or left the list"
            )
