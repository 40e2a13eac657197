"""A job counts its arrays, and holds their sum to `memory_limit`."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import relgraph
from relgraph import TooLargeError
from relgraph._runtime import Job, Kept

MIB = 1 << 20


def mebibytes(count):
    return np.zeros(int(count * MIB), np.uint8)


def test_arrays_that_each_fit_are_refused_in_sum_with_the_phase_and_the_fix():
    job = Job(memory_limit=10 * MIB)
    message = "peeling needs at least 12.0 MiB, but memory_limit is 10.0 MiB; .*SET memory_limit"
    with pytest.raises(TooLargeError, match=message), job.activated(), job.doing("peeling"):
        _ = [mebibytes(4) for _ in range(3)]


def test_two_threads_that_are_refused_at_once_both_name_the_limit():
    job = Job(memory_limit=10 * MIB)

    def refused_on_the_side():
        with pytest.raises(TooLargeError), replace(job, threads=1).activated():
            mebibytes(11)

    def refused_and_overtaken():
        try:
            mebibytes(11)
        finally:
            with ThreadPoolExecutor(1) as pool:
                pool.submit(refused_on_the_side).result()

    with pytest.raises(TooLargeError, match="memory_limit"), job.activated():
        refused_and_overtaken()


@pytest.mark.kernels
@pytest.mark.parametrize("size", [0, 1, 1000, 100_000, 5 * MIB])
@pytest.mark.parametrize("limit", [16 * MIB, 2**40])
def test_an_array_is_counted_until_it_is_freed_and_keeps_its_contents(size, limit):
    with Job(memory_limit=limit).activated() as job:
        np.full(size, 7, np.uint8)  # Leaves a used block behind.
        values = np.zeros(size, np.uint8)
        assert not values.any()
        assert values.ctypes.data % 16 == 0
        values[:] = 3
        values.resize(2 * size + 1, refcheck=False)
        assert job.ledger.used == 2 * size + 1
    assert int(values.sum()) == 3 * size
    del values
    assert job.ledger.used == 0


@pytest.mark.kernels
def test_an_array_outlives_its_job():
    values = Job(memory_limit=MIB).run(lambda: np.arange(50_000))
    values.resize(60_000, refcheck=False)
    assert values.sum() == 49_999 * 25_000


def test_the_limit_binds_neither_other_threads_nor_what_follows_the_job():
    sizes = []
    with Job(memory_limit=MIB).activated():
        other = threading.Thread(target=lambda: sizes.append(len(mebibytes(2))))
        other.start()
        other.join()
    assert [*sizes, len(mebibytes(2))] == [2 * MIB] * 2


def test_the_parts_of_a_job_share_its_limit():
    with Job(memory_limit=10 * MIB).activated() as job:
        _held = mebibytes(6)
        with pytest.raises(TooLargeError, match="at least 12.0 MiB"):
            replace(job, threads=1).run(lambda: mebibytes(6))


def test_plans_are_told_what_is_left():
    with Job(memory_limit=10 * MIB).activated() as job:
        _held = mebibytes(6)
        assert job.fits(4 * MIB)
        assert not job.fits(4 * MIB + 1)
        with pytest.raises(TooLargeError, match="sorting needs about 5.0 MiB beside the 6.0 MiB"):
            job.require(5 * MIB, "sorting")
        with job.holding(3 * MIB, "a table"):
            assert job.room == MIB
        assert job.room == 4 * MIB


def test_a_failed_attempt_gives_its_memory_back_and_hides_no_other_failure():
    with Job(memory_limit=10 * MIB).activated() as job:
        assert job.attempt(lambda: [mebibytes(4) for _ in range(3)]) is None
        assert len(job.attempt(lambda: mebibytes(10))) == 10 * MIB
        with pytest.raises(MemoryError):
            job.attempt(lambda: bytearray(2**60))


def test_a_second_way_gets_all_the_room_and_the_first_way_words_the_refusal():
    def usual():
        return [mebibytes(4) for _ in range(3)]

    with Job(memory_limit=10 * MIB).activated() as job:
        assert len(job.either(usual, lambda: mebibytes(10))) == 10 * MIB
        with pytest.raises(TooLargeError, match="at least 12.0 MiB"):
            job.either(usual, lambda: mebibytes(11))


def test_what_an_earlier_job_made_counts_once_in_a_later_one():
    kept = Job(memory_limit=10 * MIB).run(lambda: Kept(lambda: mebibytes(6)))
    with Job(memory_limit=10 * MIB).activated() as job:
        assert kept.get() is kept.get()
        assert job.room == 4 * MIB


def limited(mebibytes, keys="{}", rows=400_000):
    """A database whose view `t` has random rows, four for each key."""
    db = relgraph.connect()
    a, b = (keys.format(f"(hash(i, {salt}) % {rows // 4})::INT") for salt in (1, 2))
    db.sql(f"CREATE VIEW t AS SELECT {a} AS a, {b} AS b FROM range({rows}) r(i)")
    db.sql(f"SET memory_limit = '{mebibytes}MiB'")
    return db


@pytest.mark.parametrize("keys", ["{}", "(hash({}) >> 1)::BIGINT"])
def test_leaner_plans_give_the_same_counts(keys):
    tight, ample = (limited(size, keys).graph("t(a, b)") for size in (28, 4000))
    assert tight.core_numbers().fetchall() == ample.core_numbers().fetchall()


def test_leaner_plans_give_a_true_density_and_a_proven_bound():
    tight, ample = (limited(size).graph("t(a, b)") for size in (26, 4000))
    optimum = ample.densest(method="exact").density
    best = tight.densest()
    assert 0.95 * optimum < best.density <= optimum <= best.upper_bound
    for found in (best, tight.densest(containing=3)):
        nodes = [node for node, *_ in found.nodes.fetchall()]
        assert found.density == pytest.approx(len(ample.edges(nodes=nodes)) / len(nodes))


def test_a_graph_that_was_loaded_earlier_counts_and_a_refusal_leaves_it_usable():
    db = limited(1000)
    graph = db.graph("t(a, b)")
    graph.neighbors(3)
    db.sql("SET memory_limit = '12MiB'")
    with pytest.raises(TooLargeError, match="memory_limit is 12.0 MiB"):
        graph.degrees()
    db.sql("SET memory_limit = '24MiB'")
    assert graph.degrees().fetchall() == limited(1000).graph("t(a, b)").degrees().fetchall()


def test_a_result_counts_with_the_text_of_its_keys():
    db = relgraph.connect()
    db.sql("CREATE TABLE t AS SELECT repeat('x', 2000) || i AS a, 0 AS b FROM range(300) r(i)")
    db.sql("SET memory_limit = '100MiB'")
    with pytest.raises(TooLargeError, match="a result of 44,850 rows needs about 17"):
        db.graph("t(a, b)").edges()


def test_sql_functions_keep_to_the_limit():
    with pytest.raises(TooLargeError, match="needs at least .* but memory_limit is 14.0 MiB"):
        limited(14).sql("FROM core_numbers('t(a, b)')").fetchall()


def test_groups_are_found_in_little_room():
    groups = limited(27).graph("t(a, b)").dense_subgraphs(5).aggregate("max(density)").fetchall()
    best = limited(4000).graph("t(a, b)").densest()
    assert 0.95 * best.density < groups[0][0] <= best.upper_bound


def test_edge_batches_shrink_to_the_limit_and_lose_no_edge():
    tight, ample = (list(map(len, limited(n).graph("t(a, b)").edge_batches())) for n in (32, 4000))
    assert sum(tight) == sum(ample)
    assert 2 * max(tight) < max(ample)
