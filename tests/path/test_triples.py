import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from path_answers import database, pairs, pointed_at, refusal, resolved, written_out

from relgraph._path import DuckDBCatalog, foresee, resolve

TURTLE = """
@prefix ex: <http://example.org/> .
@prefix other: <http://example.org/other#> .
ex:ann a ex:Person ; ex:knows ex:bo ; other:knows ex:cy ; ex:likes ex:tea .
ex:rex a ex:Dog ; ex:likes ex:tea .
"""
EX = "http://example.org/"
FORMS = ["hop", "test", "/", "|", "^", "repeat", "constraint", "constraint"]


@pytest.fixture
def films():
    return database(
        """CREATE TABLE facts AS FROM (VALUES
           ('ann', 'P1', 'jaws', 1975), ('bo', 'P1', 'heat', 1995), ('sam', 'P2', 'jaws', 1975),
           ('max', 'P2', 'heat', 1995), ('jaws', 'P3', 'Q1', 1975), ('heat', 'P3', 'Q2', 1995)
           ) t(subject, predicate, object, year)""",
        """CREATE TABLE names AS FROM (VALUES
           ('P1', 'acted in'), ('P2', 'directed'), ('P3', 'genre'),
           ('Q1', 'Horror'), ('Q9', 'genre')
           ) t(id, label)""",
    )


def compose(first, second):
    return {(a, d) for a, b in first for c, d in second if b == c}


@st.composite
def routes(draw, triples, depth=3):
    """A route's text, and its pairs by the algebra of relations."""
    form = draw(st.sampled_from(FORMS if depth else FORMS[:2]))
    if form in ("hop", "test"):
        _, name, value = draw(st.sampled_from(triples))
        links = {(s, o) for s, p, o in triples if p == name and o is not None}
        if form == "hop":
            return name, links
        if value is None:
            return f"[^{name}]", {(o, o) for _, o in links}
        return f"[{name} = {value}]", {(s, s) for s, o in links if o == value}
    text, links = draw(routes(triples, depth - 1))
    if form == "^":
        return f"^({text})", {(b, a) for a, b in links}
    if form == "constraint":
        ends = sorted({end for _, end in links})
        values = draw(st.lists(st.sampled_from(ends), max_size=2)) if ends else []
        test = f"[{text}{' = ' * bool(values)}{'|'.join(map(str, values))}]"
        passing = {(a, a) for a, b in links if b in values or not values}
        other, more = draw(routes(triples, depth - 1))
        if draw(st.booleans()):
            return f"{test}/({other})", compose(passing, more)
        return f"({other}){test}", compose(more, passing)
    if form == "repeat":
        least = draw(st.integers(0, 2))
        most = draw(st.integers(max(least, 1), 2))
        powers = [{(n, n) for s, _, o in triples for n in (s, o) if n is not None}]
        for _ in range(most):
            powers.append(compose(powers[-1], links))
        return f"({text}){{{least},{most}}}", set().union(*powers[least:])
    other, more = draw(routes(triples, depth - 1))
    return f"(({text}){form}({other}))", links | more if form == "|" else compose(links, more)


nodes = st.integers(0, 5)
graphs = st.lists(
    st.tuples(nodes, st.sampled_from("pqr"), nodes | st.none()), min_size=4, max_size=16
)


@settings(max_examples=60)
@given(graphs, st.data())
def test_a_route_gives_the_pairs_that_relation_algebra_gives(db, triples, data):
    text, expected = data.draw(routes(triples))
    connection = db.connection
    connection.execute("CREATE OR REPLACE TABLE t(s INT, p TEXT, o INT)")
    connection.executemany("INSERT INTO t VALUES (?, ?, ?)", triples)
    assert pairs(connection, written_out(connection, f"t{{{text}}}")) == expected


def test_a_walk_stays_on_the_branch_where_it_began():
    rows = "(1, 'a', 2), (2, 'b', 3), (4, 'c', 2), (2, 'd', 5), (5, 'b', 6)"
    connection = database(f"CREATE TABLE t AS FROM (VALUES {rows})")
    assert pairs(connection, "t{a/b | c/d}") == {(1, 3), (4, 5)}
    assert pairs(connection, "t{a | c/(b | d/b)}") == {(1, 2), (4, 3), (4, 6)}
    assert pairs(connection, "t{a/b?}") == {(1, 2), (1, 3)}


def test_steps_stay_linear_in_the_rows():
    connection = database("CREATE TABLE t AS SELECT i s, 'in' p, -1 o FROM range(1000) r(i)")
    (path,) = resolved(connection, "t{(in/^in){1,3} | in}")
    assert max(len(connection.sql(step.sql)) for step in path.steps) <= 4 * 1000


@pytest.mark.parametrize("from_side", [False, True])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("facts{P1/^P2}", {("ann", "sam"), ("bo", "max")}),
        ("facts{acted_in/^directed}[year > 1980]", {("bo", "max")}),
        ("facts{'Acted in'[genre = horror]/^P2}", {("ann", "sam")}),
        ("facts{P1[^directed = max]}", {("bo", "heat")}),
        ("facts{[directed/genre = Horror]/P2}", {("sam", "jaws")}),
        ("facts{P1[^(P1|P2)[P2/P3 = Q2]]}", {("bo", "heat")}),
        ("facts{P1[^P2/P2/P3 = Q1]}[year > 1980]", set()),
        ("facts{P1[P3 = Q1|Q2]}", {("ann", "jaws"), ("bo", "heat")}),
        ("facts{P1} -> facts(subject, subject)[object = 'Q2'] -> facts{^P2}", {("bo", "max")}),
        ("facts(object, predicate, subject){P2}", {("jaws", "sam"), ("heat", "max")}),
    ],
)
def test_terms_constraints_and_filters(films, text, expected, from_side):
    assert pairs(films, text, labels="names", from_side=from_side) == expected


def test_a_node_that_passes_a_constraint_or_stays_in_place_is_one_route():
    rows = "(1, 'a', 2), (2, 'b', 3), (2, 'b', 4), (3, 'c', 5), (4, 'c', 5)"
    connection = database(f"CREATE TABLE t AS FROM (VALUES {rows})")
    for route, count in [("a[b/c = 5]", 1), ("[b]", 1), ("a|[b]", 2), ("a?", 6)]:
        (path,) = resolved(connection, f"t{{{route}}}")
        assert [len(connection.sql(step.sql)) for step in path.steps] == [count]


def test_foreseen_paths_are_resolved_without_a_query_each(films, caplog):
    texts = [f"facts{{P1[^P2/P2/P3 = {value}]}}" for value in ("Q1", "Q2")]
    catalog = DuckDBCatalog(films)
    foresee([*texts, "facts{"], catalog)
    with caplog.at_level("DEBUG", "relgraph"):
        steps = [resolve(text, catalog)[0].steps[0] for text in texts]
    assert len(caplog.records) == 1
    assert [films.sql(s.sql).fetchall() for s in steps] == [[("ann", "jaws")], [("bo", "heat")]]


def test_predicates_are_shown_by_label(films):
    shown = "facts(subject, predicate, object){'acted in'/[genre = Horror]/^directed}"
    assert written_out(films, "facts{P1[P3=Q1]/^P2}", labels="names") == shown


def test_a_label_that_two_predicates_share_is_not_shown_or_guessed(films):
    films.execute("UPDATE names SET label = 'made' WHERE id IN ('P1', 'P2')")
    assert written_out(films, "facts{P1}", labels="names").endswith("{P1}")
    assert "write one of P1, P2" in refusal(films, "facts{made}", labels="names")


@pytest.mark.parametrize(
    ("text", "place", "advice"),
    [
        ("facts{P1/^direct}", "direct", 'did you mean "directed"'),
        ("facts{P1[genre = Horor]}", "Horor", 'did you mean "Horror"'),
        ("facts{[P2/genre = Horor]/P1}", "Horor", 'no genre value "Horor"'),
        ("facts{P1[P2{9}[P3]{24}]}", "[P2{9}[P3]{24}]", "32 hops in a constraint"),
        ("facts(subject, predicate, year){P1[P2]}", None, "year::VARCHAR"),
        ("facts{P1}[yeer > 1]", "yeer > 1", 'did you mean "year"'),
        ("names{P1}", "names", "names(subject, predicate, object)"),
        ("facts(subject, predicate, year){P1|^P2}", None, "same kind of node"),
        ("facts(subject, predicate, year){P1/P2}", None, "year::VARCHAR"),
    ],
)
def test_a_mistake_in_a_route_is_pointed_at(films, text, place, advice):
    message = refusal(films, text, labels="names")
    assert pointed_at(message) == (place or text)
    assert advice in message


@pytest.mark.parametrize("columns", ["o, s, p", "TAIL, head, relation"])
def test_roles_are_found_by_name(columns):
    connection = database(f"CREATE TABLE t AS FROM (VALUES (2, 1, 7)) v({columns})")
    assert pairs(connection, "t{7}") == {(1, 2)}


@pytest.mark.parametrize("from_side", [False, True])
def test_an_empty_table_has_no_pairs(films, from_side):
    films.execute("DELETE FROM facts")
    assert pairs(films, "facts{P1/^P2}", from_side=from_side) == set()


def test_a_term_is_never_sql(films):
    films.execute("INSERT INTO facts VALUES ('a', $$x' OR true --$$, 'b', 0)")
    assert pairs(films, "facts{'x'' OR true --'}") == {("a", "b")}


def test_one_hop_can_have_a_weight(films):
    (path,) = resolved(films, "facts{^P2}", weight="year")
    assert sorted(films.sql(path.steps[0].sql).fetchall())[0] == ("heat", "max", 1995.0)
    assert "one step" in refusal(films, "facts{P1/^P2}", weight="year")
    assert "one hop" in refusal(films, "facts{P1?}", weight="year")


def test_iris_go_by_prefix_or_unambiguous_local_name(tmp_path):
    file = tmp_path / "pets.ttl"
    file.write_text(TURTLE)
    connection = database()
    for route, end in [
        ("ex:knows", "bo"),
        ("other:knows", "cy"),
        (f"<{EX}other#knows>", "cy"),
        ("[a = Person]/likes", "tea"),
        ("[rdf:type = ex:Person]/ex:likes", "tea"),
    ]:
        assert pairs(connection, f"'{file}'{{{route}}}") == {(f"{EX}ann", EX + end)}
    assert f"<{EX}knows>, <{EX}other#knows>" in refusal(connection, f"'{file}'{{knows}}")


def test_a_second_cursor_leaves_unseen_terms_to_the_callers_query(films):
    films.execute("CREATE TEMP TABLE hidden AS FROM facts")
    films.execute("BEGIN; INSERT INTO facts VALUES ('a', 'http://x/new', 'b', 0)")
    assert pairs(films, "facts{new}", from_side=True) == {("a", "b")}
    assert len(pairs(films, "hidden(1, 2, 3){acted_in}", labels="names", from_side=True)) == 2
    assert "hidden(subject, predicate, object)" in refusal(films, "hidden{P1}", from_side=True)
    with pytest.raises(Exception, match='"nope" is not exactly one predicate'):
        pairs(films, "facts{nope}", from_side=True)
