import contextlib

import pytest
from fuzz_parser import PIECES, check
from hypothesis import given, settings
from hypothesis import strategies as st
from path_answers import database, pointed_at, refusal, resolved

from relgraph import RelgraphError
from relgraph._errors import TooLargeError
from relgraph._path.scanner import Scanner
from relgraph._path.syntax import parse_paths

scraps = st.lists(st.sampled_from(PIECES), max_size=8).map("".join)


@pytest.fixture(scope="module")
def connection():
    return database("CREATE TABLE t AS SELECT 'a' AS a, 'b' AS b, 'e' AS e")


@pytest.mark.parametrize(
    ("text", "place", "advice"),
    [
        ("", "", "expected a table"),
        ("t(a, b) ->", "", "the text ends"),
        ("t(a, b) => t", "=", 'expected "->"'),
        ("t(a, b", "(", 'add ")"'),
        ("t(a, b]", "]", 'expected ")"'),
        ("t(a)", "(a)", "not 1 column"),
        ("t(a, b, e)", "e", "(a, (b, c))"),
        ("t(a, b, e, e)", "(a, b, e, e)", "(a, (b, c))"),
        ("t(a, )", "(a, )", "missing"),
        ("t(a, b)[]", "[]", "missing"),
        ("t(a, b)[a, b]", ",", "AND"),
        ("t[a](a, b)", "(", "columns first"),
        ("t(a, 'b)", "'", "never closed"),
        ("t(a, b) /* note", "/", "never closed"),
        ("t(a, `b`)", "`", "double quotes"),
        ('t(a, "")', '""', "cannot be empty"),
        ("t(a,\xa0b)", " ", r"'\xa0'"),
        ("t(a, '\0')", " ", r"'\x00'"),
        ("data/t.csv(a, b)", "/", "single quotes"),
        ("sign-ins(a, b)", "-", "double quotes"),
        ("my table(a, b)", "t", "double quotes"),
        ("read_csv('x')(a, b)", "read_csv('x')", "(SELECT * FROM read_csv('x'))"),
        ("t{a+}", "+", "{1,3}"),
        ("t{a{3,1}}", "{3,1}", "upper bound"),
        ("t{acted in}", "i", "quotes"),
        ("t{a[b > 1]}", ">", "after the braces"),
        ("t(a, b){a}", "(a, b)", "(subject, predicate, object)"),
    ],
)
def test_malformed_text_is_pointed_at(connection, text, place, advice):
    message = refusal(connection, text)
    assert pointed_at(message) == place
    assert advice in message


@pytest.mark.parametrize(
    "sql",
    [
        "true; DROP TABLE t",
        "true); DROP TABLE t; SELECT (1",
        "true) OR (true",
        "true) UNION ALL (SELECT 1, 2",
        "true UNION ALL SELECT 1, 2",
        "true --",
        "true /*",
        "a = e'\\'') OR (a = ''",
        "a = 1e'\\'' ) OR ( '",
        "a = $x$ $$ $x$) OR ($$ = $$",
    ],
)
@pytest.mark.parametrize("form", ["t(a, b)[{}]", "t(a, {})", "t{{b}}[{}]"])
@pytest.mark.parametrize("from_side", [False, True])
def test_a_filter_or_column_is_one_expression(connection, form, sql, from_side):
    refusal(connection, form.format(sql), from_side=from_side)
    assert len(connection.sql("FROM t")) == 1


@pytest.mark.parametrize(
    ("within", "beyond"),
    [
        (" -> ".join(["t(a, b)"] * 64), " -> ".join(["t(a, b)"] * 65)),
        (" | ".join(["t(a, b)"] * 64), " | ".join(["t(a, b)"] * 65)),
        ("t{b{8}/(b{7}){8}}", "t{((b{999999}){999999}){999999}}"),
        ("t{" + "|".join("b" * 1000) + "}", "t{" + "|".join("b" * 1001) + "}"),
        (f"t(a, {'(' * 63}b{')' * 63})", f"t(a, {'(' * 5000}b{')' * 5000})"),
        (f"t{{{'(' * 63}b{')' * 63}}}", f"t{{{'(' * 5000}b{')' * 5000}}}"),
        (f"t(a, '{'x' * 999_000}')", f"t(a, '{'x' * 1_000_000}')"),
    ],
    ids=["steps", "paths", "repeats", "terms", "nesting", "route nesting", "characters"],
)
def test_limits_are_stated_when_passed(connection, within, beyond):
    assert parse_paths(Scanner(within))
    with pytest.raises(TooLargeError, match=r"64|1,000") as raised:
        resolved(connection, beyond)
    assert len(str(raised.value)) < 400


def test_spark_quoting_has_backticks_and_backslashes():
    (path,) = parse_paths(Scanner(r"`a b`(`x``)`, y)[y = '\']']", spark_quoting=True))
    (step,) = path.steps
    assert step.table.parts == ("a b",)
    assert step.key_columns == ["x`)", "y"]
    assert step.condition.span.text == r"y = '\']'"


@settings(max_examples=500)
@given(scraps | st.text(max_size=20), st.sampled_from(["{}", "t{{{}}}", "t(a, {})"]))
def test_any_text_parses_or_is_refused(text, form):
    check(form.format(text))


@settings(max_examples=300)
@given(scraps, st.sampled_from(["{}", "t{{{}}}", "t(a, {})", "t[{}]", "({})(1, 2)"]), st.booleans())
def test_any_text_resolves_or_is_refused(connection, text, form, from_side):
    with contextlib.suppress(RelgraphError):
        assert resolved(connection, form.format(text), from_side=from_side)
