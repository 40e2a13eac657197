"""Keys that would merge, split or link by accident are kept apart, refused or warned of."""

import warnings

import pytest

from relgraph import RelgraphError, RelgraphWarning

BIG = 2**60


@pytest.fixture(params=["python", "sql", "cte"])
def degrees(request, db):
    """Degrees by the text of the node, from each front end."""

    def ask(path, **options):
        if request.param == "python":
            rows = db.graph(path, **options).degrees()
        else:
            arguments = "".join(f", {name} := '{value}'" for name, value in options.items())
            cte = "WITH t AS (FROM main.t) " * (request.param == "cte")
            rows = db.sql(f"{cte}FROM node_degrees($${path}$${arguments})")
        return dict(rows.project("node::VARCHAR, degree").fetchall())

    return ask


def table(db, rows, types="a VARCHAR, b VARCHAR"):
    db.connection.execute(f"CREATE TABLE t({types})")
    db.connection.executemany("INSERT INTO t VALUES (?, ?)", rows)


@pytest.mark.parametrize(
    ("types", "large"),
    [("a BIGINT, b DOUBLE", BIG), ("a INT, b FLOAT", 2**24), ("a DECIMAL(30), b DOUBLE", -BIG)],
)
@pytest.mark.parametrize("path", ["t(a, b)", "t(a, a) -> t(b, a)"])
def test_an_integer_that_a_float_would_round_is_refused(db, degrees, types, large, path):
    table(db, [(1, 2), (2, 1)], types)
    assert sorted(degrees(path, kind="undirected").values()) == [1, 1]
    db.connection.execute(f"INSERT INTO t VALUES ({large + 1}, 1)")
    with pytest.raises(RelgraphError, match=f"{large + 1} of a would be rounded"):
        degrees(path, kind="undirected")


@pytest.mark.parametrize("end", ["b", "(b, b)", "b::FLOAT"])
def test_nan_links_nobody(db, degrees, end):
    table(db, [("a", 1), ("b", 1), ("c", "nan"), ("d", "-nan")], "a VARCHAR, b DOUBLE")
    assert degrees(f"t(a, {end})") == {"a": 1, "b": 1}


def test_nan_links_nobody_in_a_table_that_only_the_query_sees(db):
    rows = "SELECT range AS a, if(range < 2, 1, 'nan'::DOUBLE) AS b FROM range(4)"
    found = db.sql(f"WITH u AS ({rows}) SELECT node FROM node_degrees('u(a, b)')")
    assert sorted(found.fetchall()) == [(0,), (1,)]


@pytest.mark.parametrize("kind", ["shared", "bipartite"])
@pytest.mark.parametrize("marker", ["", r"\N", "N/A", "None"])
def test_a_null_marker_that_links_is_warned_of(db, degrees, marker, kind):
    table(db, [("a", "x"), ("b", "x"), ("c", marker), ("d", marker)])
    with pytest.warns(RelgraphWarning, match="links 2 nodes; if it stands for a missing value"):
        degrees("t(a, b)", kind=kind)


def test_a_null_marker_that_joins_two_steps_is_warned_of(db, degrees):
    table(db, [("a", "NULL"), ("b", "NULL"), ("NULL", "x"), ("c", "NA"), ("d", "NA")])
    with pytest.warns(RelgraphWarning) as seen:
        assert degrees("t(a, b) -> t(a, b)") == {"a": 1, "b": 1}
    assert [str(each.message).split(";")[0] for each in seen] == [
        'the key "NULL" joins 2 different keys to the next step'
    ]


@pytest.mark.parametrize(
    ("one", "other"), [("17", "17.0"), ("100000", "1e+05"), ("-120", "-1.2E+2")]
)
@pytest.mark.parametrize("path", ["t(a, b)", "t(b, a)"])
def test_one_id_in_two_spellings_is_warned_of(db, degrees, one, other, path):
    table(db, [("a", one), ("b", one), ("b", other)])
    with pytest.warns(RelgraphWarning, match="are two keys") as seen:
        degrees(path)
    assert f'"{one}" and "{other}"' in str(seen[0].message)


def test_keys_that_only_look_doubtful_get_no_warning(db, degrees):
    ends = ["1", "1", "NA", "1.10", "2.0", "1.5e+00", "1e+99", "a+0"]
    table(db, [(f"n{number}", end) for number, end in enumerate(ends)])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(degrees("t(a, b)")) == len(ends)


@pytest.mark.parametrize(
    ("collation", "spelling", "found"),
    [
        ("NOCASE", "ÉVE", True),
        ("NOACCENT", "Eve", True),
        ("NFC", "E\N{COMBINING ACUTE ACCENT}ve", True),
        ("NOCASE", "Eve", False),
        ("C", "éve", False),
    ],
)
def test_a_node_is_named_under_its_columns_collation(db, degrees, collation, spelling, found):
    table(db, [("Éve", "x"), ("bo", "x"), ("cy", "x")], f"a VARCHAR COLLATE {collation}, b VARCHAR")
    assert ("Éve" not in degrees("t(a, b)", exclude=f"[{spelling}]")) == found


@pytest.mark.parametrize("path", ["t(a, b::DATE)", "t(a, a)[b > DATE '2024-01-01']"])
def test_numbers_used_as_dates_get_advice(db, path):
    table(db, [("a", 45356)], "a VARCHAR, b BIGINT")
    with pytest.raises(RelgraphError, match="1899-12-30"):
        db.graph(path).degrees()
