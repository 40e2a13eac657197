"""Which format a file is in: by its content first, since names can lie."""

from __future__ import annotations

import re
from enum import Enum

Format = Enum("Format", "TEXT PARQUET JSON WORKBOOK SQLITE RDF GRAPH")
CONTAINERS = (Format.WORKBOOK, Format.SQLITE, Format.GRAPH)
"""The formats in which a file can hold several tables."""

FORMAT_OF_SUFFIX = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".psv", ".txt", ".dat"], Format.TEXT),
    **dict.fromkeys([".edges", ".edgelist", ".el", ".mtx"], Format.TEXT),
    **dict.fromkeys([".parquet", ".pq"], Format.PARQUET),
    **dict.fromkeys([".json", ".jsonl", ".ndjson"], Format.JSON),
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], Format.WORKBOOK),
    **dict.fromkeys([".sqlite", ".sqlite3"], Format.SQLITE),
    **dict.fromkeys([".nt", ".ttl"], Format.RDF),
    **dict.fromkeys([".gml", ".graphml"], Format.GRAPH),
}
_UNREAD_SUFFIXES = {
    ".adjlist": "adjacency list",
    ".metis": "METIS",
    ".tgf": "Trivial Graph Format",
    ".nq": "N-Quads",
    ".trig": "TriG",
    ".docx": "Word",
    ".npz": "NumPy",
    **dict.fromkeys([".yaml", ".yml"], "YAML"),
    **dict.fromkeys([".g6", ".s6"], "graph6"),
}
_BEGINNINGS: dict[bytes, Format | str] = {
    rb"PAR1\x15": Format.PARQUET,
    rb"SQLite format 3\0": Format.SQLITE,
    rb"\xd0\xcf\x11\xe0|PK\x03\x04": Format.WORKBOOK,  # Other zip files have been unpacked by then.
    rb"(?s)\s*(<.*)?<graphml\b": Format.GRAPH,
    rb"((Creator|Version|#).*\n)*\s*graph\s*\[\s": Format.GRAPH,
    rb"(?s)\s*(<.*)?<gexf\b": "GEXF",
    rb"(?i)\s*<(!doctype html|html|table)[\s>]": "HTML",
    rb"\s*<(\?xml|rdf:RDF)\s": "XML",
    rb"(?i)(%.*\n|\s)*\*(vertices\s+\d|network\s)": "Pajek",
    rb'(//.*\n|\s)*(strict\s+)?(di)?graph(\s+(\w+|".*"))?\s*\{': "Graphviz DOT",
    rb"(c(\s.*)?\n)*p\s+[a-z]+\s+\d+\s+\d+\s": "DIMACS",
    rb"(?i)dl[\s,]+n\s*[=\s]\s*\d": "UCINET DL",
    rb"(#.*\n)*LEDA\.GRAPH": "LEDA",
    rb"nodedef>": "GDF",
    rb"(?i)(--.*\n|/\*.*\n|\s)*(create table |insert into |pragma \w+=|set \w+ = )": "SQL",
    rb"(?s).{8}DUCK.\0\0\0": "DuckDB database",
    rb"ARROW1\0|FEA1\0|\xff\xff\xff\xff": "Arrow (Feather)",
    rb"Obj\x01": "Avro",
    rb"ORC[\0-\x08\x0b\x0c\x0e-\x1f]|ORC\n[\0-\x1f]": "ORC",
    rb"\x89HDF": "HDF5",
    rb"\x93NUMPY": "NumPy",
    rb"\x80[\x02-\x05]": "pickle",
    rb"MATLAB \d\.\d MAT": "MATLAB",
    rb"(RDX\d\n)?X\n\0": "R data",
    rb"%PDF-": "PDF",
    rb"7z\xbc\xaf": "7-Zip",
    rb"Rar!\x1a": "RAR",
    rb"version https://git-lfs": "Git LFS pointer",
}


def format_of(head: bytes, suffix: str) -> Format | str:
    """The format of a file with these first bytes, or its name if relgraph does not read it."""
    if suffix in _UNREAD_SUFFIXES:
        return _UNREAD_SUFFIXES[suffix]
    head = head.removeprefix(b"\xef\xbb\xbf")
    for beginning, found in _BEGINNINGS.items():
        if re.match(beginning, head):
            return found
    default = Format.JSON if re.match(rb'\s*(\[\s*)?\{\s*"', head) else Format.TEXT
    return FORMAT_OF_SUFFIX.get(suffix, default)
