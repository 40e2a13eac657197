import itertools
import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from command import PATH, run, shop

from relgraph._api.cli.commands import COMMANDS
from relgraph._functions import FUNCTIONS


@pytest.fixture(autouse=True)
def _in_a_shop(tmp_path, monkeypatch):
    shop(tmp_path, monkeypatch)


def rows(*arguments):
    ran = run(*arguments, "--format", "json")
    assert ran.status == 0, ran.err
    return json.loads(ran.out)


def nodes(*arguments):
    return sorted(row["node"] for row in rows(*arguments))


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.command)
def test_each_command_gives_the_rows_of_its_sql_function(function):
    samples = {"one": "cy", "many": "[ann, bob]"}
    needed = {p.name: samples.get(p.option.keys, "2") for p in function.parameters if p.required}
    flags = [word for name, value in needed.items() for word in (f"--{name}", value)]
    options = "".join(f", {name} := '{value}'" for name, value in needed.items())
    path, database = "logins(account, device)", ["--database", "shop.duckdb"]
    name, *variant = function.command.split()
    found = rows(name, path, *variant, *flags, *database)
    assert found or function.name == "rings"  # So few rows hold none.
    assert found == rows("sql", f"FROM {function.sql_name}('{path}'{options})", *database)


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_help_lists_each_command_and_each_of_its_options(command):
    assert f"\n  {command.name} " in run().out
    ran = run(command.name, "--help")
    assert ran.status == 0
    for parameter in itertools.chain(*command.options.values()):
        if parameter.choices or {bool, int, float, str} & set(parameter.types):
            assert f"--{parameter.name.replace('_', '-')}" in ran.out


def test_the_version_names_the_instruction_set(monkeypatch):
    monkeypatch.setenv("RELGRAPH_SIMD", "portable")
    assert re.match(r"relgraph \d\S+ \(portable, (no )?OpenMP", run("--version").out)


def test_the_result_is_a_table_and_the_summary_goes_to_standard_error():
    ran = run("degrees", PATH)
    assert ran.out.splitlines()[:3] == [
        "node  degree  estimated",
        "----  ------  ---------",
        "ann        2  false",
    ]
    assert ran.err == "5 nodes and 4 edges.\n"
    assert run("degrees", PATH, "--quiet").err == ""


def test_explain_is_prose_for_people():
    assert "5 nodes and 4 edges" in run("explain", PATH).out


def test_options_of_the_graph_are_flags():
    assert nodes("densest", PATH, "--max-fanout", 2) == ["cy", "di"]


@pytest.mark.parametrize(
    "given", ["ann,bob", "[ann, bob]", "few.csv", "SELECT unnest(['ann', 'bob'])"]
)
def test_nodes_are_a_list_a_file_or_a_query(given):
    Path("few.csv").write_text("node\nann\nbob\n")
    assert nodes("degrees", PATH, "--exclude", given) == ["cy", "di", "ed"]


@pytest.mark.parametrize(
    "source",
    [
        ["--table", "logins=logins.csv"],
        ["--database", "shop.duckdb"],
        ["--database", "."],
        ["--database", "shop.sqlite"],
    ],
    ids=" ".join,
)
def test_tables_come_from_files_folders_and_databases(source):
    with closing(sqlite3.connect("shop.sqlite")) as database, database:
        database.execute("CREATE TABLE logins(account, device)")
        lines = Path("logins.csv").read_text().split()[1:]
        database.executemany("INSERT INTO logins VALUES (?, ?)", (x.split(",") for x in lines))
    degrees = rows("degrees", "logins(account, device)", *source)
    assert [row["degree"] for row in degrees] == [2, 2, 3, 1, 0]


def test_a_named_file_without_a_header_keeps_its_first_row():
    Path("pairs.csv").write_text("ann,bob\ncy,di\n")
    found = nodes("degrees", "t(1, 2)", "--table", "t=pairs.csv", "--kind", "undirected")
    assert found == ["ann", "bob", "cy", "di"]


def test_ids_join_when_only_one_column_has_leading_zeros():
    Path("edges.csv").write_text("src,dst\n7,007\n8,7\n")
    found = rows("degrees", "'edges.csv'(src, dst)", "--kind", "undirected")
    assert {row["node"]: row["degree"] for row in found} == {"007": 1, "7": 2, "8": 1}


def test_limits_reach_duckdb():
    query = "SELECT current_setting('threads') AS t, current_setting('memory_limit') AS m"
    assert rows("sql", query, "--threads", 1, "--memory-limit", "1GiB") == [
        {"t": 1, "m": "1.0 GiB"}
    ]


def test_a_warning_is_a_plain_line_that_names_the_flag():
    Path("logins.csv").write_text(
        "account,device\n" + "".join(f"{n},unknown\n" for n in range(2000))
    )
    ran = run("densest", PATH)
    assert ran.status == 0
    assert re.match(r"warning: .*unknown.*\n.*--max-fanout", ran.err)


def test_a_suggested_path_runs():
    best = rows("paths", "logins", "--database", "shop.duckdb")[0]
    assert len(rows("degrees", best["path"], "--database", "shop.duckdb")) == best["nodes"]


def test_a_report_is_saved_as_a_page():
    assert run("report", PATH, "-o", "rings.html", "--title", "May rings").status == 0
    assert "May rings" in Path("rings.html").read_text()
    assert "--overwrite" in run("report", PATH, "-o", "rings.html").err


def test_the_demo_finds_the_planted_rings():
    ran = run("demo")
    counts = re.search(r"hold (\d+) of the (\d+) planted accounts, and (\d+) innocent", ran.out)
    found, planted, innocent = map(int, counts.groups())
    assert found >= 0.9 * planted
    assert innocent <= 0.2 * found


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["densets", PATH], 'did you mean "densest"'),
        (["densest"], "required: PATH"),
        (["--database", "shop.duckdb", "densest", PATH], "the command comes first"),
        (["densest", PATH, "--max_fanout", 2], 'did you mean "--max-fanout"'),
        (["densest", "a", "b"], "in quotes"),
        (["densest", PATH, "--method", "pel"], 'did you mean "peel"'),
        (["densest", PATH, "--max-fanout", "many"], "a whole number"),
        (["densest", "'logins.csv'(acount, device)"], 'did you mean "account"'),
        (["densest", "'login.csv'(a, b)"], 'did you mean "logins.csv"'),
        (["densest", PATH, "--table", "logins.csv"], "--table logins=logins.csv"),
        (["densest", PATH, "--database", "none.duckdb"], "no database or folder"),
        (["densest", PATH, "--database", "logins.csv"], "use --table logins=logins.csv"),
        (["densest", PATH, "--threads", 0], "at least 1"),
        (["densest", PATH, "--memory-limit", "lots"], "such as 4GB"),
        (["densest", PATH, "--into", "ring"], "give one with --database"),
        (["densest", PATH, "--output", "ring.xlsx"], "give --format"),
        (["densest", PATH, "--output", "none/ring.csv"], "cannot save"),
        (["neighbors", PATH], "required: --node"),
        (["sql", "SELEC 1"], "syntax error"),
        (["sql", "SELECT account::INT FROM 'logins.csv'"], "ann"),
        (["sql", "DROP TABLE logins", "--database", "shop.duckdb"], "read-only"),
        (["sql", "CREATE TABLE t(a INT)", "--output", "t.csv"], "no rows to save"),
    ],
)
def test_a_mistake_exits_with_2_and_the_fix(arguments, message):
    before = sorted(Path().iterdir())
    ran = run(*arguments)
    assert (ran.status, ran.out) == (2, "")
    assert ran.err.startswith("error: ")
    assert message in ran.err
    assert sorted(Path().iterdir()) == before
