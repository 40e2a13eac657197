import csv
import io
import json
from pathlib import Path

import duckdb
import pytest
from command import PATH, run, shop

FAILS_LATE = "SELECT if(range < 200000, range, error('late')) AS n FROM range(200001)"
KEYS = ["=1+1", "@SUM(A1)", "-2+3", "+A1", " =1", "-5", "+4412345", "-1.5e3", "a=b", "007"]
KEY_QUERY = f"SELECT unnest({KEYS}) AS key, -3 AS number"


@pytest.fixture(autouse=True)
def _in_a_shop(tmp_path, monkeypatch):
    shop(tmp_path, monkeypatch)


def stored(query):
    with duckdb.connect("shop.duckdb", read_only=True) as connection:
        return connection.execute(query).fetchall()


@pytest.mark.parametrize("suffix", ["csv", "tsv", "json", "jsonl", "parquet"])
def test_the_suffix_chooses_the_format(suffix):
    ran = run("degrees", PATH, "--output", f"it's.{suffix}")
    assert (ran.status, ran.out) == (0, "")
    assert stored(f"SELECT sum(degree) FROM 'it''s.{suffix}'") == [(8,)]


def test_a_file_is_replaced_only_when_told_and_keeps_its_permissions():
    (old := Path("out.csv")).write_text("old")
    old.chmod(0o600)
    assert "--overwrite" in run("degrees", PATH, "-o", old).err
    assert old.read_text() == "old"
    assert run("degrees", PATH, "-o", old, "--overwrite").status == 0
    assert old.read_text().startswith("node,degree")
    assert old.stat().st_mode & 0o777 == 0o600


def test_a_failed_save_leaves_the_old_file_and_no_other():
    Path("out.csv").write_text("old")
    before = sorted(Path().iterdir())
    assert run("sql", FAILS_LATE, "-o", "out.csv", "--overwrite").status == 2
    assert Path("out.csv").read_text() == "old"
    assert sorted(Path().iterdir()) == before


def test_the_database_is_never_the_output():
    ran = run(
        "sql", "FROM logins", "-d", "shop.duckdb", "-o", "shop.duckdb", "-f", "csv", "--overwrite"
    )
    assert ran.status == 2
    assert stored("SELECT count(*) FROM logins") == [(6,)]


def test_a_table_is_replaced_only_when_told_and_only_by_a_whole_one():
    into = ["--database", "shop.duckdb", "--into", "LOGINS"]
    assert "--overwrite" in run("degrees", PATH, *into).err
    assert run("sql", FAILS_LATE, *into, "--overwrite").status == 2
    assert stored("SELECT count(*) FROM logins") == [(6,)]
    assert run("degrees", "logins(account, device)", *into, "--overwrite").status == 0
    assert stored("SELECT sum(degree) FROM logins") == [(8,)]


@pytest.mark.parametrize("name", ["my ring", "a.b", 'x"; DROP TABLE logins; --'])
def test_the_name_of_a_table_stays_a_name(name):
    assert run("degrees", PATH, "-d", "shop.duckdb", "--into", name).status == 0
    assert set(stored("SELECT table_name FROM duckdb_tables()")) == {("logins",), (name,)}


def test_a_table_can_go_into_a_schema():
    run("sql", "CREATE SCHEMA fraud; SELECT 1", "-d", "shop.duckdb", "--into", "one")
    assert run("degrees", PATH, "-d", "shop.duckdb", "--into", "fraud.ring").status == 0
    assert stored("SELECT count(*) FROM fraud.ring") == [(5,)]


def test_a_new_database_stays_only_if_the_table_was_saved():
    into = ["--table", "t=logins.csv", "--database", "new.duckdb", "--into", "ring"]
    assert run("degrees", "t(account, nothing)", *into).status == 2
    assert not list(Path().glob("new.*"))
    assert run("degrees", "t(account, device)", *into).status == 0
    assert run("sql", "SHOW TABLES", "-d", "new.duckdb", "-f", "csv").out == "name\nring\n"


def test_reading_a_database_does_not_change_it():
    before = Path("shop.duckdb").read_bytes()
    assert (
        run("degrees", "t(account, device)", "-t", "t=logins.csv", "-d", "shop.duckdb").status == 0
    )
    assert Path("shop.duckdb").read_bytes() == before


def test_formulas_stay_text_in_csv():
    _, *rows = csv.reader(io.StringIO(run("sql", KEY_QUERY, "--format", "csv").out))
    assert rows == [["'" + key, "-3"] for key in KEYS[:5]] + [[key, "-3"] for key in KEYS[5:]]


def test_output_for_programs_keeps_keys_unchanged():
    assert [row["key"] for row in json.loads(run("sql", KEY_QUERY, "-f", "json").out)] == KEYS
    verbatim = run("sql", KEY_QUERY, "--format", "csv", "--verbatim").out
    assert [row["key"] for row in csv.DictReader(io.StringIO(verbatim))] == KEYS


def test_an_empty_result_keeps_its_shape():
    query = "SELECT 1 AS n WHERE false"
    assert json.loads(run("sql", query, "-f", "json").out) == []
    assert run("sql", query, "-f", "csv").out == "n\n"
    assert run("sql", query).out == "n\n-\n"


def test_a_table_for_people_says_what_it_left_out_and_spells_out_escapes():
    ran = run("sql", "SELECT chr(27) || '[2J' AS key FROM range(5)", "--max-rows", 1)
    assert ran.out.splitlines()[2:] == [
        r"\x1b[2J",
        "... and 4 more rows: see --max-rows or --output",
    ]


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet"])
def test_keys_of_128_bits_are_saved_whole(suffix):
    keys = [str(10**23 + step) for step in range(3)]
    path = f"(SELECT unnest({keys})::HUGEINT AS a, {keys[1]} AS b)(a, b)"
    assert run("neighbors", path, "--node", keys[0], "-o", f"out.{suffix}").status == 0
    if suffix == "parquet":
        assert stored("SELECT node, shared FROM 'out.parquet'") == [
            (k, keys[1:2]) for k in keys[1:]
        ]
    else:
        assert keys[2] in Path(f"out.{suffix}").read_text()


def test_a_sum_in_a_query_is_saved_as_a_number():
    assert run("sql", "SELECT sum(range) FROM range(4)", "-o", "out.parquet").status == 0
    assert stored("FROM 'out.parquet'") == [(6,)]


@pytest.mark.parametrize("flags", [("report", "-o"), ("rings", "--report")])
def test_a_page_is_not_saved_under_the_name_of_standard_output(flags):
    ran = run(flags[0], PATH, flags[1], "-")
    assert (ran.status, Path("-").exists()) == (2, False)
    assert "name a file" in ran.err
