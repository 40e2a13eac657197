"""Mistakes with untidy exports that would change the rings are named, with a fix that works."""

import re

import pytest

from relgraph import RelgraphError, RelgraphWarning
from relgraph._api.cli import main

pytestmark = pytest.mark.filterwarnings("error::relgraph.RelgraphWarning")

PATH = "t(account, device, ts)"


@pytest.fixture
def db(db):
    """Pairs of accounts with a device each, and one ring of 12."""
    db.sql("""
        CREATE TABLE t AS SELECT lpad(i::VARCHAR, 4, '0') AS account, device,
            TIMESTAMP '2025-01-01' + to_minutes(minute::INT) AS ts
        FROM (SELECT range AS i, range // 2 AS device, hash(range) % 500000 AS minute
            FROM range(900) UNION ALL SELECT range * 50, -1, 200000 FROM range(12))
    """)
    return db


def as_text(db, format_, condition="true"):
    cell = f"if(account = '0001', 'N/A', strftime(ts, '{format_}'))"
    db.sql(f"CREATE TABLE texts AS SELECT * REPLACE ({cell} AS ts) FROM t WHERE {condition}")


@pytest.mark.parametrize(
    "format_", ["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H:%M", "%Y/%m/%d", "%d %b %Y"]
)
@pytest.mark.parametrize("table", ["texts", '"texts"'])
def test_the_error_for_times_in_text_suggests_their_format(db, format_, table):
    as_text(db, format_)
    with pytest.raises(RelgraphError) as refusal:
        db.graph(f"{table}(account, device, ts)")
    (call,) = re.findall(r"try_strptime\(.*?\)", str(refusal.value))
    assert format_ in call
    assert ("'" in call) == (table == "texts")
    assert len(db.graph(f"{table}(account, device, {call})").rings(1)) == 12


def test_both_orders_are_suggested_if_no_cell_tells_days_from_months(db):
    as_text(db, "%d/%m/%Y", "day(ts) <= 12")
    with pytest.raises(RelgraphError, match="'%d/%m/%Y'.* or .*'%m/%d/%Y'"):
        db.graph("texts(account, device, ts)")


def test_parsing_a_column_of_times_is_explained(db):
    with pytest.raises(RelgraphError, match="holds times already"):
        db.graph("t(account, device, try_strptime(ts, '%d/%m/%Y'))")


@pytest.mark.parametrize("time", ["TRY_CAST(ts AS TIMESTAMP)", "try_strptime(ts, '%m/%d/%Y')"])
@pytest.mark.parametrize("call", ["rings($path)", "node_degrees($path, within := '1000 days')"])
def test_a_conversion_that_loses_most_times_is_warned_of(db, time, call):
    as_text(db, "%d/%m/%Y")
    with pytest.warns(RelgraphWarning) as seen:
        db.sql(f"FROM {call}", params={"path": f"texts(account, device, {time})"})
    assert re.match(rf"{re.escape(time)} gives no time in \d+ of 912 rows", str(seen[0].message))


def test_creation_times_that_are_all_lost_do_not_blame_the_keys(db):
    with pytest.raises(RelgraphError, match="no row with both a key and a time"):
        db.graph(PATH).rings(created="t(account, TRY_CAST('31.01.2025 x' AS TIMESTAMP))")


def test_keys_that_lost_their_zeros_in_one_table_are_warned_of(db):
    path = f"{PATH} | t(account::INT::VARCHAR, device)[account BETWEEN '0001' AND $last]"
    assert len(db.graph(path, params={"last": "0002"}).degrees()) == 902
    with pytest.warns(RelgraphWarning, match='have 9 keys such as "1", which is not.*"0001"'):
        db.graph(path, params={"last": "0009"}).degrees()


def test_an_earlier_result_that_lost_its_zeros_is_warned_of(db):
    graph = db.graph(PATH)
    saved = graph.rings(1).select("ring_id, if(node = '0000', node, ltrim(node, '0')) AS node")
    with pytest.warns(RelgraphWarning, match='previous has 11 keys such as "50"'):
        graph.rings(previous=saved)


def test_a_path_with_its_columns_swapped_is_warned_of(db):
    assert len(db.graph(f"{PATH} | t(account, 'card' || device)").rings(1)) == 12
    with pytest.warns(RelgraphWarning, match="no start of t.'card'.* is a start of another path"):
        db.graph(f"{PATH} | t('card' || device, account)").rings()


def test_a_placeholder_among_several_paths_is_traced_to_its_own(db):
    with pytest.warns(RelgraphWarning, match=r"links 2 nodes in t\(account, 'N/A'\)"):
        db.graph(f"{PATH} | t(account, 'N/A')[device = 3]").degrees()


def test_the_summary_counts_the_rings_that_are_gone(db, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    db.sql("COPY t TO 't.csv'")
    db.graph(PATH).rings(1).to_parquet("saved.parquet")
    for condition, summary in (("true", "1 same."), ("device >= 0", "1 no longer listed.")):
        flags = ["-t", "t=t.csv", "--previous", "saved.parquet", "--min-size", "5"]
        assert main(["rings", f"{PATH}[{condition}]", *flags]) == 0
        assert f"Since previous: {summary}" in capsys.readouterr().err
