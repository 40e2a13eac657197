"""Where `suggest_paths` ranks the path that a person would pick, and what the search costs."""

from __future__ import annotations

import subprocess
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import relgraph
from benchmarks.harness import DATA, arguments, print_table, timed

_TPCH = (
    "customer",
    "orders(o_custkey, o_orderkey) -> lineitem(l_orderkey, l_partkey)",
    "SELECT DISTINCT o_custkey, l_partkey FROM orders JOIN lineitem ON o_orderkey = l_orderkey",
)
_NORTHWIND = (
    "customers",
    "orders(customer_id, order_id) -> order_details(order_id, product_id)",
    "SELECT DISTINCT customer_id, product_id FROM orders JOIN order_details USING (order_id)",
)


def search(
    name: str, folder: Path, table: str, path: str, pairs: str
) -> Iterator[Sequence[object]]:
    """With all columns of all tables loaded. `path` links customers by the products they bought."""
    with relgraph.connect() as db:
        db.connection.execute("SET enable_progress_bar = false")
        for file in folder.glob("*.parquet"):
            db.connection.execute(f"CREATE TABLE {file.stem} AS FROM read_parquet(?)", [str(file)])
        floor = timed(lambda: db.connection.sql(pairs).to_arrow_table()).seconds
        ((edges,),) = db.graph(path).degrees("exact").aggregate("sum(degree) // 2").fetchall()
        for start in (table, None):
            run = timed(partial(db.suggest_paths, start, top=100), 1)
            listed = dict(run.result.select("path, edges").fetchall())
            rank, error = list(listed).index(path) + 1, f"{listed[path] / edges - 1:+.1%}"
            yield name, start or "anywhere", rank, error, run.seconds, run.seconds / floor


def rows(scale: float) -> Iterator[Sequence[object]]:
    if (DATA / "northwind").is_dir():
        yield from search("Northwind", DATA / "northwind", *_NORTHWIND)
    generator = Path(sysconfig.get_path("scripts")) / "tpchgen-cli"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([generator, "parquet", "-s", str(scale), "--output-dir", folder], check=True)
        yield from search(f"TPC-H SF{scale:g}", Path(folder), *_TPCH)


def main() -> None:
    options = arguments(__doc__).parse_args()
    header = "Data", "Start", "Rank", "Error of its edges", "Seconds", "Floors"
    print_table("Customers who bought the same product", header, rows(0.01 if options.quick else 1))


if __name__ == "__main__":
    main()
