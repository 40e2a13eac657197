"""Metrics that users write, and the options that choose a metric."""

import math
from itertools import combinations

import numpy as np
import pytest

import relgraph
from relgraph import RelgraphError


class Edges(relgraph.Metric):
    def coefficient(self, neighbors):
        return neighbors.size

    def density(self, neighbors, coefficients):
        return coefficients.mean() / 2


class Triangles(relgraph.Metric):
    def coefficient(self, neighbors):
        return neighbors.sum(lambda v, u: (neighbors[v] & neighbors[u]).size) / 2

    def density(self, neighbors, coefficients):
        return coefficients.mean() / 3


def faulty(coefficient=Edges.coefficient, density=Edges.density):
    return type("Mine", (relgraph.Metric,), {"coefficient": coefficient, "density": density})()


def keys(found):
    return sorted(node for (node,) in found.nodes.fetchall())


@pytest.fixture
def links(db):
    """A clique of five, a block of 6 × 6 that has more edges but no triangles, and a tail."""
    block = [(a, b) for a in range(10, 16) for b in range(20, 26)]
    rows = [*combinations(range(5), 2), *block, (4, 5), (5, 10)]
    db.connection.execute(f"CREATE TABLE links AS FROM (VALUES {str(rows)[1:-1]}) t(a, b)")
    return db.graph("links(a, b)", kind="undirected")


@pytest.fixture
def logins(db):
    """A ring of 300 accounts on 30 devices, among 1,500 accounts on 1,000 devices."""
    rng = np.random.default_rng(0)
    accounts = np.concatenate((np.repeat(np.arange(1500), 4), np.repeat(np.arange(300), 6)))
    devices = np.concatenate((rng.integers(1000, size=6000), -1 - rng.integers(30, size=1800)))
    db.connection.execute(
        "CREATE TABLE logins AS SELECT unnest(?) a, unnest(?) d", [accounts, devices]
    )
    return db.graph("logins(a, d)")


@pytest.mark.parametrize("method", ["auto", "peel", "batch", "sketch"])
@pytest.mark.parametrize(("own", "name"), [(Edges(), "edge"), (Triangles(), "triangle")])
def test_rebuilt_metrics_agree_with_the_built_in_ones(links, own, name, method):
    mine, built_in = links.densest(own, method), links.densest(name)
    assert keys(mine) == keys(built_in)
    assert (mine.density, mine.estimated, mine.upper_bound) == (built_in.density, False, None)


@pytest.mark.parametrize("method", ["auto", "sketch"])
@pytest.mark.parametrize(("own", "name"), [(Edges(), "edge"), (Triangles(), "triangle")])
def test_they_agree_on_a_shared_graph_whose_sketches_are_full(logins, own, name, method):
    mine, best = logins.densest(own, method), logins.densest(name, "peel")
    assert not mine.estimated
    assert mine.density == pytest.approx(best.density, rel=0.01 if method == "auto" else 0.05)


def test_a_density_that_cannot_be_recounted_is_marked_as_an_estimate(db):
    db.connection.execute("CREATE TABLE t AS SELECT range a, range // 5000 e FROM range(6000)")
    found = db.graph("t(a, e)").densest(Triangles())
    assert found.estimated
    assert found.size == pytest.approx(5000, rel=0.02)
    assert found.density == pytest.approx(math.comb(found.size, 3) / found.size, rel=0.02)


def test_a_density_may_be_negative(links):
    surplus = faulty(density=lambda self, neighbors, degrees: degrees.mean() / 2 - 10)
    assert links.densest(surplus).density == -7


@pytest.mark.parametrize("method", ["auto", "sketch"])
@pytest.mark.parametrize(
    ("metric", "message"),
    [
        (faulty(lambda self, n: n.size[1:]), r"Mine.coefficient .* shape \(18,\), not \(17,\)"),
        (faulty(lambda self, n: n.size.sum()), r"one number for each node"),
        (faulty(lambda self, n: None), "not NoneType"),
        (faulty(lambda self, n: n), "take its .size"),
        (faulty(lambda self, n: np.where(n.size == 2, np.nan, 1)), "NaN for 1 of 18 nodes"),
        (faulty(density=lambda self, n, c: c), "Mine.density must return one number"),
        (
            faulty(density=lambda self, n, c: 1 if len(n) > 1 else math.nan),
            "nan for a set of size 1",
        ),
    ],
)
def test_faults_in_a_metric_are_explained(links, metric, message, method):
    with pytest.raises(RelgraphError, match=message):
        links.densest(metric, method)


def test_a_metrics_own_exception_reaches_its_author(links):
    with pytest.raises(ZeroDivisionError):
        links.densest(faulty(lambda self, neighbors: 1 // 0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "clique"}, "needs clique_size"),
        ({"metric": "p_mean"}, "needs p"),
        ({"metric": "size_power"}, "either alpha"),
        ({"metric": "size_power", "alpha": 1, "size_function": abs}, "either alpha"),
        ({"metric": "size_power", "size_function": lambda n: 3 - n}, r"size_function\(3\) is 0"),
        ({"metric": "size_power", "size_function": str}, "return a number above 0"),
        ({"p": 2}, 'belongs to metric="p_mean"'),
        ({"metric": "triangle", "clique_size": 4}, 'belongs to metric="clique"'),
        ({"metric": "clique", "clique_size": 4, "method": "sketch"}, "no larger cliques"),
        ({"metric": "p_mean", "p": 2, "method": "exact"}, "does not apply"),
        ({"metric": "p_mean", "p": 2, "tolerance": 0.1}, "tolerance does not apply"),
        ({"metric": Edges}, "or a Metric"),
    ],
)
def test_options_that_do_not_fit_the_metric_are_explained(links, options, message):
    with pytest.raises(RelgraphError, match=message):
        links.densest(**options)


@pytest.mark.parametrize("kind", ["directed", "bipartite"])
@pytest.mark.parametrize(
    "options",
    [
        {"metric": "triangle"},
        {"metric": "p_mean", "p": 2},
        {"metric": "size_power", "alpha": 2},
        {"metric": Edges()},
    ],
)
def test_graphs_with_two_sides_are_refused(db, links, kind, options):
    with pytest.raises(RelgraphError, match=f'does not apply to kind="{kind}"'):
        db.graph("links(a, b)", kind=kind).densest(**options)


def test_weights_are_followed_or_refused_or_ignored_with_a_warning(db, links):
    weighted = db.graph("links(a, b)", kind="undirected", weight="2.5")
    assert weighted.densest("size_power", alpha=1).density == 7.5
    with pytest.raises(RelgraphError, match="cannot follow weight"):
        weighted.densest("p_mean", p=2)
    with pytest.warns(relgraph.RelgraphWarning, match="ignores weight"):
        assert weighted.densest("triangle").density == 2


@pytest.mark.parametrize(
    ("options", "density"),
    [
        ("metric := 'triangle'", 2),
        ("metric := 'clique', clique_size := 4", 1),
        ("metric := 'clique', clique_size := 2", 3),
        ("metric := 'p_mean', p := -0.5", 6),
        ("metric := 'size_power', alpha := 0.5", pytest.approx(48 / 18**0.5)),
    ],
)
def test_sql_takes_the_built_in_metrics(db, links, options, density):
    call = f"densest_subgraph('links(a, b)', kind := 'undirected', {options})"
    assert db.sql(f"SELECT DISTINCT density FROM {call}").fetchall() == [(density,)]
