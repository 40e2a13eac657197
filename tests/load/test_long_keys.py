"""Keys whose text passes the 2 GiB that Arrow's usual arrays hold, shown at a small scale."""

import pyarrow as pa
import pytest

from relgraph._load import fetch


@pytest.mark.parametrize(
    ("key", "wide"),
    [
        ("'k' || i", pa.large_string()),
        ("('k' || i)::BLOB", pa.large_binary()),
        ("{'x': 'k' || i}", pa.struct({"x": pa.large_string()})),
    ],
)
def test_keys_leave_duckdb_in_even_pieces_and_are_held_with_wide_offsets(
    db, monkeypatch, key, wide
):
    seen, join = [], fetch._keys_by_code

    def spy(pieces):
        keys = join(pieces)
        seen.append(([len(piece.flatten()) for piece in pieces.flatten()], keys.type))
        return keys

    monkeypatch.setattr(fetch, "_keys_by_code", spy)
    db.sql(f"CREATE TABLE t AS SELECT {key} AS a, i // 2 AS b FROM range(100) r(i)")
    nodes = db.graph("t(a, b)").degrees().project("node").fetchall()
    assert seen == [([25] * 4, wide)]
    assert sorted(map(str, nodes)) == sorted(map(str, db.sql("SELECT a FROM t").fetchall()))
