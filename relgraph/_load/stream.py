"""Reading a graph's edges in batches, with memory for its keys alone."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection

from relgraph._arrays import MAX_IDS, Counts, Ids, Mask, ids_where
from relgraph._cost_model import CostModel
from relgraph._errors import TooLargeError
from relgraph._graphs.edge_list import batch_rows
from relgraph._kernels.intern import Interner, fingerprints
from relgraph._load.fetch import key_type, up_to_date
from relgraph._load.keys import DictionaryKeys, IntegerKeys, TypedKeys, carried, widened
from relgraph._load.numbering import Block, Numbering
from relgraph._load.plan import STARTS, JoinPlan
from relgraph._load.stream_lowering import StreamLowering
from relgraph._load.suspect_keys import warn_of_suspect_nodes
from relgraph._runtime import NARROW_THE_PATH, current_job
from relgraph._templates import fill, logged

_MAX_KEYS = MAX_IDS // 2 - CostModel.stream_batch_rows
_UNCOUNTED_PER_ROW = 96
"""The bytes of a batch in DuckDB and in Arrow, and in the buffers of a spool."""
_KEPT_BY_ALLOCATORS = 20 << 20
"""The allocators of DuckDB and Arrow keep about this much after a scan, whatever its batches."""
_COPIES_OF_KEYS = 3
"""Arrow holds the keys as they came, then in one piece, and then sorted."""
_INSTEAD = {
    "weight": "leave it out",
    "node_weight": "leave it out",
    "max_fanout": "filter those ends out in the path",
    "exclude": "filter those nodes out in the path",
}
"""The options of a graph that a stream cannot honour, and what might do in their place."""


def why_not_streamable(plan: JoinPlan, assume_shuffled: bool, method: str) -> str | None:
    spec, subject = plan.spec, f'method="{method}"' + " with assume_shuffled" * (method != "stream")
    if spec.kind == "shared":
        return (
            f"{subject} reads a list of edges, which a shared graph does not have; use "
            'method="auto", or kind="undirected" or "directed" if each row is an edge'
        )
    for option, instead in _INSTEAD.items():
        if plan.caps_fanout if option == "max_fanout" else getattr(spec, option) is not None:
            return f'{subject} cannot honour {option}; {instead}, or use method="auto"'
    if len(plan.end_roles) > 1:
        return (
            f"{subject} takes one path on a bipartite graph; put the tables together in a "
            'view, or use method="auto"'
        )
    if assume_shuffled and len(plan.steps) > 1:
        return (
            "assume_shuffled needs a path of one step, since joins and unions repeat pairs and "
            "do not keep a random order; leave it out"
        )
    return None


class EdgeStream:
    """The rows as batches of edges, without self-loops. A key gets its number when it first comes.

    On a two-sided graph, key k is the start 2k and the end 2k + 1.
    """

    def __init__(self, plan: JoinPlan, connection: DuckDBPyConnection) -> None:
        plan = up_to_date(plan, connection)
        spaces = {
            space: _KeyNumbers(plan, space, connection) for space in plan.start_and_end_spaces
        }
        self.directed, self.sides = plan.spec.kind == "directed", len(plan.node_roles)
        self.scans, self.rows_read = 0, 0
        self._plan, self._connection = plan, connection
        self._spaces = starts, ends = spaces[STARTS], spaces[plan.end_roles[0].space]
        self._sql = StreamLowering(plan).edges(
            (starts.streamed_as, ends.streamed_as),
            f"{starts.columns('a')}, {ends.columns('b')}",
            respell=starts.has_spellings or ends.has_spellings,
        )

    @cached_property
    def can_rescan(self) -> bool:
        """False if any rows come from Arrow, since they may be a stream that is read only once."""
        query_plan = self._connection.sql(f"EXPLAIN (FORMAT json) {self._sql}").fetchall()
        return "ARROW_SCAN" not in str(query_plan).upper()

    @property
    def temporary_folder(self) -> str | None:
        """DuckDB's folder for temporary files, if it exists."""
        ((folder,),) = self._connection.sql("SELECT current_setting('temp_directory')").fetchall()
        return str(folder) if os.path.isdir(folder) else None

    def has_more_rows_than(self, count: int) -> bool:
        rows = self._connection.sql(logged(self._sql)).limit(count + 1)
        return bool(rows.aggregate("count(*)").fetchall()[0][0] > count)

    def batches(
        self, expected_rows: int | None, part: int = 0, parts: int = 1
    ) -> Iterator[tuple[Ids, Ids, int]]:
        """One scan: each batch's starts and ends, and a bound above all numbers given so far.

        With several `parts`, only one part of the edges is read. Both directions of an edge are in
        the same part.
        """
        job, rows, (starts, ends) = current_job(), batch_rows(), self._spaces
        if not self.scans:
            kept = int(min(_KEPT_BY_ALLOCATORS, job.memory_limit / 2))
            job.ledger.add(kept + rows * _UNCOUNTED_PER_ROW)
        self.scans, read, sql = self.scans + 1, 0, self._sql
        if parts > 1:
            mixed = f"xor(hash({starts.identity('a')}), hash({ends.identity('b')})) >> 32"
            sql = f"FROM ({sql}) WHERE (({mixed}) * {parts}) >> 32 = {part}"
        with self._connection.sql(logged(sql)).to_arrow_reader(rows) as reader:
            for batch in _evenly_cut(reader, rows):
                first, second = starts.number(batch, "a"), ends.number(batch, "b")
                if self.sides == 2:
                    first += first
                    second += second + 1
                read += len(batch)
                self.rows_read = max(self.rows_read, read)
                job.check()
                if expected_rows:
                    job.report(min(read / expected_rows, 1))
                yield first, second, self.sides * max(starts.count, ends.count)

    def in_key_order(self, chosen: Mask) -> list[Ids]:
        """The chosen numbers of each side."""
        ordered = []
        for side, space in enumerate(self._spaces[: self.sides]):
            keys = ids_where(chosen[side :: self.sides])
            ordered.append(keys[np.argsort(space.coded[1][keys])] * self.sides + side)
        return ordered

    def warn_of_trouble(self) -> None:
        """Warn of an empty graph or of doubtful keys, once all rows have been read."""
        if not self.rows_read:
            current_job().warnings.append(f"nothing is linked: {self._plan.text} gave no edges")
            return
        roles = dict(zip(self._spaces, self._plan.node_roles, strict=False))
        blocks = (Block(role, s.coded[0], np.sort(s.coded[1])) for s, role in roles.items())
        warn_of_suspect_nodes(Numbering(tuple(blocks)))

    def numbering(self, nodes: Ids) -> Numbering:
        """A numbering of just these nodes, in the order of their keys."""
        blocks = []
        for side, role in enumerate(self._plan.node_roles):
            keys, codes = self._spaces[side].coded
            numbers = nodes[nodes % self.sides == side] // self.sides
            blocks.append(Block(role, keys, np.sort(codes[numbers])))
        return Numbering(tuple(blocks))


class _KeyNumbers:
    """Numbers the keys of one id space as they come. Any but an integer is compared as bytes."""

    def __init__(self, plan: JoinPlan, space: int, connection: DuckDBPyConnection) -> None:
        self.type = key_type(plan, space, connection)
        self._is_integer, self._connection = plan.is_integer(space), connection
        self.has_spellings = not self._is_integer and bool(
            connection.sql(StreamLowering(plan).has_spellings(space)).fetchall()[0][0]
        )
        self._interner = Interner(4 * batch_rows())
        self._values: list[pa.Array] = []
        self._bytes: list[pa.Array] = []

    @property
    def count(self) -> int:
        return self._interner.count

    @property
    def streamed_as(self) -> str:
        return "BIGINT" if self._is_integer else str(self.type)

    def columns(self, key: str) -> str:
        """What to select of a key."""
        if self.identity(key) == key:
            return key
        return f"{carried(key, self.type)} AS {key}, {fill('key_bytes', key=key)} AS {key}_bytes"

    def identity(self, key: str) -> str:
        """The one of those columns that tells keys apart."""
        return key if self._is_integer or self.type.id == "varchar" else f"{key}_bytes"

    def number(self, batch: pa.RecordBatch, key: str) -> Ids:
        if self.count > _MAX_KEYS:
            raise TooLargeError(
                f"a stream can number {_MAX_KEYS:,} keys at most; narrow the path with a filter"
            )
        if self._is_integer:
            numbers, firsts = self._interner.number(np.asarray(batch[key], np.int64))
        else:
            strings = batch[self.identity(key)].cast(pa.large_binary())
            _, offsets, data = strings.buffers()
            bounds = np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset)
            numbers, firsts = self._interner.number(
                *fingerprints(bounds, np.frombuffer(data, np.uint8))
            )
        if len(firsts):
            self._values.append(_counted(widened(batch[key]).take(firsts), _COPIES_OF_KEYS))
            if not self._is_integer:
                self._bytes.append(_counted(strings.take(firsts), 1))
        return numbers

    @cached_property
    def coded(self) -> tuple[TypedKeys, Counts]:
        """The keys, and the code of each number. For use once all rows have been read."""
        values = pa.concat_arrays(self._values or [pa.array([], pa.null())])
        if self._is_integer:
            return IntegerKeys(self.type), values.cast(pa.int64()).to_numpy()
        order = pc.sort_indices(pa.chunked_array(self._bytes, pa.large_binary())).to_numpy()
        keys = DictionaryKeys(values.take(order), str(self.type), self._connection)
        return keys, np.argsort(order)


def _counted(keys: pa.Array, copies: int) -> pa.Array:
    job = current_job()
    job.require(copies * keys.nbytes, "holding more keys", NARROW_THE_PATH)
    job.ledger.add(copies * keys.nbytes)
    return keys


def _evenly_cut(batches: Iterable[pa.RecordBatch], rows: int) -> Iterator[pa.RecordBatch]:
    """Batches of one size, since the numbers of keys must not depend on where DuckDB cuts."""
    waiting: list[pa.RecordBatch] = []
    for batch in batches:
        table = pa.Table.from_batches([*waiting, batch])
        while len(table) >= rows:
            yield from table.slice(0, rows).combine_chunks().to_batches()
            table = table.slice(rows)
        waiting = [part for part in table.to_batches() if len(part)]
    if waiting:
        yield from pa.Table.from_batches(waiting).combine_chunks().to_batches()
