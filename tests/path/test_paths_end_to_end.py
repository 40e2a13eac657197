"""The path language through the public API, against self-joins."""

import csv
import itertools
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import relgraph
from relgraph._quoting import quote_name, quote_text


def degrees_by_self_join(db, pairs):
    query = f"""
        WITH pairs(node, shared) AS (SELECT DISTINCT * FROM ({pairs}))
        SELECT a.node, count(DISTINCT b.node) - 1 FROM pairs a JOIN pairs b USING (shared)
        WHERE a.node IS NOT NULL AND b.node IS NOT NULL GROUP BY a.node"""
    return dict(db.connection.sql(query).fetchall())


def degrees_of_groups(groups):
    neighbors = defaultdict(set)
    for members in groups.values():
        for member in members:
            neighbors[member] |= members
    return {node: len(others) - 1 for node, others in neighbors.items()}


def degrees(db, path, **options):
    """Exact degrees, on which Python and SQL must agree."""
    found = dict(db.graph(path, **options).degrees("exact").select("node, degree").fetchall())
    named = "".join(f", {name} := {quote_text(value)}" for name, value in options.items())
    call = f"node_degrees({quote_text(path)}, method := 'exact'{named})"
    assert dict(db.sql(f"SELECT node, degree FROM {call}").fetchall()) == found
    return found


@pytest.mark.parametrize(
    ("folder", "path", "pairs"),
    [
        (
            "chinook",
            "customer -> invoice -> invoice_line -> track -> album -> artist",
            """SELECT customer_id, artist_id FROM invoice JOIN invoice_line USING (invoice_id)
               JOIN track USING (track_id) JOIN album USING (album_id)""",
        ),
        (
            "northwind",
            "customers -> orders -> order_details -> products[unit_price > 50]",
            """SELECT customer_id, product_id FROM orders JOIN order_details USING (order_id)
               JOIN products p USING (product_id) WHERE p.unit_price > 50""",
        ),
        (
            "codex_s",
            "triples{P737/(P69|P108)}",
            """SELECT a.subject, b.object FROM triples a JOIN triples b ON a.object = b.subject
               WHERE a.predicate = 'P737' AND b.predicate IN ('P69', 'P108')""",
        ),
    ],
)
def test_paths_on_public_data_equal_their_joins(data, folder, path, pairs):
    with relgraph.connect(data / folder) as db:
        expected = degrees_by_self_join(db, pairs)
        assert any(expected.values())
        assert degrees(db, path) == expected


def test_inferred_paths_on_tpch_equal_their_joins(tmp_path):
    generator = shutil.which("tpchgen-cli", path=Path(sys.executable).parent)
    if generator is None:
        pytest.skip("needs tpchgen-cli")
    arguments = ["parquet", "-s", "0.002", "--output-dir", tmp_path]
    subprocess.run([generator, *arguments], check=True, capture_output=True)
    bought = "FROM orders JOIN lineitem ON o_orderkey = l_orderkey"
    with relgraph.connect(tmp_path) as db:
        for end, key in [("part", "l_partkey"), ("partsupp", "(l_partkey, l_suppkey)")]:
            expected = degrees_by_self_join(db, f"SELECT o_custkey, {key} {bought}")
            assert degrees(db, f"customer -> orders -> lineitem -> {end}") == expected


def test_the_raw_film_export_links_costars_and_keywords(db, data):
    file = data / "imdb_5000" / "movie_metadata.csv"
    actors = [f"actor_{number}_name" for number in (1, 2, 3)]
    casts, films = defaultdict(set), defaultdict(set)
    with file.open(encoding="utf-8", newline="") as lines:
        for row in csv.DictReader(lines):
            casts[row["movie_imdb_link"]] |= {row[actor] for actor in actors if row[actor]}
            for keyword in filter(None, row["plot_keywords"].split("|")):
                films[keyword].add(row["movie_imdb_link"])
    costars = f"'{file}'(unnest([{', '.join(actors)}]), movie_imdb_link)"
    keywords = f"'{file}'(movie_imdb_link, unnest(string_split(plot_keywords, '|')))"
    assert degrees(db, costars) == degrees_of_groups(casts)
    assert degrees(db, keywords) == degrees_of_groups(films)


def test_a_route_with_states_links_as_its_pairs_do(db):
    db.sql("""CREATE TABLE t AS SELECT 'n' || hash(i) % 40 AS s, 'p' || i % 3 AS p,
                                       'n' || hash(-i) % 40 AS o FROM range(1, 70) r(i)""")
    pairs = """
        SELECT a.s, b.o FROM t a JOIN t b ON a.o = b.s WHERE a.p = 'p0' AND b.p = 'p1'
        UNION SELECT o, s FROM t WHERE p = 'p2'"""
    assert degrees(db, "t{p0/p1|^p2}") == degrees_by_self_join(db, pairs)


@pytest.mark.parametrize(
    "name", ['a"b', "it's", "a b.c", "x); DROP TABLE kept; --", "-> | [{", "$rows ${x} {0} %s", "é"]
)
def test_hostile_names_stay_names(db, name):
    table, start, end = (quote_name(name + suffix) for suffix in ("", "1", "2"))
    db.sql(f"CREATE TABLE kept(x INT); CREATE TABLE {table}({start} INT, {end} TEXT)")
    db.sql(f"INSERT INTO {table} VALUES (1, 'a'), (2, 'a'), (3, {quote_text(name)})")
    path = f"{table}({start}, ({end}, upper({end})))[{end} IN ('a', {quote_text(name)})]"
    assert degrees(db, path) == {1: 1, 2: 1, 3: 0}
    assert db.sql("FROM kept").fetchall() == []


@pytest.mark.parametrize(
    "condition", ["true; DROP TABLE t", "true); DROP TABLE t; --", "false) UNION (SELECT 1, 2"]
)
def test_a_filter_is_never_a_second_statement(db, condition):
    db.sql("CREATE TABLE t AS SELECT 1 a, 2 b")
    path = f"t(a, b)[{condition}]"
    with pytest.raises(relgraph.RelgraphError, match=r"\^"):
        db.graph(path).degrees()
    with pytest.raises(relgraph.RelgraphError, match=r"\^"):
        db.sql(f"FROM node_degrees({quote_text(path)})")
    assert db.sql("FROM t").fetchall() == [(1, 2)]


def test_sql_functions_join_a_ctes_text_keys_as_text(db):
    db.sql("CREATE TABLE logins AS FROM (VALUES (1, 7), (2, 8), (3, 8)) t(account, device)")
    rows = db.sql("""
        WITH makers(id, maker) AS (VALUES ('007', 'x'), ('8', 'x'), ('n/a', 'x'))
        SELECT node FROM node_degrees('logins(account, device) -> makers(id, maker)')""")
    assert sorted(itertools.chain(*rows.fetchall())) == [2, 3]


def test_a_folders_table_is_read_with_the_steps_own_keys(tmp_path):
    (tmp_path / "likes.csv").write_text("Ann,tea\nbo7,x\ncy8,tea\n")
    (tmp_path / "kg.ttl").write_text("@prefix e: <http://e/> . e:a e:p e:c . e:b e:p e:c .")
    with relgraph.connect(tmp_path) as db:
        assert degrees(db, "likes(1, 2)[likes.column1 = 'tea']") == {"Ann": 1, "cy8": 1}
        assert degrees(db, "kg{e:p}") == {"http://e/a": 1, "http://e/b": 1}
        hidden = "WITH kg AS (FROM main.kg LIMIT 1) FROM node_degrees('kg(subject, object)')"
        assert len(db.sql(hidden)) == 1
