"""Floats neither link by NaN nor round the integers that they meet, as in DuckDB."""

import pyarrow as pa
import pytest

import relgraph


def test_nan_links_nobody_and_long_integers_are_refused(spark):
    nan = float("nan")
    rows = pa.table({"a": [1, 2, 3, 4], "b": [7.0, 7.0, nan, nan], "c": [2**60 + 1] * 4})
    db = relgraph.connect(spark).register("floats", rows)
    assert sorted(row.node for row in db.graph("floats(a, b)").degrees().collect()) == [1, 2]
    with pytest.raises(relgraph.RelgraphError, match="of c would be rounded"):
        db.graph("floats(c, b)", kind="undirected").degrees().collect()
