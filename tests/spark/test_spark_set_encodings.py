"""What the executors compute, checked without a cluster."""

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from relgraph._graphs import Csr
from relgraph._spark.set_encodings import Bits, Ranks, counts_in, permuted

COUNT = 40
GROUPS = st.lists(st.sets(st.integers(0, COUNT - 1), min_size=1), min_size=1, max_size=6)


def united(encoding, groups):
    """The set of each group of starts, and their union, after a trip through Arrow."""
    starts, sets = encoding.begin(np.arange(COUNT))
    place = {start: i for i, start in enumerate(starts.tolist())}
    pairs = [(row, place[s]) for row, group in enumerate(groups) for s in group if s in place]
    rows, columns = np.array(pairs, np.int32).reshape(-1, 2).T.copy()
    sets = encoding.merge(Csr.from_pairs(rows, columns, (len(groups), len(starts))), sets, "none")
    sets = encoding.unpack(pa.table(encoding.pack(sets)))
    ids = np.arange(len(groups), dtype=np.int32)
    return encoding.merge(Csr.from_pairs(ids * 0, ids, (1, len(ids))), sets, "some")


@given(st.integers(1, 3000), st.integers(0, 2**64 - 1))
def test_ranks_are_a_permutation(count, seed):
    assert sorted(permuted(np.arange(count), count, seed)) == list(range(count))


@given(GROUPS, st.integers(3, 50))
def test_a_sketch_holds_the_smallest_ranks_and_brackets_the_degree(groups, size):
    groups = [group | {0} for group in groups]
    encoding, union = Ranks(size, COUNT, COUNT, seed=1, sample_size=size), set().union(*groups)
    (row,) = encoding.finish(np.array([0]), np.array([0]), united(encoding, groups)).to_pylist()
    smallest = sorted(permuted(np.array(list(union)), COUNT, 1))[:size]
    assert row["sample"] == [rank for rank in smallest if rank != row["rank"]]
    assert row["least"] <= min(row["degree"], len(union) - 1)
    assert row["most"] >= max(row["degree"], len(union) - 1)
    assert row["least"] == row["most"] or len(union) >= size


@given(GROUPS, st.sets(st.integers(0, COUNT - 1), min_size=1))
def test_bits_tell_which_chosen_starts_are_neighbours(groups, chosen):
    encoding, others = Bits(np.array(sorted(chosen))), set().union(*groups) - {0}
    counts = counts_in(encoding.finish(np.array([0]), np.array([7]), united(encoding, groups)))
    assert counts.tolist() == [[start in others for start in sorted(chosen)]]
