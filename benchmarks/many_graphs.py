"""Many graphs in one call: the mined paths of a knowledge graph, and small partitions."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from functools import partial

import relgraph
from benchmarks.harness import DATA, arguments, print_table, timed

_MINED = re.compile(r"triples\{(.+)\[(.+) = (\d+)\]\}")
_ROUNDING = 1e-4
"""The published densities have four decimals."""

_PARTITIONED = """
CREATE OR REPLACE TABLE visits AS
SELECT (i % {count})::INTEGER AS site,
       (hash(i) % 50 + {spread} * 50 * (i % {count}))::INTEGER AS account,
       (hash(-i - 1) % 40 + {spread} * 40 * (i % {count}))::INTEGER AS device
FROM range({count} * 100) AS rows(i)
"""


def pairs_sql(path: str) -> str:
    """Plain joins for the distinct (start, end) pairs of a mined path."""

    def joined(route: str) -> str:
        hops = []
        for hop in route.split("/"):
            near, far = ("object", "subject") if hop[0] == "^" else ("subject", "object")
            hops.append(
                f"SELECT {near} a, {far} b FROM triples WHERE predicate = '{hop.lstrip('^')}'"
            )
        sql = hops[0]
        for hop in hops[1:]:
            sql = f"SELECT x.a, y.b FROM ({sql}) x JOIN ({hop}) y ON x.b = y.a"
        return sql

    found = _MINED.fullmatch(path)
    assert found, path
    ends = f"SELECT a FROM ({joined(found[2])}) WHERE b = {found[3]}"
    return f"SELECT DISTINCT a, b FROM ({joined(found[1])}) WHERE b IN ({ends})"


def mined_paths(step: int) -> Iterator[list[object]]:
    with (DATA / "imdb_kg" / "paths.csv").open() as file:
        rows = list(csv.DictReader(file))[::step]
    paths, db = [row["path"] for row in rows], relgraph.connect()
    db.sql(f"CREATE TABLE triples AS FROM '{DATA}/imdb_kg/triples.parquet'")
    queries, connection = list(map(pairs_sql, paths)), db.connection
    floor = timed(lambda: [connection.sql(query).to_arrow_table() for query in queries], 1).seconds
    yield ["floor", len(paths), floor, 1.0, ""]
    in_sql = "SELECT path, density FROM densest_subgraph(?)"
    ways = {
        "together": lambda: db.graphs(paths).densest().select("path, density").fetchall(),
        "together, in SQL": lambda: db.sql(in_sql, params=[paths]).fetchall(),
        "one at a time": lambda: [(path, db.graph(path).densest().density) for path in paths],
    }
    for name, way in ways.items():
        run = timed(way, 1 if name == "one at a time" else 3)
        found = dict(run.result)
        reached = (found.get(r["path"], 0) >= float(r["peeled_density"]) - _ROUNDING for r in rows)
        yield [name, len(paths), run.seconds, run.seconds / floor, sum(reached)]


def partitions(count: int) -> Iterator[list[object]]:
    db = relgraph.connect()

    def call(function: str, partition_by: str | None) -> object:
        path = "visits(account, device)"
        graph = db.graphs(path, partition_by) if partition_by else db.graph(path)
        result = getattr(graph, function)()
        return getattr(result, "nodes", result).to_arrow_table()

    for keys, spread in (("their own", 1), ("the same", 0)):
        db.sql(_PARTITIONED.format(count=count, spread=spread))
        for function in ("densest", "degrees", "hubs"):
            one, many = (timed(partial(call, function, by)).seconds for by in (None, "site"))
            yield [keys, function, one, many, many / one]


def main() -> None:
    options = arguments(__doc__, ["paths", "partitions"]).parse_args()
    if "paths" in options.only and (DATA / "imdb_kg").exists():
        header = ["Way", "Paths", "Seconds", "÷ floor", "Reach the published density"]
        print_table(
            "densest on IMDb's mined paths", header, mined_paths(40 if options.quick else 1)
        )
    if "partitions" in options.only:
        count = 100 if options.quick else 10_000
        header = ["Keys of the partitions", "Call", "One graph, seconds", "Partitioned", "Ratio"]
        print_table(f"{count:,} partitions of 100 rows", header, partitions(count))


if __name__ == "__main__":
    main()
