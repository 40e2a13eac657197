"""A result of `densest` or `sweep_cut` converts as a relation does."""

import pytest


@pytest.fixture
def graph(db):
    db.sql("""
        CREATE TABLE t AS FROM (VALUES ('a', 1), ('b', 1), ('c', 1), ('a', 2), ('d', 2), ('b', 3),
            ('d', 3), ('d', 4), ('e', 4), ('e', 5), ('f', 5), ('g', 5)) t(k, e)
    """)
    return db.graph("t(k, e)")


@pytest.mark.parametrize("path", ["t(k, e)", "t(k, e)[false]"])
@pytest.mark.parametrize(
    ("method", "function", "kind"),
    [
        ("densest", "densest_subgraph", "shared"),
        ("densest", "densest_subgraph", "bipartite"),
        ("sweep_cut", "sweep_cut", "shared"),
    ],
)
def test_it_has_the_rows_of_the_sql_function(db, graph, path, method, function, kind):
    result = getattr(db.graph(path, kind), method)()
    expected = db.sql(f"FROM {function}('{path}', kind := '{kind}')")
    assert (result.columns, result.types) == (expected.columns, expected.types)
    assert result.fetchall() == expected.fetchall()
    assert result.pl().equals(expected.pl())
    assert result.df().equals(expected.df())
    assert result.to_arrow_table().equals(expected.to_arrow_table())


def test_it_is_saved_filtered_and_given_as_nodes(db, graph):
    best = graph.densest()
    best.to_table("ring")
    assert db.sql("FROM ring").fetchall() == best.fetchall()
    assert best.filter("node = 'a'").fetchall() == [("a", best.density, best.upper_bound, False)]
    assert graph.evidence(best).fetchall() == best.evidence().fetchall()


def test_it_offers_only_what_a_relation_has(graph):
    assert {"pl", "size"} <= set(dir(graph.densest()))
    with pytest.raises(AttributeError, match="'Subgraph' object has no attribute 'densty'"):
        _ = graph.densest().densty
