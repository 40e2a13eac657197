"""Many routes through one table of triples are read together, and equal their single calls."""

import csv
import logging

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relgraph

pytestmark = pytest.mark.filterwarnings("ignore::relgraph.RelgraphWarning")

HOPS = st.sampled_from(["p", "q", "^p", "^q"])
VALUES = st.sampled_from(["", " = 0", " = 1|2"])
TESTS = st.just("") | st.builds(
    "[{}{}]".format, HOPS | st.builds("{}/{}".format, HOPS, HOPS), VALUES
)
SEGMENTS = st.builds("{}{}".format, HOPS, TESTS)
ROUTES = st.builds("{}/{}".format, TESTS, st.lists(SEGMENTS, min_size=1, max_size=3).map("/".join))
PATHS = ROUTES.map(lambda route: f"facts{{{route.lstrip('/')}}}")
NODES = st.integers(0, 7)
TRIPLES = st.lists(st.tuples(NODES, st.sampled_from("pqr"), NODES), max_size=25)
LOOPS = [(node, predicate, node) for node in range(3) for predicate in "pq"]


@settings(max_examples=3)
@given(
    TRIPLES, st.lists(PATHS, min_size=8, max_size=8, unique=True), st.sampled_from(["INT", "TEXT"])
)
def test_each_route_has_the_levels_and_degrees_of_its_single_call(triples, paths, key_type):
    with relgraph.connect() as db:
        db.sql(f"CREATE TABLE facts (s {key_type}, p TEXT, o {key_type})")
        db.sql(f"INSERT INTO facts VALUES {', '.join(map(repr, triples + LOOPS))}")
        graphs, alone = db.graphs(paths), {path: db.graph(path) for path in paths}
        levels = [(graph.explain().levels,) for graph in alone.values()]
        assert graphs.explain().select("levels").fetchall() == levels
        degrees = [(path, *row) for path in paths for row in alone[path].degrees().fetchall()]
        assert graphs.degrees().fetchall() == degrees


def test_the_number_of_queries_does_not_grow_with_the_routes(db, caplog):
    db.sql("CREATE TABLE facts AS SELECT i // 2 AS s, 'p' AS p, i % 50 AS o FROM range(400) r(i)")

    def queries(count):
        caplog.clear()
        with caplog.at_level(logging.DEBUG, "relgraph.sql"):
            db.graphs([f"facts{{^p[p = {value}]}}" for value in range(count)]).densest()
        return len(caplog.records)

    assert 0 < queries(10) == queries(50)


def test_the_mined_paths_of_imdb_reach_the_densities_of_their_authors(db, data):
    with (data / "imdb_kg" / "paths.csv").open() as file:
        peeled = {row["path"]: float(row["peeled_density"]) for row in csv.DictReader(file)}
    db.sql(f"CREATE TABLE triples AS FROM '{data}/imdb_kg/triples.parquet'")
    found = dict(db.graphs(list(peeled)).densest().select("path, density").fetchall())
    assert [path for path in peeled if found.get(path, 0) < peeled[path] - 1e-4] == []
