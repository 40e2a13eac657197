"""The functions inside SQLAlchemy and Ibis. The examples of the docs run dbt and JupySQL too."""

import faulthandler
import importlib

import pytest
from integrations import require

import relgraph

TABLE = "CREATE TABLE t AS FROM (VALUES (1, 'x'), (2, 'x'), (2, 'y'), (3, 'y')) v(a, b)"
QUERY = "SELECT node, score FROM hubs('t(a, b)', top := 1)"
HUB = [(2, 2)]


def hub_of(graph):
    return graph.hubs(top=1).project("node, score").fetchall()


@pytest.fixture
def sqlalchemy():
    require("sqlalchemy")
    return importlib.import_module("sqlalchemy")


@pytest.mark.parametrize("pool", ["QueuePool", "NullPool", "StaticPool", "SingletonThreadPool"])
def test_every_connection_of_an_engine_has_the_functions(sqlalchemy, tmp_path, pool):
    url = f"duckdb:///{tmp_path / 'shop.duckdb'}"
    engine = sqlalchemy.create_engine(url, poolclass=getattr(sqlalchemy.pool, pool))
    with engine.begin() as connection:
        connection.exec_driver_sql(TABLE)
    graph = relgraph.connect(engine).graph("t(a, b)")
    for _ in range(2):  # The rollback at the end of the first takes nothing away.
        with engine.connect() as connection:
            assert connection.execute(sqlalchemy.text(QUERY)).fetchall() == HUB
    assert hub_of(graph) == HUB


def test_closing_gives_the_connection_back_to_the_pool(sqlalchemy, tmp_path):
    engine = sqlalchemy.create_engine(f"duckdb:///{tmp_path / 'shop.duckdb'}")
    with relgraph.connect(engine):
        assert engine.pool.checkedout() == 1
    assert engine.pool.checkedout() == 0


def test_an_sqlalchemy_connection_keeps_its_transaction(sqlalchemy):
    relgraph.connect(engine := sqlalchemy.create_engine("duckdb:///:memory:")).close()
    with engine.connect() as connection:
        connection.exec_driver_sql(TABLE)
        with relgraph.connect(connection) as db:
            assert hub_of(db.graph("t(a, b)")) == connection.exec_driver_sql(QUERY).all() == HUB
        connection.rollback()
        assert connection.exec_driver_sql("SHOW TABLES").all() == []
    with pytest.raises(relgraph.RelgraphError, match="connection is closed"):
        relgraph.connect(connection)


def test_an_engine_of_another_database_is_refused(sqlalchemy):
    with pytest.raises(relgraph.RelgraphError, match="is for sqlite, but relgraph runs in DuckDB"):
        relgraph.connect(sqlalchemy.create_engine("sqlite://"))


@pytest.fixture
def backend():
    require("ibis")
    backend = importlib.import_module("ibis").duckdb.connect()
    backend.raw_sql(TABLE)
    faulthandler.dump_traceback_later(120, exit=True)  # Nothing else ends a deadlock in DuckDB.
    yield backend
    faulthandler.cancel_dump_traceback_later()


def test_ibis_and_relgraph_share_a_connection(backend):
    assert hub_of(relgraph.connect(backend).graph("t(a, b)")) == HUB
    assert backend.sql(QUERY).node.to_pyarrow().to_pylist() == [2]


def test_an_ibis_table_can_be_used_on_its_own_connection(backend):
    db, rows = relgraph.connect(backend), backend.table("t")
    kept = rows.filter(rows.a < 3)
    db.register("named", kept)
    db.sql("SET python_enable_replacements = true")  # Ibis turns it off.
    for name in ("named", "kept"):
        assert hub_of(db.graph(f"{name}(a, b)")) == [(1, 1), (2, 1)]
        assert db.sql(QUERY.replace("'t(", f"'{name}(")).fetchall() == [(1, 1), (2, 1)]
    assert hub_of(db.graph("t(a, b)", exclude=kept)) == [(3, 0)]
