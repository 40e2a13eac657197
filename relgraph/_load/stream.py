"""Reading a graph's edges once, in batches, with memory for its keys alone."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection

from relgraph._arrays import MAX_IDS, Counts, Ids
from relgraph._cost_model import CostModel
from relgraph._errors import RelgraphError, TooLargeError
from relgraph._graphs.randomness import derived_seed
from relgraph._kernels.intern import Interner, fingerprints
from relgraph._load.fetch import key_type, reading_errors, up_to_date
from relgraph._load.keys import DictionaryKeys, IntegerKeys, TypedKeys, carried, widened
from relgraph._load.lowering import Lowering
from relgraph._load.numbering import Block, Numbering
from relgraph._load.plan import STARTS, JoinPlan
from relgraph._runtime import current_job
from relgraph._templates import fill, logged

_MAX_KEYS = MAX_IDS // 2 - CostModel.stream_batch_rows
_INSTEAD = {
    "weight": "leave it out",
    "node_weight": "leave it out",
    "max_fanout": "filter those ends out in the path",
    "exclude": "filter those nodes out in the path",
}
"""The options of a graph that a stream cannot honour, and what might do in their place."""


def check_streamable(plan: JoinPlan, assume_shuffled: bool) -> None:
    spec = plan.spec
    if spec.kind == "shared":
        raise RelgraphError(
            'method="stream" reads a list of edges, which a shared graph does not have; use '
            'method="auto", or kind="undirected" or "directed" if each row is an edge'
        )
    for option, instead in _INSTEAD.items():
        if plan.caps_fanout if option == "max_fanout" else getattr(spec, option) is not None:
            raise RelgraphError(
                f'method="stream" cannot honour {option}; {instead}, or use method="auto"'
            )
    if len(plan.end_roles) > 1:
        raise RelgraphError(
            'method="stream" takes one path on a bipartite graph; put the tables together in a '
            'view, or use method="auto"'
        )
    if assume_shuffled and len(plan.steps) > 1:
        raise RelgraphError(
            "assume_shuffled needs a path of one step, since joins and unions repeat pairs and "
            "do not keep a random order; leave it out"
        )


class EdgeStream:
    """The edges as batches of ids, without self-loops. A key gets its number when it first comes.

    On a two-sided graph, key k is the start 2k and the end 2k + 1.
    """

    def __init__(self, plan: JoinPlan, connection: DuckDBPyConnection) -> None:
        with reading_errors():
            plan = up_to_date(plan, connection)
            spaces = {space: _Space(plan, space, connection) for space in plan.named_spaces}
        self._plan, self._connection = plan, connection
        self._starts, self._ends = spaces[STARTS], spaces[plan.end_roles[0].space]

    def batches(self, shuffle_seed: int | None) -> Iterator[tuple[Ids, Ids, int]]:
        """Starts, ends, and a limit on the ids so far. With a seed, shuffled and distinct."""
        sides = 2 if self._plan.spec.two_sided else 1
        rows = current_job().costs.stream_batch_rows
        with (
            reading_errors(),
            self._connection.sql(self._sql(shuffle_seed)).to_arrow_reader(rows) as reader,
        ):
            for batch in _evenly_cut(reader, rows):
                first, second = self._starts.number(batch, "a"), self._ends.number(batch, "b")
                if sides == 2:
                    first, second = 2 * first, 2 * second + 1
                yield first, second, sides * max(self._starts.count, self._ends.count)

    def numbering(self, nodes: Ids) -> Numbering:
        """A numbering of just these nodes, in the order of their keys."""
        roles, spaces = self._plan.node_roles, (self._starts, self._ends)
        coded = {space: space.coded() for space in dict.fromkeys(spaces[: len(roles)])}
        blocks = []
        for side, role in enumerate(roles):
            keys, codes = coded[spaces[side]]
            numbers = nodes[nodes % len(roles) == side] // len(roles)
            blocks.append(Block(role, keys, np.sort(codes[numbers])))
        return Numbering(tuple(blocks))

    def _sql(self, shuffle_seed: int | None) -> str:
        types = self._starts.streamed_as, self._ends.streamed_as
        columns = f"{self._starts.columns('a')}, {self._ends.columns('b')}"
        seed = None if shuffle_seed is None else derived_seed(shuffle_seed, 0)
        respell = self._starts.has_spellings or self._ends.has_spellings
        return logged(Lowering(self._plan).edges(types, columns, seed, respell=respell))


class _Space:
    """The keys of one id space. Any but an integer is told from others by its bytes."""

    def __init__(self, plan: JoinPlan, space: int, connection: DuckDBPyConnection) -> None:
        self.type = key_type(plan, space, connection)
        self._is_integer, self._connection = plan.is_integer(space), connection
        self.has_spellings = not self._is_integer and bool(
            connection.sql(Lowering(plan).has_spellings(space)).fetchall()[0][0]
        )
        self._interner = Interner()
        self._values: list[pa.Array] = []
        self._bytes: list[pa.Array] = []

    @property
    def count(self) -> int:
        return self._interner.count

    @property
    def streamed_as(self) -> str:
        """One type for all integers, whose width would change their hash and so the shuffle."""
        return "BIGINT" if self._is_integer else str(self.type)

    def columns(self, key: str) -> str:
        """What to select of a key."""
        if self._is_integer or self.type.id == "varchar":
            return key
        return f"{carried(key, self.type)} AS {key}, {fill('key_bytes', key=key)} AS {key}_bytes"

    def number(self, batch: pa.RecordBatch, key: str) -> Ids:
        if self.count > _MAX_KEYS:
            raise TooLargeError(
                f"a stream can number {_MAX_KEYS:,} keys at most; narrow the path with a filter"
            )
        if self._is_integer:
            numbers, firsts = self._interner.number(np.asarray(batch[key], np.int64))
        else:
            strings = batch[key if self.type.id == "varchar" else f"{key}_bytes"]
            strings = strings.cast(pa.large_binary())
            _, offsets, data = strings.buffers()
            bounds = np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset)
            numbers, firsts = self._interner.number(
                *fingerprints(bounds, np.frombuffer(data, np.uint8))
            )
            self._bytes.append(strings.take(firsts))
        self._values.append(widened(batch[key]).take(firsts))
        return numbers

    def coded(self) -> tuple[TypedKeys, Counts]:
        """The keys, and the code of each number."""
        values = pa.concat_arrays(self._values or [pa.array([], pa.null())])
        if self._is_integer:
            return IntegerKeys(self.type), values.cast(pa.int64()).to_numpy()
        order = pc.sort_indices(pa.chunked_array(self._bytes, pa.large_binary())).to_numpy()
        return DictionaryKeys(values.take(order), str(self.type), self._connection), np.argsort(
            order
        )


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
