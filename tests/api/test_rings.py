"""`rings`, `associates` and `evidence(group_by=…)` as users call them."""

import json
import re

import pytest
from ring_worlds import found_share

import relgraph
from relgraph import RelgraphError, RelgraphWarning
from relgraph._api.cli import main
from relgraph._api.cli.marketplace import CREATED, PATH, marketplace


def market(**options):
    db = relgraph.connect()
    for name, table in marketplace(**{"accounts": 6_000, "rings": 6, **options}).items():
        db.register("frame", table).sql(f"CREATE TABLE {name} AS FROM frame")
    return db


@pytest.fixture(scope="module")
def shop():
    with market() as db:
        db.graph(PATH).rings(created=CREATED).to_table("found")
        yield db


def groups_of(relation):
    return [set(nodes) for _, nodes in relation.aggregate("ring, list(node)").fetchall()]


def reason_of(shop, shape):
    query = f"SELECT mode(reason) FROM found JOIN planted USING (node) WHERE shape = '{shape}'"
    return shop.sql(query).fetchall()[0][0]


@pytest.mark.parametrize("options", [{"seed": 1}, {"sizes": (40, 80)}, {"accounts": 2_000}])
def test_every_shape_is_found_among_innocent_crowds(options):
    with market(**options) as db:
        found = db.graph(PATH).rings(created=CREATED)
        planted, groups = groups_of(db.sql("FROM planted")), groups_of(found)
        listed = set().union(*groups_of(found.filter("by_chance < 0.05")))
    assert found_share(planted, groups) == 1
    assert len(listed & set().union(*planted)) >= 0.9 * len(listed)


def test_coarse_dates_and_plain_numbers_serve_as_times(shop):
    planted = groups_of(shop.sql("FROM planted"))
    for time in ("{}::DATE", "epoch({}) / 3600"):
        graph = shop.graph(PATH.replace("ts)", time.format("ts") + ")"))
        found = graph.rings(created=f"accounts(id, {time.format('created')})")
        assert found_share(planted, groups_of(found)) == 1


def test_without_rings_hardly_any_group_is_said_to_be_sure():
    with market(rings=0) as db:
        assert len(groups_of(db.graph(PATH).rings(created=CREATED).filter("by_chance < 0.05"))) <= 1


@pytest.mark.parametrize(
    ("shape", "reason"),
    [
        ("star", r"\d+ accounts, created within \d+ (hours|days), on 1 card that nobody else uses"),
        ("hijack", r"\d+ accounts, on 1 device that nobody else uses, all reaching .* \d+ minutes"),
        ("burst", r"\d+ accounts, acting together on 5 coupons, each time within 10 minutes"),
    ],
)
def test_a_reason_states_what_was_planted(shop, shape, reason):
    assert re.fullmatch(reason, reason_of(shop, shape))


def test_sql_and_the_command_line_give_what_python_gives(shop, tmp_path, capsys):
    expected = shop.sql("FROM found").fetchall()
    assert shop.sql(f"FROM rings('{PATH}', created := '{CREATED}')").fetchall() == expected
    for table in ("accounts", "logins", "payments", "coupons"):
        shop.sql(f"COPY {table} TO '{tmp_path / table}.parquet'")
    main(["rings", PATH, "--created", CREATED, "--database", str(tmp_path), "--format", "json"])
    assert [tuple(row.values()) for row in json.loads(capsys.readouterr().out)] == expected


def test_row_order_and_threads_change_nothing(shop):
    with market() as db:
        for table in ("accounts", "logins", "payments", "coupons"):
            db.sql(f"CREATE OR REPLACE TABLE {table} AS FROM {table} t ORDER BY hash(t)")
        db.sql("SET threads = 1")
        assert db.graph(PATH).rings(created=CREATED).fetchall() == shop.sql("FROM found").fetchall()


def test_a_ring_keeps_its_id_when_other_rows_come(shop):
    later = (
        f"{PATH} | (SELECT -i AS account, i // 2 AS phone FROM range(1, 99) t(i))(account, phone)"
    )
    ids = "DISTINCT ring_id, size"
    before = shop.sql("FROM found WHERE by_chance < 0.001").project("ring_id, size").distinct()
    after = shop.sql(f"SELECT {ids} FROM rings('{later}', created := '{CREATED}')")
    assert len(before) > 3
    assert set(before.fetchall()) <= set(after.fetchall())


def test_count_and_sizes_choose_among_the_same_rings(shop):
    graph, every = shop.graph(PATH), shop.sql("FROM found")
    assert graph.rings(2, CREATED).fetchall() == every.filter("ring <= 2").fetchall()
    sized = graph.rings(created=CREATED, min_size=12, max_size=30).project("ring_id, node")
    assert (
        sized.fetchall()
        == every.filter("size BETWEEN 12 AND 30").project("ring_id, node").fetchall()
    )


def test_known_bad_nodes_raise_their_ring_and_strangers_get_a_warning(shop):
    last = "FROM found WHERE ring = 6"
    bad = [node for (node,) in shop.sql(f"SELECT node {last} LIMIT 4").fetchall()]
    with pytest.warns(RelgraphWarning, match='known_bad names 1 key that the graph lacks.*"-5"'):
        raised = shop.graph(PATH).rings(created=CREATED, known_bad=[*bad, -5])
    ring, reason = raised.filter(f"node = {bad[0]}").project("ring, reason").fetchall()[0]
    assert ring < 6
    assert reason.endswith("4 of them known to be bad")


def test_keys_of_several_parts_find_their_creation(shop):
    path = "payments((account % 7, account), card)"
    found = shop.graph(path).rings(created="accounts((id % 7, id), created)")
    assert "created within" in found.project("reason").fetchall()[0][0]


def test_no_rows_give_no_rings(shop):
    assert shop.graph("logins(account, device, ts)[false]").rings(created=CREATED).fetchall() == []


@pytest.mark.parametrize(
    ("created", "message"),
    [
        ("accounts(id, creatd)", 'no column "creatd" in accounts; did you mean "created"'),
        ("accounts(id, created::VARCHAR)", "second column of created is a time.*is VARCHAR"),
        ("accounts(-id - 1, created)", "created gives a time for no node"),
        ("accounts(id, created) -> logins", "created is a table with a key and a time"),
        ([1, 2], "created must be given as text"),
    ],
)
def test_a_wrong_created_is_refused(shop, created, message):
    with pytest.raises(RelgraphError, match=message):
        shop.graph(PATH).rings(created=created)


@pytest.mark.parametrize(
    "option",
    [
        {"min_shared": 2},
        {"link_weight": "jaccard"},
        {"within": "1 hour"},
        {"significance": 0.05},
        {"node_weight": {1: 2.0}},
        {"kind": "bipartite"},
    ],
    ids=lambda option: next(iter(option)),
)
def test_an_option_about_links_is_refused(shop, option):
    graph = shop.graph("logins(account, device, ts)", **option)
    for call in (graph.rings, lambda: graph.associates([1])):
        with pytest.raises(RelgraphError, match=f"cannot follow {next(iter(option))}"):
            call()


def test_exclude_and_max_fanout_are_followed(shop):
    star = "SELECT node FROM planted WHERE shape = 'star'"
    members = {node for (node,) in shop.sql(star).fetchall()}
    for option in ({"exclude": star}, {"max_fanout": len(members) - 1}):
        found = groups_of(shop.graph(PATH, **option).rings(created=CREATED))
        assert found
        assert not members & set().union(*found)


def test_evidence_by_group_equals_each_group_s_own_and_gives_spans(shop):
    graph = shop.graph(PATH)
    found = graph.evidence("found", group_by="ring")
    assert found.columns[:5] == ["ring", "via", "shared", "members", "outsiders"]
    for ring in (1, 4):
        alone = graph.evidence(f"FROM found WHERE ring = {ring}").fetchall()
        assert [row[1:5] for row in found.fetchall() if row[0] == ring] == alone
    expected = shop.sql("""
        SELECT ring, device, min(ts)::VARCHAR, max(ts)::VARCHAR, epoch(max(ts) - min(ts))
        FROM found JOIN logins ON node = account GROUP BY ALL HAVING count(DISTINCT node) > 1
    """)
    spans = found.filter("via LIKE 'logins%'").project("ring, shared, first_at, last_at, span")
    assert sorted(spans.fetchall()) == sorted(expected.fetchall())


@pytest.mark.parametrize("column", ["ring", "ring_id"])
def test_the_group_s_column_keeps_its_type_everywhere(shop, column):
    expected = shop.graph(PATH).evidence(shop.sql("FROM found").df(), column).fetchall()
    call = f"subgraph_evidence('{PATH}', 'unseen', group_by := '{column}')"
    assert shop.sql(f"WITH unseen AS (FROM found) FROM {call}").fetchall() == expected
    assert isinstance(expected[0][0], int if column == "ring" else str)


@pytest.mark.parametrize(
    ("nodes", "column", "message"),
    [
        ("found", "rign", 'no column "rign"; did you mean "ring"'),
        ([1, 2], "ring", 'no column "ring"; give them as a table'),
        ("found", "via", 'evidence has a column "via" of its own'),
    ],
)
def test_a_wrong_group_by_is_refused(shop, nodes, column, message):
    with pytest.raises(RelgraphError, match=message):
        shop.graph(PATH).evidence(nodes, group_by=column)


def test_associates_of_some_members_are_the_other_members(shop):
    clique = [node for (node,) in shop.sql("SELECT node FROM planted WHERE ring = 0").fetchall()]
    found = shop.graph(PATH).associates(clique[:3], top=len(clique) - 3).fetchall()
    assert {node for node, _, _ in found} == set(clique[3:])
    assert [rank for _, _, rank in found] == list(range(1, len(clique) - 2))
    assert shop.sql(f"FROM associates('{PATH}', {clique[:3]}, {len(found)})").fetchall() == found


@pytest.mark.parametrize("kind", ["shared", "undirected"])
def test_associates_do_not_favour_a_busy_node(db, kind):
    db.sql("""
        CREATE TABLE t AS FROM (VALUES (1, 2), (1, 3), (2, 2), (3, 3)) t(a, b)
        UNION ALL SELECT unnest([3, i]), i FROM range(10, 20) t(i)
    """)
    assert [row[0] for row in db.graph("t(a, b)", kind).associates([1], 2).fetchall()] == [2, 3]


def test_associates_of_no_node_of_the_graph_are_refused(shop):
    with pytest.raises(RelgraphError, match='the graph has no node "nobody"'):
        shop.graph(PATH).associates(["nobody"])


def test_dense_groups_warn_when_a_few_crowded_ends_make_one(shop, recwarn):
    graph = shop.graph("logins(account, device)")
    with pytest.warns(RelgraphWarning, match="crowded ends make most .* of group 1.*use rings"):
        assert "crowded ends" in repr(graph.report(count=2))
    recwarn.clear()
    shop.graph("logins(account, device)", max_fanout=50).dense_subgraphs(2)
    assert not [each for each in recwarn if "crowded" in str(each.message)]


def test_the_search_keeps_to_the_memory_limit(db):
    db.sql("CREATE TABLE t AS SELECT i // 8 AS a, hash(i) % 50000 AS b FROM range(400000) t(i)")
    graph = db.graph("t(a, b)")
    graph.degrees()
    db.sql("DROP TABLE t; SET memory_limit = '40MB'")
    with pytest.raises(relgraph.TooLargeError, match="finding rings needs .*memory_limit"):
        graph.rings()


@pytest.mark.parametrize(
    ("one", "many"),
    [
        *(("device", "devices"), ("ip", "ips"), ("address", "addresses"), ("cookie", "cookies")),
        *(("company", "companies"), ("alias", "aliases"), ("status", "statuses")),
        *(("card_id", "card_ids"), ("branch", "branches"), ("purchase", "purchases")),
    ],
)
def test_a_reason_reads_the_same_whether_columns_are_singular_or_plural(db, one, many):
    rows = "SELECT range, range // 2, hash(range) % 9999 FROM range(900)"
    db.sql(f"CREATE TABLE t AS {rows} UNION ALL SELECT range * 50, -1, 5 FROM range(12)")
    for start, end in (("member", one), ("members", many)):
        rings = db.graph(f"(FROM t v({start}, {end}, ts))({start}, {end}, ts)").rings(1)
        ((reason,),) = rings.select("reason").distinct().fetchall()
        assert re.match(f"12 members, .*on 1 {one.removesuffix('_id')} that", reason)
