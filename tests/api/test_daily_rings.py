"""`rings(previous=…, verdicts=…)` from one day to the next."""

import runpy
import warnings
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from daily_shop import Shop, member, ring_with, verdicts

import relgraph
from relgraph import RelgraphError, RelgraphWarning
from relgraph._api.cli import main
from relgraph._api.cli.marketplace import CREATED, PATH
from relgraph._functions.stored_rings import ring_id

STORED = Path(__file__).with_name("stored_format")


@pytest.fixture
def shop():
    """Three rings of 20, 14 and 10, whose first day's result is the table `saved`."""
    shop = Shop()
    for ring, size in ((1, 20), (2, 14), (3, 10)):
        shop.join(ring, range(size))
    shop.rings().to_table("saved")
    with shop.db:
        yield shop


def id_of(shop, ring):
    return ring_with(shop.db.sql("FROM saved"), member(ring, 0))["ring_id"]


def next_day(shop, *marks, **options):
    """Replace `saved`, and give a function from a ring's number and a place to its row."""
    given = verdicts(*marks) if marks else None
    table = shop.rings(previous="saved", verdicts=given, **options).to_arrow_table()
    shop.db.register("frame", table).sql("CREATE OR REPLACE TABLE saved AS FROM frame")
    rows = {row["node"]: row for row in table.to_pylist()}
    assert len(rows) == len(table)
    assert len({(row["ring"], row["ring_id"]) for row in rows.values()}) == len(
        {row["ring_id"] for row in rows.values()}
    )
    return lambda ring, place=0: rows.get(member(ring, place))


def test_ten_days_of_a_shop():
    shop = Shop(accounts=3_000, rings=6, path=PATH)
    for ring, size in ((1, 15), (2, 12), (3, 14), (4, 10), (5, 24), (6, 12)):
        shop.join(ring, range(size))
    for table in ("logins", "coupons"):
        shop.db.sql(f"CREATE TABLE all_{table} AS FROM {table}; DELETE FROM {table}")

    def rows_until(day):
        for table in ("logins", "coupons"):
            until = f"TIMESTAMP '2025-05-20' + INTERVAL {day} DAY"
            shop.db.sql(f"CREATE OR REPLACE TABLE {table} AS FROM all_{table} WHERE ts < {until}")

    rows_until(1)
    shop.rings().to_table("saved")
    ids = {ring: id_of(shop, ring) for ring in range(1, 7)}
    groups = "SELECT list(node ORDER BY node)::VARCHAR, ring_id FROM saved GROUP BY ring_id"
    size, unchanged = 15, 0
    for day, grown in enumerate((20, 30, 45, 60, 80, 110, 140, 170, 200), 2):
        before = dict(shop.db.sql(groups).fetchall())
        rows_until(day)
        shop.join(1, range(size, size := grown))
        if day == 3:  # Rings 3 and 4 turn out to be one.
            shop.db.sql(
                f"UPDATE accounts SET created = created - INTERVAL 5 DAY + INTERVAL 42 MINUTE "
                f"WHERE id // 1000 = {member(4, 0) // 1000}"
            )
            shop.leave(4, range(10))
            shop.join(4, range(10), card=3)
        if day == 5:
            shop.leave(5, range(15, 24))
            shop.join(5, range(15, 24), card=7)
        if day == 7:
            shop.leave(6, [10, 11])
        if day == 8:
            shop.leave(6, [9])
            shop.join(6, [12])
        row = next_day(shop, (ids[2], "fine"))
        assert (row(1)["ring_id"], row(1)["status"], row(1)["size"]) == (ids[1], "grown", size)
        assert row(1)["ring"] is not None
        assert (row(2)["ring_id"], row(2)["status"], row(2)["ring"]) == (ids[2], "cleared", None)
        assert [row(ring)["ring_id"] for ring in (3, 5, 6)] == [ids[3], ids[5], ids[6]]
        assert row(4)["ring_id"] == ids[3 if day >= 3 else 4]
        assert row(3)["status"] == ("merged" if day == 3 else "same")
        assert {row(5)["status"], row(5, 20)["status"]} == {"split" if day == 5 else "same"}
        assert (row(5, 20)["ring_id"] == ids[5]) == (day < 5)
        assert row(6)["status"] == {7: "shrunk", 8: "changed"}.get(day, "same")
        for members, name in shop.db.sql(groups).fetchall():
            assert before.get(members, name) == name
            unchanged += members in before
    assert unchanged > 60


def test_a_cleared_ring_takes_no_rank_and_stays_cleared_without_its_verdict(shop):
    for marks in ([(id_of(shop, 1), " Fine")], []):
        row = next_day(shop, *marks, count=2)
        assert [row(ring)["ring"] for ring in (1, 2, 3)] == [None, 1, 2]
        assert (row(1)["status"], row(1)["size"]) == ("cleared", 20)
    assert next_day(shop, (id_of(shop, 1), "bad"))(1)["ring"] == 1


def test_an_old_verdict_does_not_clear_new_members_but_another_one_does(shop):
    fine = (id_of(shop, 1), "fine")
    next_day(shop, fine)
    shop.join(1, [20, 21])
    for status in ("grown", "same"):
        row = next_day(shop, fine)(1)
        assert (row["ring"], row["ring_id"], row["status"]) == (1, fine[0], status)
        assert row["reason"].endswith("gained members after it was cleared")
    assert next_day(shop, fine, fine)(1, 21)["status"] == "cleared"
    shop.join(1, [22])
    assert next_day(shop, fine, fine)(1)["outgrown_verdicts"] == 2
    next_day(shop)
    assert next_day(shop, fine)(1)["status"] == "cleared"


def test_a_cleared_ring_remembers_members_that_leave_the_graph(shop):
    fine = (id_of(shop, 1), "fine")
    shop.leave(1, range(20))
    row = next_day(shop, fine)(1, 19)
    assert (row["status"], row["size"], row["score"]) == ("cleared", 20, None)
    in_sql = shop.db.sql(f"FROM rings('{shop.path}', created := '{CREATED}', previous := 'saved')")
    assert ring_with(in_sql, member(1, 19)) == row
    shop.join(1, range(20))
    assert next_day(shop, fine)(1)["status"] == "cleared"


def test_the_members_of_a_bad_ring_count_as_known_bad(shop):
    members = [member(3, place) for place in range(10)]
    expected = shop.rings(known_bad=members).fetchall()
    marked = shop.rings(previous="saved", verdicts=verdicts((id_of(shop, 3), "bad")))
    assert [row[:7] for row in marked.fetchall()] == expected != shop.rings().fetchall()


def test_a_late_verdict_finds_an_unchanged_ring_that_fell_out_of_count(shop):
    name = id_of(shop, 3)
    assert next_day(shop, count=1)(3) is None
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        row = next_day(shop, (name, "fine"), count=1)(3)
    assert (row["ring_id"], row["status"]) == (name, "cleared")


def test_unknown_ids_and_conflicts_get_a_warning_that_shows_the_row(shop):
    name = id_of(shop, 1)
    with pytest.warns(RelgraphWarning, match=r"1 ring that previous lacks.*\(r0, bad\)"):
        next_day(shop, ("r0", "bad"))
    with pytest.warns(RelgraphWarning, match=rf"both fine and bad.*\({name}, fine\)"):
        assert next_day(shop, (name, "bad"), (name, "fine"))(1)["ring"] == 1
    with pytest.warns(RelgraphWarning, match='no node of previous, such as "-5"'):
        shop.rings(previous="SELECT 'r' AS ring_id, -5 AS node")


def test_mistakes_in_the_two_tables_are_named(shop):
    for options, message in [
        ({"verdicts": verdicts(("r1", "fine"))}, "verdicts needs previous"),
        ({"previous": "saved", "verdicts": verdicts(("r1", "ok"))}, r"the row \(r1, ok\)"),
        ({"previous": "saved", "verdicts": "saved"}, 'verdicts has no column "verdict"'),
        ({"previous": shop.db.sql("FROM accounts")}, 'previous has no column "ring_id"'),
        ({"previous": "savd"}, 'did you mean "saved"'),
        ({"previous": "SELECT 'r' AS ring_id, 'ann' AS node"}, '"ann", but .* type BIGINT'),
        ({"previous": 5}, "previous must be a table's name"),
        ({"previous": "SELECT unnest(['a', 'b']) AS ring_id, 1 AS node"}, '"1" in two rings'),
        ({"previous": "SELECT NULL AS ring_id, 1 AS node"}, "no ring_id in the row of the node"),
    ]:
        with pytest.raises(RelgraphError, match=message):
            shop.rings(**options)


def test_an_empty_past_makes_every_ring_new(shop, tmp_path):
    (tmp_path / "none.csv").write_text("ring_id,node,verdict\n")
    expected = [(*row, "new", None) for row in shop.rings().fetchall()]
    for empty in ([], pd.DataFrame(), tmp_path / "none.csv"):
        assert shop.rings(previous=empty, verdicts=empty).fetchall() == expected
    call = f"FROM rings('{shop.path}', created := '{CREATED}', previous := [], verdicts := [])"
    assert shop.db.sql(call).fetchall() == expected


def test_frames_and_sql_give_the_same_day(shop):
    marks = pa.table({"ring_id": [id_of(shop, 2)], "verdict": ["fine"]})
    saved, expected = shop.db.sql("FROM saved"), shop.rings(previous="saved", verdicts=marks)
    for previous in (saved, expected.df(), expected.pl().lazy()):
        again = shop.rings(previous=previous, verdicts=pl.from_arrow(marks))
        assert again.fetchall() == expected.fetchall()
    shop.db.connection.register("marks", marks)
    shop.db.connection.execute(
        f"CREATE OR REPLACE TABLE saved AS FROM rings('{shop.path}', created := '{CREATED}', "
        "previous := 'saved', verdicts := 'marks')"
    )
    assert shop.db.sql("FROM saved").fetchall() == expected.fetchall()


def test_a_new_ring_never_gets_the_id_of_an_earlier_one(shop):
    name = id_of(shop, 1)
    assert name == ring_id(str(member(1, place)) for place in range(20))
    shop.db.sql(f"DELETE FROM saved WHERE ring_id = '{name}'")
    shop.db.sql(f"UPDATE saved SET ring_id = '{name}' WHERE ring_id = '{id_of(shop, 2)}'")
    row = next_day(shop)
    assert (row(1)["status"], row(2)["ring_id"]) == ("new", name)
    assert row(1)["ring_id"] != name


ODD = "['', ' a ', '=1+1', '''=2', '@x', '-y', '007', '07', '1e10', 'NULL', 'a,\"b', 'é\n']"
KEYS = {
    "text": f"coalesce(({ODD})[greatest(0, {{0}} - {member(1, 0) - 1})], {{0}}::VARCHAR)",
    "zeros": "'00' || {0}",
    "large": "{0}::HUGEINT + 9223372036854775807",
    "near 2^63": "9223372036854775807 - {0}",
    "parts": "{{'shop': '=a, ''b', 'number': {0}}}",
}


@pytest.mark.parametrize(
    ("kind", "suffix"),
    [*((kind, "csv") for kind in KEYS), ("text", "parquet"), ("large", "parquet")],
)
def test_ids_and_keys_survive_a_file(kind, suffix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shop = Shop("shop.duckdb")
    shop.join(1, range(14))
    shop.join(2, range(10))
    key = KEYS[kind]
    shop.db.sql(f"CREATE TABLE p AS SELECT {key.format('account')} AS who, card FROM payments")
    shop.db.sql(f"CREATE TABLE a AS SELECT {key.format('id')} AS who, created FROM accounts")
    first = shop.db.graph("p(who, card)").rings(2, "a(who, created)")
    first.select("['007', '1e10'][ring] AS ring_id, node").to_table("first")
    shop.db.close()
    Path("marks.csv").write_text("ring_id,verdict\n007,fine\n")
    call = ["rings", "p(who, card)", "--created", "a(who, created)", "-d", "shop.duckdb", "-q"]
    assert main([*call, "--previous=first", "--verdicts=marks.csv", "-o", f"day.{suffix}"]) == 0
    with relgraph.connect("shop.duckdb") as db:
        found = db.graph("p(who, card)").rings(1, "a(who, created)", previous=f"day.{suffix}")
        assert set(found.aggregate("ring_id, status, count(node)").fetchall()) == {
            ("007", "cleared", 14),
            ("1e10", "same", 10),
        }
        assert not found.select("ring_id, node").except_(db.sql("FROM first")).fetchall()


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_the_first_stored_format_is_still_read(shop, suffix):
    """The files are a day of this shop: ring 1 is cleared, 2 outgrew a verdict, and 3 is bad."""
    shop.join(2, [14])
    found = shop.rings(previous=STORED / f"rings.{suffix}", verdicts=STORED / f"verdicts.{suffix}")
    rows = [ring_with(found, member(ring, 0)) for ring in (1, 2, 3)]
    assert [row["ring_id"] for row in rows] == [id_of(shop, ring) for ring in (1, 2, 3)]
    assert [(row["status"], row["outgrown_verdicts"]) for row in rows] == [
        ("cleared", None),
        ("same", 1),
        ("same", None),
    ]
    assert rows[2]["reason"].endswith("10 of them known to be bad")


def test_the_example_follows_its_rings_over_two_days(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["fraud_rings.py", str(tmp_path)])
    examples = Path(__file__).parents[2] / "examples"
    monkeypatch.syspath_prepend(examples)
    runpy.run_path(examples / "fraud_rings.py", run_name="__main__")
    found = pd.read_csv(tmp_path / "rings.csv").set_index("node")
    firsts = found.loc[[f"{name}-00" for name in ("pupil", "relay", "mule", "tester")]]
    assert list(firsts["status"]) == ["cleared", "same", "grown", "new"]
    assert list(firsts["size"]) == [18, 12, 20, 10]
    assert "pupil-00@school.example" in (tmp_path / "rings.html").read_text("utf-8")
