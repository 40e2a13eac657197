"""Databases that relgraph opens in memory do not disturb each other."""

import relgraph


def test_two_databases_that_spill_keep_their_own_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with relgraph.connect() as first, relgraph.connect() as second:
        for seed, db in enumerate((first, second)):
            db.sql("SET threads = 1; SET memory_limit = '8MB'")
            db.sql(f"CREATE TABLE t AS SELECT i, hash(i, {seed}) AS h FROM range(1000000) r(i)")
        assert len(list(tmp_path.iterdir())) == 2
        for seed, db in enumerate((first, second)):
            assert db.sql(f"SELECT count(*) FROM t WHERE h = hash(i, {seed})").fetchall() == [
                (1000000,)
            ]
    assert not list(tmp_path.iterdir())
