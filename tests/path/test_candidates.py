import pytest
from path_answers import database, pairs, written_out

from relgraph import RelgraphError
from relgraph._path import DuckDBCatalog, candidate_paths

SHOP = """
CREATE TABLE customers(id INT, city TEXT, age INT);
CREATE TABLE orders(id INT, customer_id INT, total DOUBLE);
CREATE TABLE lines(order_id INT, product_id INT, quantity INT);
CREATE SCHEMA "the stock";
CREATE TABLE "the stock".products(id INT, "brand name" TEXT);
CREATE TABLE gone(x INT); CREATE VIEW broken AS FROM gone; DROP TABLE gone
"""
FACTS = """
CREATE TABLE facts AS FROM (VALUES
  ('ann', 'http://a/wrote', 'p1'), ('bo', 'http://a/wrote', 'p1'),
  ('p1', 'http://a/in', 'kdd'), ('p2', 'http://b/in', 'box'), ('p3', 'http://b/in', 'bin')
) t(x, y, z);
CREATE TABLE names AS SELECT 'http://a/in', 'published in'
"""


def texts(connection, start, max_steps=3, limit=100, **options):
    catalog = DuckDBCatalog(connection)
    found = candidate_paths(start, catalog, max_steps=max_steps, limit=limit, **options)
    return [candidate.text for candidate in found.chosen]


def test_walks_follow_keys_and_end_where_rows_can_share():
    connection = database(SHOP)
    to_products = "orders(customer_id, id) -> lines(order_id, product_id)"
    expected = [
        "customers(id, city)",
        to_products,
        f'{to_products} -> "the stock".products(id, "brand name")',
    ]
    assert texts(connection, "customers") == expected
    assert texts(connection, "customers", max_steps=2) == expected[:2]
    assert [written_out(connection, text) for text in expected] == expected


def test_a_column_chooses_the_starts():
    connection = database("CREATE TABLE logins(account INT, device INT, ip TEXT)")
    assert texts(connection, "logins(ACCOUNT)") == [
        "logins(account, device)",
        "logins(account, ip)",
    ]
    assert len(texts(connection, "logins")) == 6


def test_predicates_are_chained_where_they_meet_and_named_briefly():
    connection = database(FACTS)
    found = texts(connection, "facts", labels="names")
    assert set(found) == {
        *(f"facts{{{back}{name}}}" for back in ("", "^") for name in ("wrote", "'published in'")),
        "facts{<http://b/in>}",
        "facts{^<http://b/in>}",
        "facts{wrote/'published in'}",
        "facts{^'published in'/^wrote}",
    }
    assert all(pairs(connection, text, labels="names") for text in found)


def test_the_inverse_of_a_predicate_is_not_walked_as_well():
    rows = "(1, 'wrote', 7), (2, 'wrote', 7), (7, 'x_by', 1), (7, 'x_by', 2), (7, 'in', 9)"
    connection = database(f"CREATE TABLE t AS FROM (VALUES {rows}) v(s, p, o)")
    routes = "wrote", "^wrote", "in", "^in", "wrote/in", "^in/^wrote"
    assert set(texts(connection, "t")) == {f"t{{{route}}}" for route in routes}


@pytest.mark.parametrize("card", ["card", "card_id"])
def test_a_column_named_for_its_table_is_an_end_if_it_repeats(card):
    connection = database(
        "CREATE TABLE accounts AS FROM range(3) r(id)",
        f"CREATE TABLE cards AS FROM (VALUES (0, 7), (1, 7), (2, 8)) v(account, {card})",
    )
    for start in ("accounts", "cards", None):
        assert f"cards(account, {card})" in texts(connection, start)
    connection.execute("DELETE FROM cards WHERE account = 0")
    assert texts(connection, "accounts") == []


def test_the_limit_is_shared_between_lengths():
    connection = database(
        "CREATE TABLE t AS SELECT 1 s, i p, unnest(range(i + 2)) o FROM range(20) r(i)"
    )
    assert [text.count("/") for text in texts(connection, "t", limit=8)] == [0] * 4 + [1, 1, 2, 2]


@pytest.mark.parametrize(
    ("start", "advice"),
    [
        ("custmers", 'did you mean "customers"'),
        ("customers(cty)", 'did you mean "city"'),
        ("customers(id, city)", r"table\(column\)"),
        ("customers -> orders", r"table\(column\)"),
    ],
)
def test_a_bad_start_is_refused(start, advice):
    with pytest.raises(RelgraphError, match=advice):
        texts(database(SHOP), start)
