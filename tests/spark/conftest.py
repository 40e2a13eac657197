"""One cluster for all the Spark tests."""

import os
import shutil
from importlib.util import find_spec

import pytest
from spark_cluster import QUICK_START, local_cluster

import relgraph


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    if not find_spec("pyspark"):
        pytest.skip("needs PySpark: pip install '.[spark]'")
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        pytest.skip("needs Java 17")
    with local_cluster(tmp_path_factory.mktemp("spark"), **QUICK_START) as session:
        yield session


@pytest.fixture
def both(spark, db):
    """Gives a path's graph on Spark and in DuckDB. The driver may hold `rows` rows."""

    def graphs(path, tables, rows=0, **options):
        on_spark = relgraph.connect(spark, driver_budget=128 * rows)
        for name, table in tables.items():
            on_spark.register(name, table)
            db.register(name, table)
        return on_spark.graph(path, **options), db.graph(path, **options)

    return graphs
