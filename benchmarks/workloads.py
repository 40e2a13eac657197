"""The graphs that the benchmarks run on, each loaded into a new in-memory database."""

from __future__ import annotations

import csv
import subprocess
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

import relgraph
from benchmarks.harness import DATA, SCENARIOS, Workload

_TPCH_COLUMNS = {"orders": ("o_custkey", "o_orderkey"), "lineitem": ("l_orderkey", "l_partkey")}


def tpch(scale: float, *, text_keys: bool = False) -> Workload:
    """Customers who bought the same part. Only the key columns are loaded."""
    db = _database()
    generator = Path(sysconfig.get_path("scripts")) / "tpchgen-cli"
    with tempfile.TemporaryDirectory() as folder:
        options = ["-s", str(scale), "--tables=orders,lineitem", "--compression=UNCOMPRESSED"]
        subprocess.run([generator, "parquet", *options, "--output-dir", folder], check=True)
        for table, names in _TPCH_COLUMNS.items():
            columns = ", ".join(f"'key-' || {n} AS {n}" if text_keys else n for n in names)
            query = f"CREATE TABLE {table} AS SELECT {columns} FROM read_parquet(?)"
            db.connection.execute(query, [f"{folder}/{table}.parquet"])
    return Workload(
        f"TPC-H SF{scale:g}{', text keys' * text_keys}",
        db,
        "orders(o_custkey, o_orderkey) -> lineitem(l_orderkey, l_partkey)",
        "SELECT DISTINCT o_custkey, l_partkey FROM orders JOIN lineitem ON o_orderkey = l_orderkey",
    )


def zipf(rows: int = 400_000, starts: int = 50_000, ends: int = 20_000) -> Workload:
    """Starts drawn in proportion to rank^-0.5, and then ends to rank^-0.8."""
    rng = np.random.default_rng(1)
    columns = _skewed(rng, starts, 0.5, rows), _skewed(rng, ends, 0.8, rows)
    return one_table(f"Zipf, {rows:,} rows", *columns)


def power_law(edges: int = 30_000_000) -> Workload:
    """An undirected Chung-Lu graph on edges ÷ 10 nodes, whose degrees have the exponent 2.5."""
    rng = np.random.default_rng(1)
    names = rng.permutation(edges // 10).astype(np.int32)
    # Cubing a uniform number gives rank r a chance proportional to r^(-2/3).
    first, second = (names[(rng.random(edges) ** 3 * len(names)).astype(np.int32)] for _ in "ab")
    return one_table(f"Power law, {edges:,} edges", first, second, "undirected")


def real(dataset: str, kind: str = "undirected") -> Workload:
    """The `edges` table of one of the public data sets."""
    db = _database()
    file = str(DATA / dataset / "edges.parquet")
    db.connection.execute("CREATE TABLE edges AS SELECT src, dst FROM read_parquet(?)", [file])
    return _over_edges(dataset, db, kind)


def real_graphs(*kinds: str) -> Iterator[tuple[dict[str, str], relgraph.Graph]]:
    """The public graphs of these kinds, each with its row of right answers; none without data."""
    if not (DATA / "expected.csv").exists():
        return
    with open(DATA / "expected.csv", newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] in kinds]
    for row in rows:
        yield row, relgraph.connect(DATA / row["dataset"]).graph(row["path"], kind=row["kind"])


def scenario(call: str) -> relgraph.Database:
    """The table `t`, made by one of the macros in the file `tables.sql` of SCENARIOS."""
    db = _database()
    db.connection.execute((SCENARIOS / "tables.sql").read_text(encoding="utf-8"))
    db.connection.execute(f"CREATE TABLE t AS FROM {call}")
    return db


def one_table(
    name: str, starts: NDArray[np.integer], ends: NDArray[np.integer], kind: str = "shared"
) -> Workload:
    """These rows, as the table `edges(src, dst)`."""
    db = _database()
    db.connection.from_arrow(pa.table({"src": starts, "dst": ends})).to_table("edges")
    return _over_edges(name, db, kind)


def _database() -> relgraph.Database:
    db = relgraph.connect()
    db.sql("SET enable_progress_bar = false")  # It would print into the tables.
    return db


def _over_edges(name: str, db: relgraph.Database, kind: str) -> Workload:
    return Workload(name, db, "edges(src, dst)", "SELECT DISTINCT src, dst FROM edges", kind)


def _skewed(rng: np.random.Generator, ids: int, exponent: float, rows: int) -> NDArray[np.int64]:
    chances = np.arange(1, ids + 1) ** -exponent
    return rng.choice(ids, rows, p=chances / chances.sum())
