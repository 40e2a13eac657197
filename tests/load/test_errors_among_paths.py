"""In a list of paths, an option that fits only some says which path it does not fit."""

import pytest

from relgraph import RelgraphError


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"within": 5}, "within needs to know when"),
        ({"partition_by": "hour"}, 'no column "hour"'),
        ({"kind": "bipartite", "weight": "price::INT"}, "free"),
    ],
)
def test_the_error_names_the_path(db, options, cause):
    db.sql("""
        CREATE TABLE t AS SELECT 1 AS a, 2 AS b, 3 AS hour, '4' AS price;
        CREATE TABLE u AS SELECT 1 AS a, 2 AS b, 'free' AS price
    """)
    with pytest.raises(RelgraphError, match=rf"{cause}.*\(in the path u\(a, b\)\)"):
        db.graphs(["t(a, b, hour)", "u(a, b)"], **options).degrees()
