"""GML, GraphML, Matrix Market and edge lists, as tools write them."""

import networkx as nx
import pytest
from saved import read, save

from relgraph import RelgraphError, connect

GRAPHML = """<?xml version="1.0"?>
<!-- a > b -->
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="w" for="edge" attr.name="weight" attr.type="int"><default>1.5</default></key>
  <key id="k" for="all" attr.name="kind"><default>plain</default></key>
  <key id="i" for="node" attr.name="id"/>
  <graph edgedefault="undirected">
    <node id="a"><data key="i">outer</data><graph><node id="b"/></graph></node>
    <edge source="b" target="a"><data key="w">2.5</data></edge>
    <edge source="b" target="a" directed="true"><data key="loose">x</data></edge>
    <edge source="c" target="a"><data key="k">odd</data></edge>
  </graph>
</graphml>"""
GML = """# A remark
Creator "someone"
graph
[
  node [ id 1 label "Köln &amp; ]Bonn[" graphics [ x 1.5 ] ]
  node [ id 2 label "Köln &amp; ]Bonn[" ]
  edge [ source 2 target 1 edge_weight 3 ]  # The same again:
  edge [ target 1 source 2 ]
  edge [source 3 target 1]
]"""
BANNER = "%%MatrixMarket matrix coordinate"


@pytest.mark.parametrize("name", ["g.graphml", "g.xml"])
def test_graphml_edges_come_as_stored_with_their_defaults(tmp_path, name):
    path = save(tmp_path, GRAPHML, name)
    assert read(path, select="source, target, weight, kind, loose").rows == [
        ("b", "a", 2.5, "plain", None),
        ("b", "a", 1.5, "plain", "x"),
        ("c", "a", 1.5, "odd", None),
    ]
    assert read(f"{path}#nodes").rows == [("b", "plain", None), ("a", "plain", "outer")]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("name", ["g.gml", "g.txt"])
def test_gml_edges_come_as_stored(tmp_path, name, encoding):
    path = save(tmp_path, GML.encode(encoding), name)
    assert read(path).rows == [(2, 1, 3), (2, 1, None), (3, 1, None)]
    assert read(f"{path}#nodes").rows == [(1, "Köln & ]Bonn[", 1.5), (2, "Köln & ]Bonn[", None)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.gml", "graph [ edge [ source 1 ] ]", "one of its edges has no 'target'"),
        ("g.gml", 'graph [ edge [ source 1 target 2 label "x ] ]', "unexpected"),
        ("g.graphml", GRAPHML[:-20], "cannot read the graph"),
        ("g.graphml", "<graphml><graph><hyperedge/></graph></graphml>", "hyperedges"),
        ("m.mtx", f"{BANNER} pattern general\n% 9 9 4\n1 2\n", "4 entries.*1 follow"),
        ("m.mtx", f"{BANNER} real general\n9 9 4\n1 2 3\n", "4 entries.*1 follow"),
        ("g.txt", "(0, 0) (0, 1) {}\n", "line 1.*not two nodes"),
    ],
    ids=range(7),
)
def test_a_damaged_graph_is_refused(tmp_path, name, content, message):
    with pytest.raises(RelgraphError, match=message):
        read(save(tmp_path, content, name))


@pytest.mark.parametrize("weight", ["", " 1", " 0.5"])
@pytest.mark.parametrize(
    "top",
    [
        f"{BANNER} real general\n%\n\n3 3 2\n",
        f"{BANNER} pattern general\n  3\t3\t2 \r\n",
        "%MatrixMarket matrix coordinate pattern general\n3 3 2\n",
        "\ufeff% matrixmarket MATRIX COORDINATE REAL GENERAL\n3 3 2\n",
        f"{BANNER} real general\n% 3 3 2\n",
        "3 3 2\n",
        "",
    ],
    ids=range(7),
)
def test_the_sizes_of_a_matrix_are_never_an_entry(tmp_path, top, weight):
    if (top, weight) == ("", " 1"):  # Nothing tells `2 1 1` from the sizes of one entry.
        weight = " 7"
    table = read(save(tmp_path, f"{top}2 1{weight}\n3 2{weight}\n", "m.mtx"), (1, 2))
    assert [row[:2] for row in table.rows] == [(2, 1), (3, 2)]


@pytest.mark.parametrize(
    ("symmetry", "added"),
    [("general", []), ("symmetric", [(1, 2, 5)]), ("skew-symmetric", [(1, 2, -5)])],
)
def test_a_symmetric_matrix_is_mirrored_on_request(tmp_path, symmetry, added):
    path = save(tmp_path, f"{BANNER} integer {symmetry}\n3 3 2\n2 1 5\n3 3 6\n", "m.mtx")
    assert read(path).rows == [(2, 1, 5), (3, 3, 6)]
    assert sorted(read(path, mirror=True).rows) == [*added, (2, 1, 5), (3, 3, 6)]


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_the_attributes_of_a_networkx_edge_list_are_columns(tmp_path, delimiter):
    graph = nx.DiGraph([("a", "b"), ("b", "c", {"note": "it's 1, 2", "weight": 2.5, "x": [1, 2]})])
    nx.write_edgelist(graph, tmp_path / "g.edgelist", delimiter=delimiter)
    table = read(tmp_path / "g.edgelist", (1, 2))
    assert table.columns == ["column0", "column1", "note", "weight", "x"]
    assert table.rows == [("a", "b", None, None, None), ("b", "c", "it's 1, 2", 2.5, "[1, 2]")]


def test_blank_nodes_belong_to_their_own_file(tmp_path):
    for folder in "ab":
        save(tmp_path, "_:x <a:p> _:y .\n_:y <a:p> _:x .\n", f"{folder}/g.nt")
    rows = read(tmp_path / "*" / "g.nt").rows
    assert len({subject for subject, _, _ in rows}) == 4
    assert set(read(tmp_path / "b" / ".." / "a" / "g.nt").rows) < set(rows)


@pytest.mark.parametrize(
    ("name", "content", "format_"),
    [
        ("g.txt", "% Made by Pajek\n*vertices 2\n*arcs\n1 2\n", "Pajek"),
        ("g.gexf", '<?xml version="1.0"?>\n<gexf xmlns="x">', "GEXF"),
        ("g.rdf", '<?xml version="1.0"?>\n<rdf:RDF>', "XML"),
        ("t.xls", "<html><table>", "HTML"),
        ("g.gv", 'digraph "G" {\na -> b;\n}', "Graphviz DOT"),
        ("g.col", "c a graph\np edge 2 1\ne 1 2\n", "DIMACS"),
        ("g.adjlist", "1 2 3\n2 3\n", "adjacency list"),
        ("t.sql", "-- dump\nCREATE TABLE t(a, b);", "SQL"),
        ("t.csv", b"ARROW1\0\0", "Arrow"),
        ("t.csv", "version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    ],
    ids=range(10),
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, format_):
    with pytest.raises(RelgraphError, match=f"does not read \\({format_}"):
        read(save(tmp_path, content, name))


def test_only_an_undirected_graph_gets_a_symmetric_matrix_as_stored(tmp_path):
    save(tmp_path, f"{BANNER} real symmetric\n2 2 1\n2 1 5\n", "m.mtx")
    with connect(tmp_path) as db:
        assert len(db.graph("m(1, 2)", "directed").edges().fetchall()) == 2
        in_sql = db.connection.sql("FROM graph_edges('m(1, 2)', kind := 'directed')")
        assert len(in_sql.fetchall()) == 2
        assert db.graph("m(1, 2)", "undirected", weight="column2").densest().density == 2.5
