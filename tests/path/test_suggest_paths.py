import pytest
from graph_builders import with_costs

import relgraph

PEOPLE = """
CREATE {} TABLE people AS
SELECT i AS id, 'team ' || i // 10 AS team, 'Earth' AS planet, 'name ' || i AS name,
       i // 2 AS desk_id
FROM range(100) r(i)
"""
EDGES = {"team": 450, "desk_id": 50, "name": 0, "planet": 4950}
EXPECTED = [(f"people(id, {column})", 100, edges) for column, edges in EDGES.items()]


def sizes(relation):
    return relation.select("path, nodes, edges").fetchall()


@pytest.mark.filterwarnings("error")
def test_paths_that_link_nobody_or_everybody_come_last(db):
    db.sql(PEOPLE.format(""))
    found = db.suggest_paths("people")
    assert found.columns == ["path", "steps", "nodes", "edges", "estimated", "score"]
    assert sizes(found) == EXPECTED
    assert [score > 0 for (score,) in found.select("score").fetchall()] == [
        True,
        True,
        False,
        False,
    ]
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
        ("NULL", "needs a table"),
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
