"""Windows, strengths, significance and routes, from the tables to every function's answer."""

import warnings
from collections import Counter
from datetime import timedelta
from itertools import combinations
from random import Random

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rule_graphs import loaded
from rule_oracle import cases, crowded_case

import relgraph
from relgraph import RelgraphError, RelgraphWarning


def by_node(relation, column):
    return dict(relation.select(f"node, {column}").fetchall())


def density(truth, nodes):
    return truth.subgraph(nodes).size("weight") / max(len(nodes), 1)


@pytest.fixture(scope="module")
def shared_db():
    with relgraph.connect() as db:
        yield db


@given(cases(7), st.randoms(), st.booleans())
def test_every_function_follows_every_rule(shared_db, case, random, split):
    graph, truth = loaded(shared_db, case, random, split), case.graph()
    close = {"abs": 1e-6}
    edges = {(a, b): rest for a, b, *rest in graph.edges().fetchall()}
    assert edges.keys() == set(map(tuple, map(sorted, truth.edges)))
    for pair, (count, *weight) in edges.items():
        assert count == len(truth.edges[pair]["shared"])
        assert weight == pytest.approx(
            [truth.edges[pair]["weight"]] * bool(case.link_weight), **close
        )
    degrees = dict(truth.degree(weight="weight"))
    assert by_node(graph.degrees(), "degree") == pytest.approx(degrees, **close)
    assert graph.hubs(1).fetchall()[0][1] == pytest.approx(max(degrees.values()), **close)
    h_indexes = {
        node: sum(
            d > place
            for place, d in enumerate(sorted((truth.degree(n) for n in truth[node]), reverse=True))
        )
        for node in truth
    }
    assert by_node(graph.hubs(1.0, "h_index"), "score") == h_indexes
    assert by_node(graph.core_numbers(), "core") == nx.core_number(truth)
    assert by_node(graph.triangles(), "triangles") == nx.triangles(truth)
    assert by_node(graph.triangles("wedge"), "triangles") == nx.triangles(truth)
    clusters = by_node(graph.clusters("components"), "cluster")
    for a, b in combinations(truth, 2):
        assert (clusters[a] == clusters[b]) == nx.has_path(truth, a, b)
    assert graph.explain().edges == len(truth.edges)

    subsets = [nodes for size in range(1, len(truth) + 1) for nodes in combinations(truth, size)]
    optimum = max(density(truth, nodes) for nodes in subsets)
    for method in ("auto", "peel", "batch", "exact"):
        best = graph.densest(method=method)
        members = [node for (node,) in best.nodes.fetchall()]
        assert best.density == pytest.approx(density(truth, members), **close)
        assert best.upper_bound >= optimum - 1e-6
    assert best.density == pytest.approx(optimum, **close)
    first = graph.dense_subgraphs(1).select("density").fetchall() or [[0]]
    assert first[0][0] == pytest.approx(optimum, **close)

    node = random.choice(case.nodes)
    assert {row[0]: sorted(row[-1]) for row in graph.neighbors(node).fetchall()} == {
        other: sorted(end for _, end in link["shared"]) for other, link in truth[node].items()
    }
    group = random.sample(case.nodes, len(case.nodes) // 2 + 1)
    met = {(n, end) for pair in combinations(group, 2) for end in case.shared(*pair) for n in pair}
    counts = Counter(end for _, end in met)
    assert sorted(graph.evidence(group).select("shared, members, outsiders").fetchall()) == sorted(
        (end[1], count, case.fanouts[end] - sum(end in case.times[n] for n in group))
        for end, count in counts.items()
    )


@pytest.mark.parametrize("within", [None, 7])
def test_significant_links_are_those_of_the_definition_and_the_summary_counts_them(db, within):
    case = crowded_case(1, within, significance=0.9)
    graph, truth = loaded(db, case, Random(0), split=True), case.graph()
    assert truth.edges
    assert graph.edges().select("a, b").fetchall() == sorted(map(tuple, map(sorted, truth.edges)))
    assert f"{len(truth.edges)} links passed" in graph.densest().summary


def test_random_rows_are_said_to_look_like_chance(db):
    db.sql("CREATE TABLE t AS SELECT hash(i) % 200 a, hash(i, 1) % 100 b FROM range(900) r(i)")
    with pytest.warns(RelgraphWarning, match="look like chance"):
        best = db.graph("t(a, b)", significance=0.05).densest()
    assert best.size == 0
    assert "the data look like chance" in best.summary


@pytest.fixture
def logins(db):
    db.sql("""
        CREATE TABLE logins AS SELECT account, ip, seconds, 'soon' AS word,
            TIMESTAMP '2024-03-31 00:59:00' + seconds * INTERVAL 1 SECOND AS ts
        FROM (VALUES ('a', 1, 0), ('b', 1, 60), ('c', 1, 121), ('d', 1, NULL))
            t(account, ip, seconds)
    """)
    return db


@pytest.mark.parametrize(
    ("time", "within"),
    [
        ("ts", "60 seconds"),
        ("ts", timedelta(minutes=1)),
        ("ts::TIMESTAMP_NS", "1 minute"),
        ("ts::TIMESTAMP_S", "00:01:00"),
        ("ts AT TIME ZONE 'UTC'", "1 minute"),
        ("DATE '2024-01-01' + seconds", "60 days"),
        ("seconds", 60),
        ("seconds", "60.5"),
        ("seconds + 1700000000000000000", 60),
        ("seconds / 64", 0.9375),
        ("((seconds + 20) * 0.005)::DECIMAL(9, 3)", 0.3),
    ],
)
def test_a_window_includes_its_edge_for_every_type_of_time(logins, time, within):
    logins.sql("SET TimeZone = 'Europe/London'")  # Its clocks went forward between a and b.
    path = f"logins(account, ip, {time})"
    assert logins.graph(path, within=within).edges().fetchall() == [("a", "b", 1)]
    unseen = "WITH seen AS (FROM logins) FROM graph_edges($path, within := $within)"
    params = {"path": path.replace("logins", "seen"), "within": within}
    assert logins.connection.execute(unseen, params).fetchall() == [("a", "b", 1)]


def test_a_window_may_be_a_numpy_timedelta(logins):
    graph = logins.graph("logins(account, ip, ts)", within=np.timedelta64(60 * 10**9, "ns"))
    assert graph.edges().fetchall() == [("a", "b", 1)]


@pytest.mark.parametrize("within", ["1 minute", 60])
def test_a_file_whose_times_are_all_missing_links_nobody_and_says_why(db, tmp_path, within):
    (file := tmp_path / "logins.csv").write_text("account,ip,ts\na,1,\nb,1,\n")
    with pytest.warns(RelgraphWarning, match="within the window; .* that the rows have times"):
        assert not db.graph(f"'{file}'(account, ip, ts)", within=within).edges().fetchall()


@pytest.mark.parametrize(
    ("second", "weight"), [("logins", "2 * amount"), ("nets", "coalesce(paid.amount, 0) * 2")]
)
def test_a_weight_finds_its_step_in_a_cte(logins, second, weight):
    rows = logins.sql(f"""
        WITH paid AS (SELECT 'x' AS payer, 'a' AS account, 1.5 AS amount), nets AS (FROM logins)
        FROM graph_edges('paid(payer, account) -> {second}(account, ip)', kind := 'bipartite',
                         weight := '{weight}')
    """)
    assert rows.select("a, b, weight").fetchall() == [("x", 1, 3)]


def test_a_time_column_by_itself_changes_no_link(logins):
    assert len(logins.graph("logins(account, ip, ts)").edges()) == 6


def test_the_options_of_a_path_override_those_of_the_graph(logins):
    path = "logins(account, ip, ts) WITH (within = INTERVAL 61 SECONDS, max_fanout = 4)"
    graph = logins.graph(path, within="1 second", max_fanout=2)
    assert graph.edges().select("a, b").fetchall() == [("a", "b"), ("b", "c")]
    assert graph.explain().path.endswith("max_fanout = 4)")


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        ("logins(account, ip, word)", {}, 'word is VARCHAR, such as "soon"; convert it'),
        ("logins(account, ip, word)", {}, "some cells are no times, TRY_CAST"),
        ("logins(account, ip, ts::TIME)", {}, "must be a date, a timestamp or a number"),
        ("logins(account, ip, tss)", {}, 'no column "tss" in logins; did you mean "ts"'),
        ("logins(account, ip, ts)", {"within": "-5 minutes"}, "-5 minutes, but .* not negative"),
        ("logins(account, ip, seconds)", {"within": -5}, "within is -5, but .* not negative"),
        ("logins(account, ip, ts)", {"within": 60}, 'within=60 has no unit.*"60 seconds"'),
        ("logins(account, ip, seconds)", {"within": "1 hour"}, '"1 hour" is an.*within=3600 '),
        ("logins(account, ip, ts)", {"within": "a while"}, '"a while", which is neither'),
        ("logins(account, ip)", {"within": 5}, "name it as a third column"),
        ("logins(account, ip) with (within = 5)", {}, "has a window, but no time column"),
        ("logins(account, ip, ts) -> logins(ip, ip, ts)", {}, "only one step"),
        ("logins(account, ip) with (max_fanot = 5)", {}, 'did you mean "max_fanout"'),
        ("logins(account, ip) with (counts_as = 0)", {}, "counts_as must be .* at least 1"),
        ("logins(account, ip) with (counts_as 2)", {}, "expected name = value"),
        ("logins(account, ip) with (counts_as = 2) -> logins(ip, ip)", {}, "after the last step"),
        ("logins(account, ip) with (counts_as = 2)", {"kind": "bipartite"}, 'for kind="shared"'),
        ("logins(account, ip, ts)", {"kind": "bipartite", "within": "1 day"}, 'for kind="shared"'),
        ("logins(account, ip)", {"min_weight": 0.5}, "min_weight needs a link_weight"),
        ("logins(account, ip)", {"weight": "1", "link_weight": "lift"}, '"cosine" or "pathsim"'),
        (
            "logins(account, ip) -> logins(ip, ip)",
            {"weight": "seconds", "link_weight": "cosine"},
            "could be about",
        ),
        (
            "logins(account, ip) -> logins(ip, ip)",
            {"weight": "price", "link_weight": "cosine"},
            "fits none of",
        ),
    ],
)
def test_a_rule_that_cannot_be_followed_is_refused(logins, path, options, message):
    with pytest.raises(RelgraphError, match=message):
        logins.graph(path, **options)


@pytest.mark.parametrize(
    ("time", "message"), [("word", "word is VARCHAR, such as soon"), ("ts", "has no unit")]
)
def test_a_time_whose_type_shows_only_in_the_query_is_checked_there(logins, time, message):
    with pytest.raises(RelgraphError, match=message):
        logins.sql(
            f"WITH t AS (FROM logins) FROM graph_edges('t(account, ip, {time})', within := 5)"
        )


@pytest.mark.parametrize("options", [{"within": "1 hour"}, {"significance": 0.5}])
def test_sketches_refuse_a_rule_and_name_a_method_that_follows_it(logins, options):
    graph = logins.graph("logins(account, ip, ts)", **options)
    for call in (graph.degrees, graph.hubs, graph.densest):
        with pytest.raises(RelgraphError, match='use method="auto"'):
            call(method="sketch")


def test_counts_as_warns_where_it_changes_nothing(logins):
    with pytest.warns(RelgraphWarning, match="counts_as changes nothing"):
        logins.graph("logins(account, ip) with (counts_as = 2)")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        logins.graph("logins(account, ip) with (counts_as = 2)", min_shared=2)


def test_starts_that_all_meet_on_one_end_are_one_clique_whatever_their_number(db):
    db.sql("CREATE TABLE t AS SELECT i AS a, 0 AS b, i / 5000 AS ts FROM range(300000) r(i)")
    best = db.graph("t(a, b, ts)", within=60).densest()
    assert best.density == best.upper_bound == 299_999 / 2


rows = st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=12)


@given(rows, rows, rows, st.integers(0, 2), st.sampled_from(["sum", "max"]))
def test_the_routes_of_several_steps_add_up(shared_db, first, second, third, weighted, combine):
    for number, step in enumerate((first, second, third)):
        columns = map(list, zip(*step, strict=True))
        shared_db.register(
            f"s{number}", pa.table(dict(zip(["a", "b", f"w{number}"], columns, strict=True)))
        )
    steps = [
        f"(SELECT a, b, {combine}({f'w{n}' if n == weighted else 1}) AS w FROM s{n} GROUP BY a, b)"
        for n in range(3)
    ]
    expected = shared_db.sql(f"""
        SELECT x.a, z.b, sum(x.w * y.w * z.w) / 4
        FROM {steps[0]} x JOIN {steps[1]} y ON x.b = y.a JOIN {steps[2]} z ON y.b = z.a
        GROUP BY ALL ORDER BY ALL
    """).fetchall()
    path, weight = "s0(a, b) -> s1(a, b) -> s2(a, b)", f"w{weighted} / 4"
    graph = shared_db.graph(path, "bipartite", weight=weight, combine=combine)
    assert graph.edges().select("a, b, weight").fetchall() == expected


def test_a_constant_weight_counts_the_routes_through_triples(db):
    db.sql("""CREATE TABLE facts AS FROM (VALUES
        ('ann', 'acted', 'x'), ('ann', 'acted', 'y'), ('bo', 'made', 'x'), ('bo', 'made', 'y')
    ) t(s, p, o)""")
    graph = db.graph("facts{acted/^made}", "directed", weight="1")
    assert graph.edges().select("a, b, weight").fetchall() == [("ann", "bo", 2)]


@pytest.mark.parametrize("kind", ["shared", "bipartite", "directed"])
def test_ends_lists_what_max_fanout_dropped_and_the_summary_counts_it(db, kind):
    db.sql(
        "CREATE TABLE t AS SELECT a, b FROM range(10, 15) x(a), range(1, 6) y(b) WHERE a - 10 < b"
    )
    graph = db.graph("t(a, b) with (max_fanout = 3)", kind)
    expected = [(b, b, b > 3) for b in range(5, 0, -1)]
    assert graph.ends().select("shared, starts, dropped").fetchall() == expected
    assert "max_fanout dropped 2 ends" in graph.densest().summary
    assert "max_fanout dropped 2 ends" in graph.explain().plan
    assert "max_fanout dropped 2 ends" in graph.report().html
    in_sql = db.sql(f"FROM graph_ends('t(a, b)', 2, kind := '{kind}')")
    assert in_sql.fetchall() == [("t(a, b)", 5, 5, False), ("t(a, b)", 4, 4, False)]


@pytest.mark.parametrize("kind", ["shared", "bipartite", "directed"])
def test_ends_leaves_out_excluded_nodes_with_max_fanout_as_without(db, kind):
    db.sql("CREATE TABLE t AS FROM (VALUES (1, 7), (2, 7), (3, 7), (1, 8), (2, 8), (2, 9)) v(a, b)")
    plain, capped = (
        db.graph("t(a, b)", kind, exclude=[1, 9], max_fanout=cap).ends().fetchall()
        for cap in (None, 10)
    )
    assert capped == plain
    assert [row[1:3] for row in capped][:2] == [(7, 2), (8, 1)]


def test_real_retweets_have_the_pairs_of_a_self_join(data):
    db = relgraph.connect(data / "retweets")
    graph = db.graph("retweet(account, tweet, ts)", within="60 seconds", min_shared=2)
    expected = db.sql("""
        SELECT x.account, y.account, count(DISTINCT x.tweet) AS n FROM retweet x JOIN retweet y
        ON x.tweet = y.tweet AND x.account < y.account AND abs(epoch(x.ts - y.ts)) <= 60
        GROUP BY ALL HAVING n >= 2 ORDER BY ALL
    """).fetchall()
    assert len(expected) == 32
    assert graph.edges().fetchall() == expected


def test_the_closest_actor_and_director_made_seven_films_together(data):
    path = "movie_actor(person_id, movie_id) -> movie_director(movie_id, person_id)"
    graph = relgraph.connect(data / "imdb_5000").graph(path, "directed", weight="1")
    assert graph.edges(1).select("weight").fetchall() == [(7,)]
