"""The answer of `edges` as GraphML, which Gephi and graph libraries read."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from relgraph._functions import Answer
from relgraph._load import GraphSource
from relgraph._load.names import names_of_ids
from relgraph._runtime import current_job

_NOT_IN_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_EDGES_AT_ONCE = 1 << 16


def write_graphml(source: GraphSource, edges: Answer, path: Path) -> None:
    """A node's id is its key, after its side if bipartite. Its label is its name, or its key."""
    with path.open("w", encoding="utf-8") as file:
        file.writelines(_lines(source, edges))


def _for_xml(text: str) -> str:
    return _NOT_IN_XML.sub(lambda odd: repr(odd[0])[1:-1], text)


def _lines(source: GraphSource, edges: Answer) -> Iterator[str]:
    kind, numbering = source.spec.kind, source.load().nodes
    ids, places = np.unique((edges.columns["a"], edges.columns["b"]), return_inverse=True)
    keys = list(map(_for_xml, numbering.texts(ids)))
    named = zip(names_of_ids(source, numbering, ids), keys, strict=True)
    labels = [_for_xml(name) if name else key for name, key in named]
    if kind == "bipartite":
        roles = [block.role for block in numbering.blocks]
        sides = [role.via if role.side == "end" and len(roles) > 2 else role.side for role in roles]
        keys = [f"{sides[b]}:{key}" for b, key in zip(numbering.block_of(ids), keys, strict=True)]
    quoted = list(map(quoteattr, keys))
    types = {"shared_count": "long"} | (
        {} if edges.columns["weight"] is None else {"weight": "double"}
    )

    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    yield '<key id="label" for="node" attr.name="label" attr.type="string"/>\n'
    for name, type_name in types.items():
        yield f'<key id="{name}" for="edge" attr.name="{name}" attr.type="{type_name}"/>\n'
    yield f'<graph edgedefault="{"directed" if kind == "directed" else "undirected"}">\n'
    for name, label in dict(zip(quoted, labels, strict=True)).items():
        yield f'<node id={name}><data key="label">{escape(label)}</data></node>\n'
    data = "".join(f'<data key="{name}">{{}}</data>' for name in types)
    columns = [*places.reshape(2, -1), *(edges.columns[name] for name in types)]
    for first in range(0, len(columns[0]), _EDGES_AT_ONCE):
        current_job().check()
        rows = (column[first : first + _EDGES_AT_ONCE].tolist() for column in columns)
        for a, b, *values in zip(*rows, strict=True):
            yield f"<edge source={quoted[a]} target={quoted[b]}>{data.format(*values)}</edge>\n"
    yield "</graph>\n</graphml>\n"
