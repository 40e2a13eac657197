import pytest
from graph_builders import with_costs

import relgraph
from relgraph._api.cli import main
from relgraph._cost_model import CostModel
from relgraph._functions.suggest import suggest_paths
from relgraph._load import fetch
from relgraph._runtime import Job

PEOPLE = """
CREATE {} TABLE people AS
SELECT i AS id, 'team ' || i // 10 AS team, 'Earth' AS planet, 'name ' || i AS name,
       i // 2 AS desk_id
FROM range(100) r(i)
"""
EDGES = {"desk_id": 50, "team": 450, "planet": 4950}
EXPECTED = [(f"people(id, {column})", 100, edges) for column, edges in EDGES.items()]


def sizes(relation):
    return relation.select("path, nodes, edges").fetchall()


@pytest.mark.filterwarnings("error")
def test_keys_come_first_and_paths_that_link_nobody_are_not_listed(db):
    db.sql(PEOPLE.format(""))
    found = db.suggest_paths("people")
    assert found.columns == ["path", "steps", "nodes", "edges", "estimated", "score"]
    assert sizes(found) == EXPECTED
    assert [score > 0 for (score,) in found.select("score").fetchall()] == [True, True, False]
    assert sizes(db.suggest_paths("people", top=1)) == EXPECTED[:1]


def test_a_step_that_changes_nothing_is_left_out(db):
    db.sql(PEOPLE.format(""))
    db.sql(
        "CREATE TABLE desks AS SELECT i id, 'd' || i tag, 'r' || i // 4 room FROM range(50) r(i)"
    )
    longer = [path for path, _, _ in sizes(db.suggest_paths("people")) if "->" in path]
    assert longer == ["people(id, desk_id) -> desks(id, room)"]


def test_graphs_too_dear_to_count_are_estimated_and_say_so(db):
    db.sql("""CREATE TABLE t AS SELECT i % 3000 AS user_id, hash(i) % 100 AS item_id
              FROM range(9000) r(i)""")
    with with_costs(suggestion_dwarfing=0):
        ((path, edges, estimated),) = db.suggest_paths("t(user_id)").select("#1, #4, #5").fetchall()
    ((exact,),) = db.graph(path).degrees("exact").aggregate("sum(degree) // 2").fetchall()
    assert estimated
    assert edges == pytest.approx(exact, rel=0.15)


def test_large_tables_are_measured_on_a_sample_of_their_starts(db):
    db.sql("""CREATE TABLE orders AS
              SELECT i AS id, hash(i) % 4000 AS user_id FROM range(9000) r(i);
              CREATE TABLE lines AS SELECT i // 3 AS order_id, hash(-i) % 3000 AS item_id
              FROM range(27000) r(i)""")
    (exact,) = db.suggest_paths("orders(user_id)").fetchall()
    with with_costs(sampled_rows=0):
        (sampled,) = db.suggest_paths("orders(user_id)").fetchall()
    assert (exact[4], sampled[4]) == (False, True)
    assert sampled[2:4] != exact[2:4]
    assert sampled[2:4] == pytest.approx(exact[2:4], rel=0.15)
    assert sampled[5] == pytest.approx(exact[5], rel=0.05)


def test_paths_that_a_sample_cannot_measure_are_named(db):
    db.sql("""CREATE TABLE users AS
              SELECT i AS id, i % 2 AS zone_id, 'n' || i AS name FROM range(30000) r(i);
              CREATE TABLE shops AS
              SELECT i % 2 AS zone_id, i AS brand_id FROM range(90000) r(i)""")
    with with_costs(sampled_rows=0), pytest.warns(relgraph.RelgraphWarning) as caught:
        found = sizes(db.suggest_paths("users"))
    assert [path for path, _, _ in found] == ["users(id, zone_id)"]
    crowded, unlinked = (str(warning.message) for warning in caught)
    assert crowded.endswith("a large table: users(id, zone_id) -> shops(zone_id, brand_id)")
    assert unlinked.endswith("no link in a sample: users(id, name)")


def test_columns_beyond_the_candidates_are_counted_and_keys_are_measured_first(db):
    columns = ", ".join(f"'v' || i % {n + 2} AS c{n}" for n in range(6))
    db.sql(f"CREATE TABLE wide AS SELECT i AS id, {columns}, i % 9 AS team_id FROM range(50) r(i)")
    with pytest.warns(relgraph.RelgraphWarning, match=r"left out 5 paths .*=2: wide\(id, c1\)"):
        found = sizes(db.suggest_paths("wide", candidates=2))
    assert [path for path, _, _ in found] == ["wide(id, team_id)", "wide(id, c0)"]


def test_progress_counts_the_paths_and_a_long_search_says_so(db, monkeypatch):
    db.sql(PEOPLE.format(""))
    seen, load, job = [], fetch.load, Job(costs=CostModel(announced_seconds=0))

    def watched(*arguments):
        loaded = load(*arguments)
        seen.append((job.phase, job.progress))
        return loaded

    monkeypatch.setattr(fetch, "load", watched)
    job.run(lambda: suggest_paths(db.connection, "people"))
    assert seen == [(f"measuring path {n + 1} of 4", n / 4) for n in range(4)]
    assert [notice.split(";")[0] for notice in job.notices] == ["still measuring path 1 of 4"]


def test_without_a_start_paths_begin_at_every_kind_of_thing(db):
    db.sql(PEOPLE.format(""))
    db.sql("""CREATE TABLE facts AS SELECT i AS s, 'likes' AS p, i // 5 AS o FROM range(30) r(i);
              CREATE TABLE uses AS SELECT i AS person_id, i % 40 AS tool FROM range(80) r(i);
              CREATE VIEW broken AS SELECT id FROM people WHERE name::INT > 0""")
    with pytest.warns(relgraph.RelgraphWarning, match="left out broken"):
        found = sizes(db.suggest_paths())
    paths = {path for path, _, _ in found}
    assert paths >= {"facts{likes}", "uses(person_id, tool)", "people(id, team)"}
    assert len(paths) == len(found)
    assert sizes(db.sql("FROM suggest_paths()")) == found


def test_customers_who_bought_the_same_product_are_among_the_first_five(data):
    with relgraph.connect(data / "northwind") as db:
        paths = [path for path, _, _ in sizes(db.suggest_paths("customers", top=5))]
    assert "orders(customer_id, order_id) -> order_details(order_id, product_id)" in paths


def test_the_command_needs_no_start(tmp_path, capsys):
    (tmp_path / "logins.csv").write_text("account,device\na,x\nb,x\nc,y\n")
    assert main(["paths", "-d", str(tmp_path), "-f", "csv"]) == 0
    assert '"logins(account, device)",1,3,1,' in capsys.readouterr().out


def test_sql_gives_the_same_rows(db):
    db.sql(PEOPLE.format(""))
    expected = db.suggest_paths("people", top=3)
    for run in (db.sql, db.connection.sql):
        found = run("FROM suggest_paths('people', top := 3)")
        assert (found.columns, found.types) == (expected.columns, expected.types)
        assert found.fetchall() == expected.fetchall()


def test_sql_sees_temporary_and_uncommitted_tables_or_says_that_it_cannot(db):
    db.sql("BEGIN;" + PEOPLE.format("TEMP"))
    assert sizes(db.sql("FROM suggest_paths('people')")) == EXPECTED
    with pytest.raises(Exception, match=r"db\.suggest_paths"):
        db.connection.sql("FROM suggest_paths('people')").fetchall()


def test_a_path_that_cannot_be_read_is_left_out_with_a_warning(db):
    db.sql(PEOPLE.format(""))
    db.sql("CREATE VIEW badges AS SELECT id AS person_id, name::INT AS door_id FROM people")
    with pytest.warns(relgraph.RelgraphWarning, match=r"left out badges\(person_id, door_id\)"):
        assert sizes(db.suggest_paths("people")) == EXPECTED


@pytest.mark.parametrize("columns", ["x DOUBLE", "s TEXT, p TEXT, o TEXT"])
def test_no_candidates_give_no_rows(db, columns):
    db.sql(f"CREATE TABLE t({columns})")
    with pytest.warns(relgraph.RelgraphWarning, match="no path leads from t"):
        assert sizes(db.suggest_paths("t")) == []
    assert sizes(db.sql("FROM suggest_paths('t')")) == []


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("'peple'", 'did you mean "people"'),
        ("'people', max_steps := 0", "at least 1"),
        ("'people', max_step := 2", 'did you mean "max_steps"'),
    ],
)
def test_mistakes_in_sql_are_ours(db, arguments, advice):
    db.sql(PEOPLE.format(""))
    with pytest.raises(relgraph.RelgraphError, match=advice):
        db.sql(f"FROM suggest_paths({arguments})")


@pytest.mark.parametrize(
    ("folder", "start", "labels"),
    [("chinook", "customer", None), ("codex_s", "triples", "predicate")],
)
def test_every_suggestion_runs_and_has_the_size_given(data, folder, start, labels):
    with relgraph.connect(data / folder) as db:
        found = sizes(db.suggest_paths(start, top=5, labels=labels, candidates=12))
        assert len(found) == 5
        for path, nodes, edges in found:
            degrees = db.graph(path, labels=labels).degrees("exact")
            assert degrees.aggregate("count(*), sum(degree) // 2").fetchall() == [(nodes, edges)]
