import datetime

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from path_answers import database, pairs, pointed_at, refusal, resolved, written_out

from relgraph import RelgraphError
from relgraph._path import DuckDBCatalog
from relgraph._path.resolver import find_table
from relgraph._quoting import quote_name

LOGINS = {(1, "a"), (2, "a"), (3, "b")}


@pytest.fixture
def shop():
    return database(
        "CREATE TABLE logins(account INT, device VARCHAR, seen TIMESTAMP)",
        """INSERT INTO logins VALUES (1, 'a', '2024-01-01 08:00'), (2, 'a', '2024-01-02 09:00'),
           (3, 'b', NULL), (NULL, 'b', NULL), (4, NULL, NULL)""",
        "CREATE TABLE devices AS FROM (VALUES ('a', 'x|y', [1, 2]), ('b', 'y', [])) t(id, tags, n)",
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("logins(account, device)", LOGINS),
        ('LOGINS ( "ACCOUNT" , Device )', LOGINS),
        ("logins(1, 2)", LOGINS),
        ("memory.main.logins(logins.account, (device))", LOGINS),
        ("(SELECT account a, device d FROM logins -- all\n)(a, d)", LOGINS),
        ("/* a /* nested */ -> */ logins(account, device) -- | more", LOGINS),
        ("logins(account, device)[account > 2 OR account < 2]", {(1, "a"), (3, "b")}),
        ("logins(account, device)[device IN ['b', ']'] -- it's ]\n]", {(3, "b")}),
        ("logins(account, device)[device <> $x$ ']; $$ $x$ AND device <> e'\\')']", LOGINS),
        ("logins(account | 4, device || '->')", {(5, "a->"), (6, "a->"), (7, "b->")}),
        ("logins(account, (SELECT max(id) FROM devices))[account = 1]", {(1, "b")}),
        ("logins(account, device) -> devices(id, id)[tags = 'y']", {(3, "b")}),
        ("logins(account, device) -> devices(id, unnest(n))", {(1, 1), (1, 2), (2, 1), (2, 2)}),
        ("devices(id, unnest(string_split(tags, '|')))", {("a", "x"), ("a", "y"), ("b", "y")}),
        ("devices(unnest(n), UNNEST(devices.n))", {(1, 1), (1, 2), (2, 1), (2, 2)}),
        ("devices(rowid, 10 * unnest(n) + length(id))", {(0, 11), (0, 21)}),
        ("devices(id, unnest(range(unnest(n))))", {("a", 0), ("a", 1)}),
        ("devices(id, (SELECT sum(x) FROM (SELECT unnest(n) x)))", {("a", 3)}),
        ("devices(id, unnest([NULL, tags]))[id = 'b']", {("b", "y")}),
        ("logins(account, (device, seen)) -> logins((device, seen), account)", {(1, 1), (2, 2)}),
    ],
)
def test_a_path_gives_its_pairs_and_so_does_its_resolved_text(shop, text, expected):
    assert pairs(shop, text) == expected
    assert pairs(shop, written_out(shop, text)) == expected
    assert pairs(shop, text, from_side=True) == expected


def test_a_key_of_several_parts_has_distinct_names_and_types(shop):
    text = "logins(account, (seen::DATE, seen, upper(device)))[account = 1]"
    (step,) = resolved(shop, text)[0].steps
    assert step.out_key.names == ("seen", "seen_2", "upper(device)")
    assert step.out_key.types == ("DATE", "TIMESTAMP", "VARCHAR")
    assert step.filtered
    day = datetime.date(2024, 1, 1)
    assert pairs(shop, text) == {(1, (day, datetime.datetime(2024, 1, 1, 8), "A"))}


def test_a_bar_separates_paths(shop):
    paths = resolved(shop, "logins(device,account)|devices(id,tags)->devices(tags,id)")
    assert [len(path.steps) for path in paths] == [1, 2]


def test_every_kind_of_table_can_be_a_step(shop, tmp_path):
    file = tmp_path / "it's.parquet"
    shop.sql("FROM logins").to_parquet(str(file))
    shop.execute("""
        CREATE VIEW a_view AS FROM logins; CREATE TEMP TABLE a_temp AS FROM logins;
        CREATE SCHEMA s; CREATE TABLE s.t AS FROM logins;
        ATTACH ':memory:' AS other; CREATE TABLE other.t AS FROM logins""")
    columns = {"account": [1, 2, 3], "device": ["a", "a", "b"]}
    frames = {"pd": pd.DataFrame, "pl": pl.DataFrame, "pa": pa.table}
    for name, frame in frames.items():
        shop.register(name, frame(columns))
    quoted = "'" + str(file).replace("'", "''") + "'"
    for table in ["a_view", "a_temp", "s.t", "other.t", *frames, quoted, f"'{tmp_path}/*.parquet'"]:
        assert pairs(shop, f"{table}(account, device)") == LOGINS


def test_reserved_words_are_names():
    connection = database('CREATE TABLE "order" AS SELECT 1 AS "from", 2 AS "to"')
    assert pairs(connection, "order(from, to)") == {(1, 2)}


@given(st.text("\"'.;-()[]{}|>/*$\\ \nxé", min_size=1, max_size=8))
def test_any_name_stays_a_name(name):
    table, column = quote_name("t" + name), quote_name(name)
    connection = database(f"CREATE TABLE {table} AS SELECT 1 AS {column}, [2] AS b")
    text = f"{table}({column}, unnest(b))[{column} > 0]"
    assert pairs(connection, text) == {(1, 2)}
    assert pairs(connection, written_out(connection, f"{table}(1, unnest(b))")) == {(1, 2)}


@pytest.mark.parametrize(
    ("text", "place", "advice"),
    [
        ("login(account, device)", "login", 'did you mean "logins"'),
        (
            "logins(acount, device)",
            "acount",
            'no column "acount" in logins; did you mean "account"',
        ),
        ("logins(account, upper(devise))", "upper(devise)", 'did you mean "device"'),
        ("logins(account, device)\n  [sen > now()]", "sen > now()", 'did you mean "seen"'),
        ("logins(account, 4)", "4", "has 3 columns"),
        ("logins(account, *)", "*", "several columns"),
        ("logins(account, device)[account >]", "account >", "syntax error"),
        ("logins(account, device)[nope(account)]", "nope(account)", "nope"),
        ("(SELECT x FROM logins)(a, b)", "(SELECT x FROM logins)", "cannot read the query"),
        ("(PIVOT logins ON device)(1, 2)", "(PIVOT logins ON device)", "cannot read the query"),
        ("logins(account, device) -> logins(account, seen)", "account", "write account::VARCHAR"),
        ("logins(device, account) -> devices(n, id)", "n", "write unnest(n)"),
        ("logins(device, account) -> logins((1, 2), 3)", "(1, 2)", "number of parts"),
        ("logins(account, device) | devices(id, tags)", "id", "start from one kind of node"),
    ],
)
def test_a_mistake_is_pointed_at_and_leaves_the_transaction_open(shop, text, place, advice):
    shop.execute("BEGIN; DELETE FROM devices")
    message = refusal(shop, text)
    assert pointed_at(message) == place
    assert advice in message
    assert shop.sql("FROM devices").fetchall() == []
    shop.execute("ROLLBACK")
    assert len(shop.sql("FROM devices")) == 2


@pytest.mark.parametrize("name", ["Device ID", "E-Mail"])
def test_a_column_that_needs_quotes_is_shown_with_them(shop, name):
    shop.execute(f'ALTER TABLE logins RENAME device TO "{name}"')
    message = refusal(shop, f"logins(account, {name.lower()})")
    assert pointed_at(message) == name.lower()
    assert f'write this column as "{name}"' in message


def test_a_table_in_another_schema_is_suggested(shop):
    shop.execute("CREATE SCHEMA sales; CREATE TABLE sales.cards(a INT, b INT)")
    assert 'did you mean "sales.cards"' in refusal(shop, "cards(a, b)")


@pytest.mark.parametrize("name", ["query", "self", "statements", "duckdb"])
def test_our_own_python_variables_are_not_tables(shop, name):
    assert f'no table "{name}"' in refusal(shop, f"{name}(a, b)")


def test_starts_and_ends_can_be_asked_to_be_one_id_space(shop):
    message = refusal(shop, "logins(account, device)", one_id_space=True)
    assert pointed_at(message) == "device"
    assert "bipartite" in message
    assert len(pairs(shop, "logins(account, account::DOUBLE)", one_id_space=True)) == 4


def test_keys_from_text_files_meet_as_text(shop, tmp_path):
    file = tmp_path / "edges.csv"
    file.write_text("src,dst\n1,007\n2,7\n7,1\n")
    view = f"CREATE VIEW edges AS FROM read_csv('{file}', types = ['BIGINT', 'VARCHAR'])"
    shop.execute(view)
    for edges in (f"'{file}'(src, dst)", "edges(src, dst)"):
        assert pairs(shop, f"{edges} -> {edges}") == {(2, "1"), (7, "007")}
        assert pairs(shop, edges, one_id_space=True) == {("1", "007"), ("2", "7"), ("7", "1")}


def test_a_file_without_its_quotes_keeps_its_keys(shop, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "keys.csv").write_text("a,b\n1e3,x\n1000,x\n")
    assert pairs(shop, "keys.csv(a, b)") == {("1e3", "x"), ("1000", "x")}
    shop.execute("CREATE SCHEMA keys; CREATE TABLE keys.csv AS SELECT 1 a, 2 b")
    assert pairs(shop, "keys.csv(a, b)") == {(1, 2)}


def test_a_weight_is_a_double_that_keeps_nulls(shop):
    (path,) = resolved(shop, "logins(account, unnest([device]))", weight="day(seen) * 2")
    rows = shop.sql(path.steps[0].sql)
    assert (rows.columns[-1], str(rows.types[-1])) == ("weight", "DOUBLE")
    assert sorted(rows.fetchall()) == [(1, "a", 2.0), (2, "a", 4.0), (3, "b", None)]


@pytest.mark.parametrize(
    ("text", "weight", "advice"),
    [
        ("logins(account, device)", "acount", 'did you mean "account"'),
        ("logins(account, device)", "1) AS x, (2", "closes nothing"),
        ("logins(account, device)", "", "missing"),
        ("logins(account, device)", 2.5, "as text"),
        ("logins(account, device) -> devices(id, tags)", "account || id", "one step"),
    ],
)
def test_a_bad_weight_is_refused(shop, text, weight, advice):
    assert advice in refusal(shop, text, weight=weight)


@pytest.mark.parametrize(
    "text", ["devices", '"main".devices', "(FROM devices)", "select id FROM devices -- both"]
)
def test_a_table_or_query_resolves_to_sql_that_follows_from(shop, text):
    assert len(shop.sql(f"FROM {find_table(text, DuckDBCatalog(shop)).sql} AS t")) == 2


@pytest.mark.parametrize("text", ["", "nope", "devices, logins", "FROM devices; DROP TABLE logins"])
def test_anything_else_is_no_table(shop, text):
    with pytest.raises(RelgraphError):
        find_table(text, DuckDBCatalog(shop)).columns()


class TestASecondCursor:
    def test_leaves_unseen_tables_to_the_callers_query(self, shop):
        shop.execute("CREATE TEMP TABLE hidden AS FROM logins")
        (path,) = resolved(shop, "hidden(account, device)", from_side=True)
        assert path.steps[0].in_key.types is None
        assert pairs(shop, "hidden(1, device)", from_side=True) == LOGINS

    def test_does_not_judge_by_a_table_that_is_shadowed(self, shop):
        shop.execute("CREATE TEMP TABLE devices AS SELECT 1 AS id, 2 AS extra")
        text = "logins(device, account) -> devices(id, id) -> devices(1, extra)"
        assert pairs(shop, text, from_side=True) == {("a", 2)}

    def test_never_lets_text_be_cast_to_a_number(self, shop):
        shop.execute("CREATE TEMP TABLE codes AS FROM (VALUES ('001', 'x'), ('2', 'y')) t(a, b)")
        assert pairs(shop, "logins(device, account) -> codes(a, b)", from_side=True) == {("a", "y")}

    def test_asks_for_columns_that_it_cannot_infer(self, shop):
        assert "hidden(in_column, out_column)" in refusal(shop, "devices -> hidden", from_side=True)

    def test_still_reports_syntax_errors(self, shop):
        assert pointed_at(refusal(shop, "hidden(a, b)[a >]", from_side=True)) == "a >"


def test_a_string_that_names_a_reader_does_not_make_types_guesses(db):
    path = "(SELECT 1 AS a, 7 AS b, 'read_csv(' AS note)(a, b) -> (SELECT '007' AS c, 2 AS d)(c, d)"
    with pytest.raises(RelgraphError, match="b is INTEGER and c is VARCHAR"):
        db.graph(path)
