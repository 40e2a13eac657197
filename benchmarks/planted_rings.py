"""Twenty small rings, planted in the Amazon ratings, and the call that looks for them."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

import relgraph

_DAY = 86_400


def plant_rings(
    db: relgraph.Database, seed: int, *, hijacked: bool, popular: bool
) -> list[set[int]]:
    """Make `ratings`: the real ones, and rings of 5 to 10 that each rate 5 items on one day.

    The accounts are new, or hijacked real ones. Items are drawn evenly, or by popularity.
    """
    rng = np.random.default_rng(seed)
    real = db.connection.sql(
        "SELECT user_id, item_id, time FROM user_item ORDER BY ALL"
    ).fetchnumpy()
    users = np.unique(real["user_id"])
    items, fans = np.unique(real["item_id"], return_counts=True)
    accounts = iter(rng.permutation(users if hijacked else users + users.max() + 1).tolist())
    rings = [{next(accounts) for _ in range(size)} for size in rng.integers(5, 11, 20)]
    rows = []
    for ring in rings:
        targets = rng.choice(items, 5, replace=False, p=fans / fans.sum() if popular else None)
        day = int(rng.choice(real["time"])) // _DAY * _DAY
        rows += [{"user": user, "item": item, "time": day} for user in ring for item in targets]
    db.connection.register("planted", pa.Table.from_pylist(rows))
    db.sql("""
        CREATE TEMP TABLE ratings AS
        SELECT user_id, item_id, make_timestamp(time::BIGINT * 1_000_000) AS rated_at
        FROM (SELECT user_id, item_id, time FROM user_item UNION ALL FROM planted)
    """)
    return rings


def rings_found(db: relgraph.Database, rings: list[set[int]]) -> int:
    """How many of the rings match one of the top 25 groups with an F1 of at least 0.9."""
    graph = db.graph("ratings(user_id, (item_id, rated_at::DATE))", min_shared=3)
    lists = graph.dense_subgraphs(25).aggregate("list(node)", "subgraph").fetchall()
    groups = [set(nodes) for (nodes,) in lists]
    return sum(
        any(2 * len(ring & group) >= 0.9 * (len(ring) + len(group)) for group in groups)
        for ring in rings
    )
