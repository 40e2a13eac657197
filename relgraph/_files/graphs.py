"""GML, GraphML and NetworkX's edge lists, as tables.

Graph libraries would turn edges around, merge or refuse repeated ones, and insist on declarations.
Here each edge is one row, as it was written.
"""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from xml.etree import ElementTree

from relgraph._errors import RelgraphError
from relgraph._files.cells import Cells, Record, write_records
from relgraph._files.encoding import in_utf_8
from relgraph._files.source import Source

GRAPH_TABLES = {"edges": ("source", "target"), "nodes": ("id",)}

_GML_ITEM = re.compile(r'#.*|(\])|([^\s\[\]"]+)\s*(?:(\[)|"([^"]*)"|([^\s\[\]"]+))|\S')
_NETWORKX_EDGE = re.compile(r"(.+?)([ \t,;])\{('.*|)\}\s*")
_NETWORKX_ATTRIBUTE = re.compile(
    r"""'([^']*)': (?:np\.\w+\()?(?:None|'([^']*)'|"([^"]*)"|(\[.*?\]|\(.*?\)|\{.*?\}|[^,)]*))"""
)
_Items = Iterator[dict[str, str]]


def read_graph(source: Source) -> Cells:
    table = source.choose(list(GRAPH_TABLES)) if source.part else "edges"
    is_xml = b"<graphml" in source.head or source.suffix == ".graphml"
    items = (_graphml if is_xml else _gml)(source, table.removesuffix("s"))
    try:
        records = [([item.pop(name) for name in GRAPH_TABLES[table]], item) for item in items]
    except (SyntaxError, ValueError, KeyError) as error:
        fault = f"one of its {table} has no {error}" if isinstance(error, KeyError) else error
        raise RelgraphError(f"cannot read the graph in '{source.name}': {fault}") from error
    return write_records(GRAPH_TABLES[table], records)


def is_networkx_edge(line: str) -> bool:
    """Whether a line is like `1 2 {'weight': 3}`."""
    edge = _NETWORKX_EDGE.fullmatch(line)
    return edge is not None and (edge[2] == " " or edge[1].count(edge[2]) == 1)


def read_networkx_edges(source: Source) -> Cells:
    records: list[Record] = []
    with in_utf_8(source).open(encoding="utf-8") as file:
        for number, line in enumerate(file, 1):
            if (edge := _NETWORKX_EDGE.fullmatch(line)) and edge[1].count(edge[2]) == 1:
                found = _NETWORKX_ATTRIBUTE.findall(edge[3])
                records.append((edge[1].split(edge[2]), {n: "".join(text) for n, *text in found}))
            elif line.strip() and not line.startswith("#"):
                raise RelgraphError(
                    f"'{source.name}', line {number}: {line[:80]!r} is not two nodes and their "
                    "attributes; save the edges with a delimiter that no node's name holds"
                )
    return write_records(["", ""], records)


def _gml(source: Source, kind: str) -> _Items:
    """The attributes of each node or edge. Those in a nested list are named like `graphics.x`."""
    lists: list[str] = []
    item: dict[str, str] = {}
    for token in _GML_ITEM.finditer(in_utf_8(source).read_text(encoding="utf-8")):
        closes, key, opens, text, word = token.groups()
        if opens:
            lists.append(key)
        elif closes and lists:
            if lists == ["graph", kind]:
                yield item
                item = {}
            lists.pop()
        elif key and lists[:2] == ["graph", kind]:
            value = word or re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), text)
            item.setdefault(".".join([*lists[2:], key]), "" if word == "NAN" else value)
        elif not key and not token[0].startswith("#"):
            raise ValueError(f"unexpected {token[0]!r} at character {token.start():,}")
    if lists:
        raise ValueError(f'"{lists[-1]} [" is never closed; is the file complete?')


def _graphml(source: Source, kind: str) -> _Items:
    names: dict[str, str] = {}
    defaults: dict[str, str] = {}
    for _, element in ElementTree.iterparse(source.path):
        tag = element.tag.rpartition("}")[2]
        if tag == "hyperedge":
            raise ValueError("it has hyperedges; save them as a table of (edge, node)")
        if tag == "key" and element.get("for", "all") in (kind, "all"):
            key = element.get("id", "")
            name = element.get("attr.name", "label" if element.get("yfiles.type") else key)
            names[key] = f"{name}_1" if name in GRAPH_TABLES[f"{kind}s"] else name
            if (default := element.find("{*}default")) is not None:
                defaults[names[key]] = _text(default)
        elif tag == kind:
            data = {item.get("key", ""): _text(item) for item in element.findall("{*}data")}
            given = {names.get(key, key): text for key, text in data.items()}
            yield defaults | given | element.attrib
        if tag in ("node", "edge"):
            element.clear()


def _text(element: ElementTree.Element) -> str:
    return "".join(element.itertext()).strip()
