"""Link rules: windows against a self-join, and significance against the package bicm."""

from __future__ import annotations

import contextlib
import io
import tempfile
from collections.abc import Iterator, Sequence

import numpy as np

import relgraph
from benchmarks.harness import DATA, arguments, peak_bytes, print_table, timed
from benchmarks.workloads import scenario

PARTS = ("windows", "toolkit", "crowd", "significance")

_PATH = "t(account, post, seconds)"
_SELF_JOIN = """
    WITH minutes AS (SELECT account, post, seconds, seconds // 60 AS minute FROM t)
    SELECT x.account, y.account, count(DISTINCT x.post) AS shared
    FROM (SELECT account, post, seconds, minute + unnest([-1, 0, 1]) AS minute FROM minutes) x
    JOIN minutes y USING (post, minute)
    WHERE x.account < y.account AND abs(x.seconds - y.seconds) <= 60
    GROUP BY ALL HAVING shared >= 2
"""
_REAL_PAIRS = {
    "amazon_spam": ("review", "user_id", "item_id"),
    "bitcoin_otc": ("edges", "src", "dst"),
}


def coordinated(db: relgraph.Database) -> int:
    return len(db.graph(_PATH, within=60, min_shared=2).edges().to_arrow_table())


def windows(sizes: Sequence[int]) -> Iterator[list[object]]:
    """The self-join runs on the first size only."""
    for size in sizes:
        db = scenario(f"shares({size})")
        ours = timed(lambda db=db: coordinated(db))
        peer: list[object] = ["", ""]
        if size == sizes[0]:
            join = timed(lambda db=db: len(db.connection.sql(_SELF_JOIN).to_arrow_table()), 1)
            assert join.result == ours.result
            peer = [join.seconds, join.seconds / ours.seconds]
        yield [size, ours.result, ours.seconds, *peer]


def toolkit(size: int) -> Iterator[list[object]]:
    """Its time leaves out loading its SQLite file. It counts messages, where we count posts."""
    from coordination_network_toolkit import compute_networks, preprocess

    db = scenario(f"shares({size})")
    rows = db.connection.sql("FROM t").fetchall()
    messages = ((n, a, a, f"p{post}", "", "", ts, []) for n, (a, post, ts) in enumerate(rows))
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        preprocess.preprocess_data(file := f"{folder}/shares.db", messages)
        theirs = timed(lambda: compute_networks.compute_co_retweet_parallel(file, 60, 2, 2), 1)
    join = timed(lambda: db.connection.sql(_SELF_JOIN).to_arrow_table())
    ours = timed(lambda: coordinated(db))
    yield [size, ours.seconds, join.seconds / ours.seconds, theirs.seconds / ours.seconds]


def crowd(size: int) -> Iterator[list[object]]:
    db = relgraph.connect()
    rows = f"SELECT i, 0, i * 60 / {size} FROM range({size}) r(i)"
    db.sql(f"CREATE TABLE t(account, post, seconds) AS {rows}")
    best = timed(lambda: db.graph(_PATH, within=60).densest())
    peak = peak_bytes(lambda: db.graph(_PATH, within=60).densest())
    yield [size, f"{best.result.density:,}", best.seconds, peak // 2**20]


def significance(names: Sequence[str]) -> Iterator[list[object]]:
    for name in names:
        table, start, end = _REAL_PAIRS[name]
        db = relgraph.connect()
        file = str(DATA / name / f"{table}.parquet")
        query = f"CREATE TABLE t AS SELECT DISTINCT {start} a, {end} b FROM read_parquet(?)"
        db.connection.execute(query, [file])
        ours = timed(lambda db=db: db.graph("t(a, b)", significance=0.05).edges().fetchall())
        theirs = timed(lambda db=db: _links_of_bicm(db.connection.sql("FROM t").fetchall()), 1)
        links = {(a, b) for a, b, _ in ours.result}
        differing = len(links ^ theirs.result)
        yield [name, len(links), differing, ours.seconds, theirs.seconds / ours.seconds]


def _links_of_bicm(pairs: list[tuple[object, object]]) -> set[tuple[object, ...]]:
    from bicm import BipartiteGraph

    (starts, rows), (_, columns) = (
        np.unique(k, return_inverse=True) for k in zip(*pairs, strict=True)
    )
    with contextlib.redirect_stdout(io.StringIO()):
        model = BipartiteGraph(edgelist=np.stack((rows, columns), axis=1))
        found = model.get_rows_projection(alpha=0.05, threads_num=1, progress_bar=False)
    return {tuple(sorted(starts[[a, b]].tolist())) for a, others in found.items() for b in others}


def main() -> None:
    options = arguments(__doc__, PARTS).parse_args()
    size = 20_000 if options.quick else 1_000_000
    if "windows" in options.only:
        header = ["Rows", "Edges", "`edges()`, seconds", "Self-join, seconds", "Times as fast"]
        print_table("Within 60 seconds, twice", header, windows([size, 10 * size]))
    if "toolkit" in options.only:
        header = ["Rows", "`edges()`, seconds", "Self-join ÷ ours", "Toolkit ÷ ours"]
        print_table("Beside coordination-network-toolkit", header, toolkit(size // 5))
    if "crowd" in options.only:
        header = ["Starts", "Density", "Seconds", "Peak MiB"]
        print_table("One end, one minute", header, crowd(size))
    if "significance" in options.only:
        header = ["Data", "Links", "That differ from bicm's", "Seconds", "bicm ÷ ours"]
        print_table("Significance at 5%", header, significance(list(_REAL_PAIRS)))


if __name__ == "__main__":
    main()
