"""Life inside someone else's long-running process."""

import gc
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import duckdb
import numpy as np
import pytest

import relgraph
from relgraph._api.sql.call import BoundCall
from relgraph._kernels.cpu import OPENMP
from relgraph._machine import available_threads, cpu_quota
from relgraph._runtime import current_job

PATH = "t(a, b)"
SMALL = "CREATE TABLE t AS SELECT 'k' || i AS a, i % 3 AS b FROM range(30) r(i)"
# Each start has a dozen large ends: too many for any shortcut, so minutes of walking.
HUGE = """
    CREATE TABLE t AS SELECT i AS a, (hash(12 * i + j) % 60)::INTEGER AS b
    FROM range(200000) r(i), range(12) s(j)
"""
ENDLESS_SCAN = "(SELECT i AS a, i AS b FROM range(10000000000000) r(i))(a, b)[hash(a) = 0]"
ENDLESS = {
    "kernel": lambda db: db.graph(PATH, min_shared=2).degrees("exact"),
    "peel": lambda db: db.graph(PATH).densest(method="peel"),
    "scan": lambda db: db.graph(ENDLESS_SCAN).degrees(),
    "sql kernel": lambda db: db.sql(f"FROM node_degrees('{PATH}', min_shared := 2)"),
    "sql scan": lambda db: db.sql(f"FROM node_degrees('{ENDLESS_SCAN}')"),
}
sanitized = pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="ASan maps terabytes")


def in_a_new_process(script):
    source = "import relgraph\ndb = relgraph.connect()\n" + textwrap.dedent(script)
    done = subprocess.run(
        [sys.executable, "-c", source], capture_output=True, text=True, timeout=100
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("call", ENDLESS)
@pytest.mark.parametrize("how", ["interrupt", "ctrl-c"])
def test_an_endless_call_can_be_stopped_and_the_connection_still_works(db, call, how):
    if "scan" not in call:
        db.sql(HUGE)
    stop = db.interrupt if how == "interrupt" else lambda: os.kill(os.getpid(), signal.SIGINT)
    timer = threading.Timer(1, stop)
    timer.start()
    try:
        with pytest.raises(relgraph.Interrupted if how == "interrupt" else KeyboardInterrupt):
            ENDLESS[call](db)
    finally:
        timer.cancel()  # A late Ctrl-C would end the whole run.
    assert db.graph("(VALUES (1, 0), (2, 0))(col0, col1)").densest().density == 0.5


def test_an_interrupt_with_nothing_running_stops_nothing(db):
    db.sql(SMALL)
    db.interrupt()
    assert db.graph(PATH).densest().density == 4.5


def test_rows_past_the_memory_limit_are_refused_with_their_size(db):
    db.sql("SET memory_limit = '32MiB'")
    with pytest.raises(
        relgraph.TooLargeError, match=r"3,000,000 rows needs about .* MiB.* 32.0 MiB"
    ):
        db.graph("(SELECT i AS a, i // 2 AS b FROM range(3000000) r(i))(a, b)").degrees()


def test_pairs_past_the_memory_limit_are_refused_but_sketches_need_none(db):
    db.sql(
        "CREATE TABLE t AS SELECT i AS a, 0 AS b FROM range(30000) r(i); SET memory_limit='64MiB'"
    )
    path = "t(a, b) -> t(b, a)"
    assert db.graph(path).densest().density == 29_999 / 2
    with pytest.raises(relgraph.TooLargeError, match="900,000,000 distinct"):
        db.graph(path, "bipartite").degrees()


@sanitized
def test_a_failed_allocation_is_a_memory_error():
    script = """
        import resource
        db.sql("CREATE TABLE t AS SELECT i AS a, i // 2 AS b FROM range(500000) r(i)")
        graph = db.graph("t(a, b)")
        graph.degrees()
        mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**29, -1))
        try:
            graph.degrees("sketch", sketch_size=512)
        except MemoryError:
            print(graph.densest().density)
    """
    assert in_a_new_process(script) == "0.5"


@sanitized
@pytest.mark.parametrize(("path", "starts"), [("t(a, b)", 10**6), ("t(a, b) -> t(b, a)", 10**5)])
def test_one_giant_end_takes_under_a_gigabyte(path, starts):
    script = f"""
        db.sql("CREATE TABLE t AS SELECT i AS a, 0 AS b FROM range({starts}) r(i)")
        graph = db.graph("{path}")
        print({{graph.densest(method=m).density for m in ("auto", "peel", "batch", "sketch")}})
        print(graph.explain().edges)
        print([line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line][0])
    """
    densities, edges, kilobytes = in_a_new_process(script).splitlines()
    assert densities == str({(starts - 1) / 2})
    assert int(edges) == starts * (starts - 1) // 2 > 2**32
    assert int(kilobytes) < 10**6


def test_threads_follow_the_setting(db):
    for wanted in (1, 2, 999):
        db.sql(f"SET threads = {wanted}" if wanted < 999 else "RESET threads")
        threads = db._session.run(lambda: current_job().threads)
        assert threads == min(wanted, available_threads())


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({"cpu.max": "150000 100000\n"}, 1.5),
        ({"cpu.max": "max 100000\n"}, float("inf")),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 0.5),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, float("inf")),
        ({}, float("inf")),
    ],
)
def test_the_containers_quota_is_read(tmp_path, files, quota):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == quota


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("quotas", "least"),
    [
        ({"pods/mine": 2}, 2),
        ({"": 8, "pods": 3, "pods/mine": None}, 3),
        ({"pods": 4, "pods/mine": 2, "pods/other": 1, "pods/mine/child": 1}, 2),
        ({"": 5}, 5),
        ({"pods/other": 1}, float("inf")),
    ],
)
def test_the_least_quota_from_our_cgroup_upward_is_read(tmp_path, version, quotas, least):
    for group, cpus in quotas.items():
        folder = tmp_path / ("cpu" if version == 1 else "") / group
        folder.mkdir(parents=True, exist_ok=True)
        if version == 1:
            (folder / "cpu.cfs_quota_us").write_text(f"{cpus * 1000 if cpus else -1}\n")
            (folder / "cpu.cfs_period_us").write_text("1000\n")
        else:
            (folder / "cpu.max").write_text(f"{cpus * 1000 if cpus else 'max'} 1000\n")
    ours = "2:cpu,cpuacct:/pods/mine\n0::/" if version == 1 else "0::/pods/mine"
    (tmp_path / "membership").write_text(f"3:cpuset:/pods/other\n{ours}\n")
    assert cpu_quota(tmp_path, tmp_path / "membership") == least


def test_threads_follow_the_quota(monkeypatch):
    monkeypatch.setattr("relgraph._machine.cpu_quota", lambda: 0.5)
    assert available_threads() == 1


def test_several_threads_can_share_a_database_and_a_graph(db):
    db.sql(SMALL)
    graph = db.graph(PATH)

    def ask(number):
        if number % 3 == 0:
            return db.sql(f"SELECT node, degree FROM node_degrees('{PATH}')").fetchall()
        asked = graph if number % 3 == 1 else db.graph(PATH)
        return asked.degrees().project("node, degree").fetchall()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(60))) == [ask(0)] * 60


@pytest.mark.skipif(not OPENMP, reason="only OpenMP's pool of threads could hang")
def test_a_process_that_forks_after_a_call_does_not_hang():
    script = """
        import os
        def count(db):
            path = "(SELECT i % 5000 AS a, i % 4999 AS b FROM range(300000) r(i))(a, b)"
            return db.graph(path).explain().edges
        before = count(db)
        if os.fork() == 0:
            os._exit(count(relgraph.connect()) != before)
        print(os.wait()[1])
    """
    assert in_a_new_process(script) == "0"


def test_hundreds_of_calls_leave_nothing_behind(db):
    db.sql(SMALL)
    objects = "SELECT (FROM duckdb_tables() SELECT count(*)), (FROM duckdb_views() SELECT count(*))"

    def call(times):
        for number in range(times):
            db.graph(PATH, exclude=["k1"]).degrees().fetchall()
            if number % 20 == 0:
                db.sql(f"FROM node_degrees('{PATH}')").fetchall()
        gc.collect()
        # Python's cache of methods keeps a few thousand of the names that DuckDB asks for.
        getattr(sys, "_clear_internal_caches", sys._clear_type_cache)()
        time.sleep(0.05)
        return sys.getallocatedblocks(), db.sql(objects).fetchall(), threading.active_count()

    (blocks, *before), (blocks_after, *after) = call(100), call(300)
    assert after == before
    assert blocks_after - blocks < 300


def test_the_callers_transaction_is_neither_committed_nor_rolled_back():
    connection = duckdb.connect()
    connection.execute(f"{SMALL}; BEGIN; INSERT INTO t VALUES ('new', 0)")
    db = relgraph.connect(connection)
    for mistake in ("t(a, c)", "missing(a, b)", "t(a, b)[1 +]", "'missing.csv'(a, b)"):
        with pytest.raises(relgraph.RelgraphError):
            db.graph(mistake).degrees()
    assert db.graph(PATH).densest().size == 11
    assert db.sql(f"FROM densest_subgraph('{PATH}')").shape[0] == 11
    db.close()
    connection.execute("ROLLBACK")
    assert db.sql(f"FROM node_degrees('{PATH}')").shape[0] == 30


@pytest.mark.parametrize("paths", ["t(a, b)", ["t(a, b)", "t(b, a)"]])
def test_duckdb_can_free_an_answer_without_the_gil(db, paths, monkeypatch):
    """Freeing NumPy's memory takes the GIL, which a query with `params` holds on DuckDB 1.5."""

    def numpy_blocks():
        gc.collect()
        traces = tracemalloc.take_snapshot().traces
        return sum(trace.domain == np.lib.tracemalloc_domain for trace in traces)

    def keeping(*arguments):
        answers.append(compute(*arguments))
        return answers[-1]

    answers, compute = [], BoundCall.compute
    monkeypatch.setattr(BoundCall, "compute", keeping)
    db.sql("CREATE OR REPLACE TABLE t AS SELECT range AS a, range // 2 AS b FROM range(6)")
    tracemalloc.start()
    try:
        db.sql("FROM pagerank(?)", params=[paths]).fetchall()
        before = numpy_blocks()
        assert answers
        answers.clear()
        assert numpy_blocks() == before
    finally:
        tracemalloc.stop()
