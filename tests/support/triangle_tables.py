"""Graphs of the public API, from lists of pairs and from the public data."""

import numpy as np
import pyarrow as pa

import relgraph


def database_of(pairs):
    """A database with the table `pairs(a, b)`, and `w` if the pairs have a third part."""
    db = relgraph.connect()
    columns = np.array(list(pairs) or np.empty((0, 2)), np.int64).T
    db.connection.from_arrow(pa.table(dict(zip("abw", columns, strict=False)))).to_table("pairs")
    return db


def graph_of(pairs, kind="undirected", **options):
    return database_of(pairs).graph("pairs(a, b)", kind=kind, **options)


def public_graph(data, name, path="edges(src, dst)", kind="undirected"):
    return relgraph.connect(data / name).graph(path, kind=kind)


def column(relation, name):
    """A column as a dict by node."""
    return dict(relation.project(f"node, {name}").fetchall())
