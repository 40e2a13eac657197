import sqlite3

import pytest
from path_answers import database, load, pairs, pointed_at, refusal, written_out

TPCH = {
    "region": "r_regionkey r_name",
    "nation": "n_nationkey n_name n_regionkey",
    "customer": "c_custkey c_name c_nationkey c_acctbal c_comment",
    "supplier": "s_suppkey s_name s_nationkey s_acctbal s_comment",
    "part": "p_partkey p_name p_type p_comment",
    "partsupp": "ps_partkey ps_suppkey ps_availqty ps_comment",
    "orders": "o_orderkey o_custkey o_orderstatus o_comment",
    "lineitem": "l_orderkey l_partkey l_suppkey l_linenumber l_comment",
}


def schema(**tables):
    return database(
        *(
            f"CREATE TABLE {name}({', '.join(f'{column} INT' for column in columns.split())})"
            for name, columns in tables.items()
        )
    )


def without_columns(text):
    return " -> ".join(step.partition("(")[0] for step in text.split(" -> "))


def readings(connection, text):
    listed = refusal(connection, text).partition("Write the one you mean:\n")[2]
    return {line.strip() for line in listed.splitlines()}


@pytest.mark.parametrize(
    "text",
    [
        "customer(c_custkey, c_custkey) -> orders(o_custkey, o_orderkey)"
        " -> lineitem(l_orderkey, l_partkey) -> part(p_partkey, p_partkey)",
        "supplier(s_suppkey, s_nationkey) -> nation(n_nationkey, n_regionkey)"
        " -> region(r_regionkey, r_regionkey)",
        "customer(c_custkey, c_nationkey) -> supplier(s_nationkey, s_suppkey)",
        "supplier(s_suppkey, s_suppkey) -> partsupp(ps_suppkey, ps_partkey)",
        "partsupp(ps_suppkey, ps_partkey) -> part(p_partkey, p_partkey)",
        "lineitem(l_orderkey, (l_partkey, l_suppkey))"
        " -> partsupp((ps_partkey, ps_suppkey), (ps_partkey, ps_suppkey))",
        "orders(o_orderkey, o_orderkey) -> lineitem(l_orderkey, (l_partkey, l_suppkey))"
        " -> partsupp((ps_partkey, ps_suppkey), ps_suppkey) -> supplier(s_suppkey, s_suppkey)",
    ],
)
def test_tpch_names_join(text):
    assert written_out(schema(**TPCH), without_columns(text)) == text


@pytest.mark.parametrize(
    ("tables", "text"),
    [
        (
            {"customers": "id", "orders": "id customer_id"},
            "customers(id, id) -> orders(customer_id, id)",
        ),
        (
            {"Category": "ID", "Item": "ItemID CategoryID"},
            "Item(ItemID, CategoryID) -> Category(ID, ID)",
        ),
        ({"people": "id", "pets": "id id_person"}, "pets(id, id_person) -> people(id, id)"),
        (
            {"movies": "movieid", "tags": "movieid tag"},
            "movies(movieid, movieid) -> tags(movieid, tag)",
        ),
        ({"statuses": "id", "jobs": "id status"}, "jobs(id, status) -> statuses(id, id)"),
        ({"papers": "id", "writes": "author paper"}, "writes(author, paper) -> papers(id, id)"),
        (
            {"dim_store": "store_sk", "sales": "store_sk item_sk"},
            "sales(item_sk, store_sk) -> dim_store(store_sk, store_sk)",
        ),
        (
            {"products": "productCode", "lines": "id productCode"},
            "lines(id, productCode) -> products(productCode, productCode)",
        ),
        (
            {"users": "id store_id", "carts": "id user_id store_id"},
            "carts(id, user_id) -> users(id, id)",
        ),
    ],
)
def test_naming_habits_join(tables, text):
    assert written_out(schema(**tables), without_columns(text)) == text


@pytest.mark.parametrize("column", ["unit_price", "id", "name", "zip_code", "paid", "valid"])
def test_a_shared_name_that_is_no_key_never_joins(column):
    message = refusal(schema(cats=f"cat_id {column}", dogs=f"dog_id {column}"), "cats -> dogs")
    assert "no key joins cats to dogs" in message


def test_a_role_is_not_taken_for_a_table_that_exists():
    connection = schema(type="id", media_type="id", track="id media_type_id")
    assert "no key joins" in refusal(connection, "track -> type")


def test_declared_keys_come_before_names():
    connection = database("""
        CREATE SCHEMA hr;
        CREATE TABLE hr.staff(badge INT PRIMARY KEY, staff_id INT);
        CREATE TABLE hr.desks(floor INT, seat INT, PRIMARY KEY (floor, seat));
        CREATE TABLE hr.bookings(who INT REFERENCES hr.staff(BADGE), staff_id INT, f INT, s INT,
                                 FOREIGN KEY (f, s) REFERENCES hr.desks(floor, seat));
        CREATE TABLE staff(other INT PRIMARY KEY)""")
    assert written_out(connection, "hr.staff -> hr.bookings -> hr.desks") == (
        "hr.staff(badge, badge) -> hr.bookings(who, (f, s))"
        " -> hr.desks((floor, seat), (floor, seat))"
    )


def test_each_reading_is_listed_and_runs():
    connection = schema(airports="id", routes="src_airport_id dst_airport_id stops")
    assert pointed_at(refusal(connection, "airports -> routes[stops = 0] -> airports")) == (
        "routes[stops = 0]"
    )
    listed = readings(connection, "airports -> routes[stops = 0] -> airports")
    assert listed == {
        f"airports(id, id) -> routes({a}_airport_id, {b}_airport_id)[stops = 0] -> airports(id, id)"
        for a, b in [("src", "dst"), ("dst", "src")]
    }
    assert all(written_out(connection, text) == text for text in listed)


def test_a_table_with_two_other_keys_cannot_end_a_path():
    assert readings(schema(**TPCH), "orders -> lineitem") == {
        f"orders(o_orderkey, o_orderkey) -> lineitem(l_orderkey, {end})"
        for end in ("l_partkey", "l_suppkey")
    }


def test_billions_of_readings_are_not_all_tried():
    connection = schema(airports="id", routes="src_airport_id dst_airport_id")
    assert "…" in readings(connection, " -> ".join(["airports", "routes"] * 32))


def test_written_columns_settle_their_neighbours():
    connection = schema(**TPCH)
    text = "lineitem(l_orderkey, (L_SUPPKEY, 2)) -> partsupp -> part"
    assert "partsupp((ps_suppkey, ps_partkey), ps_partkey)" in written_out(connection, text)
    text = "orders -> lineitem(l_orderkey, l_suppkey) -> partsupp"
    assert written_out(connection, text).endswith("partsupp(ps_suppkey, ps_partkey)")
    assert "no key joins" in refusal(connection, "orders(o_orderkey, o_custkey) -> part")


def test_an_inferred_key_of_the_wrong_type_is_reported():
    connection = database("CREATE TABLE users(id INT); CREATE TABLE carts(id INT, user_id TEXT)")
    assert "id is INTEGER and user_id is VARCHAR" in refusal(connection, "users -> carts")


def test_files_are_named_by_their_stems(tmp_path):
    (tmp_path / "customers.csv").write_text("id,name\n7,Ann\n8,Bo\n")
    (tmp_path / "orders.csv").write_text("id,customer_id\n1,007\n2,8\n")
    text = f"'{tmp_path}/customers.csv' -> '{tmp_path}/orders.csv'"
    assert pairs(database(), text) == {(8, 2)}


@pytest.mark.parametrize(
    ("folder", "text"),
    [
        (
            "chinook",
            "customer(customer_id, customer_id) -> invoice(customer_id, invoice_id)"
            " -> invoice_line(invoice_id, track_id) -> track(track_id, album_id)"
            " -> album(album_id, artist_id) -> artist(artist_id, artist_id)",
        ),
        (
            "chinook",
            "playlist_track(playlist_id, track_id) -> track(track_id, genre_id)"
            " -> genre(genre_id, genre_id)",
        ),
        (
            "northwind",
            "customers(customer_id, customer_id) -> orders(customer_id, order_id)"
            " -> order_details(order_id, product_id) -> products(product_id, category_id)"
            " -> categories(category_id, category_id)",
        ),
        (
            "northwind",
            "employees(employee_id, employee_id) -> employee_territories(employee_id, territory_id)"
            " -> territories(territory_id, region_id) -> regions(region_id, region_id)",
        ),
        (
            "imdb_5000",
            "person(person_id, person_id) -> movie_actor(person_id, movie_id)"
            " -> movie_director(movie_id, person_id)",
        ),
    ],
)
def test_public_schemas_join(data, folder, text):
    assert written_out(load(data / folder), without_columns(text)) == text


def test_chinooks_camel_case_names_join(data):
    source = sqlite3.connect(f"file:{data / 'chinook' / 'chinook.sqlite'}?immutable=1", uri=True)
    names = ["Customer", "Invoice", "InvoiceLine", "Track", "MediaType"]
    columns = {n: [row[1] for row in source.execute(f"PRAGMA table_info({n})")] for n in names}
    source.close()
    connection = schema(**{name: " ".join(columns[name]) for name in names})
    assert written_out(connection, " -> ".join(names)) == (
        "Customer(CustomerId, CustomerId) -> Invoice(CustomerId, InvoiceId)"
        " -> InvoiceLine(InvoiceId, TrackId) -> Track(TrackId, MediaTypeId)"
        " -> MediaType(MediaTypeId, MediaTypeId)"
    )


def test_the_tables_between_two_that_no_key_joins_are_named():
    connection = database(
        """CREATE TABLE customer(id INT, land_id INT); CREATE TABLE track(id INT, album_id INT);
           CREATE TABLE invoice(id INT, customer_id INT); CREATE TABLE album(id INT, land_id INT);
           CREATE TABLE line(invoice_id INT, track_id INT); CREATE TABLE island(id INT)"""
    )
    message = refusal(connection, "customer[id > 1] -> track")
    assert "but invoice and line lie between them" in message
    way = message.splitlines()[-1].strip()
    assert way == "customer[id > 1] -> invoice -> line -> track"
    assert "line(invoice_id, track_id)" in written_out(connection, way)
    assert "Columns of island: id" in refusal(connection, "customer -> island")
