"""`report(groups=…, details=…)`, as text."""

import re
from itertools import product

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_report import KINDS, Page, graph_of, two_rings

import relgraph
from relgraph import RelgraphError, RelgraphWarning
from relgraph._api.cli.marketplace import CREATED, PATH, marketplace
from relgraph._api.report.model import End
from relgraph._api.report.shapes import shape_of


@pytest.fixture(scope="module")
def market():
    """The planted rings of all six shapes stand in for a result."""
    with relgraph.connect() as db:
        for name, table in marketplace(4_000, 6).items():
            db.register(name, table)
        db.sql("CREATE TABLE found AS SELECT ring + 1 AS ring, shape AS ring_id, node FROM planted")
        yield db


def cards(html):
    return dict(re.findall(r"""<section id[^>]*data-id='"(\w+)"'(.*?)</section>""", html, re.S))


def test_each_ring_gets_a_picture_of_its_shape_and_a_timeline(market):
    found = cards(market.graph(PATH).report(groups="found", created=CREATED).html)
    assert {name: re.search('data-shape="(.*?)"', card)[1] for name, card in found.items()} == {
        "clique": "block",
        "star": "star",
        "chain": "chain",
        "burst": "block",
        "farm": "web",
        "hijack": "star",
    }
    assert re.search(r">\d+ within \d+ minutes<", found["hijack"])
    assert re.search(r">created</text><text[^>]*>\d+ within (2 days|\d+ hours)<", found["star"])
    assert set(re.findall('"ties (path-.)"', found["chain"])) == {"path-0", "path-1"}


@given(st.sets(st.tuples(st.integers(0, 11), st.integers(0, 11)), min_size=1, max_size=30))
def test_the_lines_of_a_picture_are_the_links_of_what_it_shows(links):
    ends = [End(str(place), None, 2, 0, place % 3) for place in range(max(e for _, e in links) + 1)]
    members = list(map(str, range(max(member for member, _ in links) + 1)))
    shape = shape_of(members, ends, np.array(sorted(links)))
    assert sorted(line for _, lines in shape.strokes for line in lines.split("M")[1:]) == sorted(
        f"{member.x} {member.y} {end.x} {end.y}"
        for member, end in product(shape.members, shape.ends)
        if (int(member.key), int(end.key)) in links
    )
    assert all(0 < s.x < shape.width and 0 < s.y < shape.height for s in shape.members + shape.ends)


def test_groups_and_details_may_be_relations_tables_frames_or_files(market, tmp_path):
    graph, found, accounts = (
        market.graph(PATH),
        market.sql("FROM found"),
        market.sql("FROM accounts"),
    )
    found.order("node DESC").write_csv(str(tmp_path / "found.csv"))
    accounts.write_parquet(str(tmp_path / "accounts.parquet"))
    expected = graph.report(groups="found", details="accounts")
    ((created,),) = market.sql(
        "SELECT min(created) FROM accounts JOIN found ON id = node"
    ).fetchall()
    assert f"<td>{created}" in expected.html
    assert expected.rings.fetchall() == found.fetchall()
    for groups, details in [
        (found, accounts.pl()),
        (found.df(), accounts),
        (tmp_path / "found.csv", str(tmp_path / "accounts.parquet")),
    ]:
        assert graph.report(groups=groups, details=details).html == expected.html


@pytest.mark.parametrize("kind", KINDS)
def test_dense_groups_of_every_kind_get_details_and_no_marks(db, kind):
    graph, details = graph_of(db, two_rings(), kind=kind), "SELECT 'ann' AS who, 'Oslo' AS town"
    html = graph.report(groups=graph.dense_subgraphs(), details=details).html
    page = Page(html)
    assert html == graph.report(details=details).html
    assert page.texts["h2"] == ["Group 1", "Group 2"]
    assert {"ann", "d1", "x"} <= set(page.texts["text"])
    assert "<td>Oslo" in html
    assert "Fine" not in page.texts["button"]


def test_empty_keys_and_keys_of_several_parts_are_readable(db):
    db.sql("CREATE TABLE t AS FROM (VALUES ('oslo', 1, ''), ('', 2, '')) AS t(shop, id, device)")
    graph = db.graph("t((shop, id), device)")
    for report in (graph.report(), graph.report(groups=graph.dense_subgraphs())):
        assert {"oslo · 1", "(empty) · 2", "(empty)"} <= set(Page(report.html).texts["bdi"])


def test_crowded_ends_get_a_warning_that_points_to_rings(db):
    graph = graph_of(db, [(number, 0) for number in range(500)])
    for options in ({}, {"groups": graph.dense_subgraphs()}):
        with pytest.warns(RelgraphWarning, match="crowded ends.*use rings"):
            assert "use rings" in graph.report(**options).html


def test_the_chart_and_the_header_give_one_density(db):
    pairs = [*product(range(9), ["d1"]), *product(range(10, 14), ["d2"])]
    html = graph_of(db, pairs).report(max_size=5).html
    assert re.search("Highest density</dt><dd>(.*?)<", html)[1] == "1.5"
    assert "of density 1.5 with 4 nodes" in html


def test_a_hundred_large_rings_with_details_stay_under_two_megabytes(db):
    db.sql("""CREATE TABLE t AS SELECT md5(range::VARCHAR) AS node, range // 250 AS ring_id,
        range // 250 + 1 AS ring, repeat('x', 40) AS note FROM range(25000)""")
    html = db.graph("t(node, ring_id)").report(groups="t", details="t").html
    assert html.count("<section id") == 100
    assert len(html.encode()) < 2_000_000


def test_mistakes_are_named_and_doubts_get_a_warning(market):
    graph = market.graph(PATH)
    for options, message in [
        ({"groups": "found", "count": 3}, "cannot follow count"),
        ({"groups": "found", "colour": 3}, 'no option "colour"'),
        ({"groups": "accounts"}, 'groups has no column "node"'),
        ({"groups": "SELECT 1 AS node"}, "must be a result of rings or dense_subgraphs"),
        ({"groups": "SELECT 1 AS node, 1 AS subgraph", "verdicts": []}, "are about rings"),
        ({"groups": "found", "details": [1]}, "details must be a table's name"),
    ]:
        with pytest.raises(RelgraphError, match=message):
            graph.report(**options)
    for options, message in [
        ({"groups": "found", "details": "logins"}, "details has several rows"),
        ({"groups": "found", "details": "SELECT 'x' AS id, 1"}, "a row for no member"),
        (
            {"groups": pa.table({"ring": [1], "ring_id": ["r"], "node": [-5]})},
            'lacks, such as "-5"',
        ),
    ]:
        with pytest.warns(RelgraphWarning, match=message):
            graph.report(**options)
    assert "No rings" in graph.report(groups="FROM found LIMIT 0", details="accounts").html


def test_details_match_keys_exactly_under_a_collation(db):
    db.sql("CREATE TABLE people (who VARCHAR COLLATE NOCASE, town VARCHAR)")
    db.sql(
        "INSERT INTO people VALUES ('ANN', 'Rome'), ('ann', 'Oslo'), ('bob', 'Bern'), ('BOB', '')"
    )
    html = graph_of(db, two_rings()).report(details="people").html
    assert re.findall("<td>(Rome|Oslo|Bern)", html) == ["Oslo", "Bern"]
