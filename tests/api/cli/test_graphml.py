import networkx as nx
import pytest
from command import PATH, run, shop

ODD = """(VALUES ('<a & "b">', 'x'), ('é' || chr(1), 'x'), ('x', 'x'))(1, 2)"""


@pytest.fixture(autouse=True)
def _in_a_shop(tmp_path, monkeypatch):
    shop(tmp_path, monkeypatch)


def test_edges_are_saved_with_their_strengths():
    assert run("edges", PATH, "--link-weight", "jaccard", "-o", "links.graphml").status == 0
    graph = nx.read_graphml("links.graphml")
    assert not graph.is_directed()
    assert sorted(graph.edges(data="weight")) == [
        ("ann", "bob", 1.0),
        ("ann", "cy", 0.5),
        ("bob", "cy", 0.5),
        ("cy", "di", 0.5),
    ]
    assert graph.edges["ann", "bob"]["shared_count"] == 1


@pytest.mark.parametrize(
    ("kind", "edges"),
    [
        ("directed", {('<a & "b">', "x"), (r"é\x01", "x")}),
        ("bipartite", {(f"start:{key}", "end:x") for key in ('<a & "b">', r"é\x01", "x")}),
    ],
)
def test_keys_stay_text_and_sides_stay_apart(kind, edges):
    graph = nx.parse_graphml(run("edges", ODD, "--kind", kind, "--format", "graphml").out)
    assert graph.is_directed() == (kind == "directed")
    assert set(graph.edges) == edges


def test_a_graph_without_edges_is_still_graphml():
    assert not nx.parse_graphml(run("edges", PATH, "--min-shared", 5, "-f", "graphml").out)


def test_other_commands_refuse_graphml():
    ran = run("degrees", PATH, "--format", "graphml")
    assert ran.status == 2
    assert "use `relgraph edges" in ran.err
