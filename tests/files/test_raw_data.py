"""Each raw file among the public data sets is the same graph as its Parquet table."""

import pytest

import relgraph

ACTORS = "unnest([actor_1_name, actor_2_name, actor_3_name])"
FIRST_ROW_OF_EACH_FILM = (
    "FROM (SELECT *, row_number() OVER () AS line FROM movie_metadata) "
    "QUALIFY line = min(line) OVER (PARTITION BY movie_imdb_link)"
)
SAME_GRAPH = [
    ("ca_grqc", "'{}/ca-GrQc.txt'(1, 2)", "edges(src, dst)", "undirected"),
    ("ego_facebook", "'{}/facebook_combined.txt.gz'(1, 2)", "edges(src, dst)", "undirected"),
    ("karate", "'{}/karate.mtx'(1, 2)", "edges(src, dst)", "undirected"),
    ("polbooks", "'{}/polbooks.gml'(source, target)", "edges(src, dst)", "undirected"),
    ("power_grid", "'{}/out.opsahl-powergrid'(1, 2)", "edges(src, dst)", "undirected"),
    (
        "umls",
        "'{}/train.txt'{{affects}}",
        "triples(subject, object)[predicate = 'affects' AND split = 'train']",
        "shared",
    ),
    ("umls", "'{}/train.txt'(1, 3)", "triples(subject, object)[split = 'train']", "undirected"),
    (
        "chinook",
        "'{0}/chinook.sqlite#Invoice'(CustomerId, InvoiceId)"
        " -> '{0}/chinook.sqlite#InvoiceLine'(InvoiceId, TrackId)",
        "invoice(customer_id, invoice_id) -> invoice_line(invoice_id, track_id)",
        "shared",
    ),
    (
        "imdb_5000",
        f"({FIRST_ROW_OF_EACH_FILM})({ACTORS}, movie_imdb_link)",
        "person(name, person_id) -> movie_actor(person_id, movie_id)",
        "shared",
    ),
]


@pytest.mark.parametrize(
    ("folder", "raw", "tables", "kind"), SAME_GRAPH, ids=[case[0] for case in SAME_GRAPH]
)
def test_a_raw_file_gives_the_degrees_and_optimum_of_its_table(data, folder, raw, tables, kind):
    with relgraph.connect(data / folder) as db:
        found, expected = db.graph(raw.format(data / folder), kind), db.graph(tables, kind)
        degrees = sorted(expected.degrees(method="exact").fetchall())
        assert degrees
        assert sorted(found.degrees(method="exact").fetchall()) == degrees
        best, optimum = found.densest(method="exact"), expected.densest(method="exact")
        assert (best.size, best.density) == (optimum.size, optimum.density)
