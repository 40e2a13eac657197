"""The package's layers import downward only."""

import ast
from pathlib import Path

import relgraph

TOP_DOWN = [
    "_frontend",
    "_spark",
    "_functions",
    "_matching",
    "_path",
    "_files",
    "_algorithms",
    "_graphs",
]


def test_no_layer_imports_from_one_above_it():
    package, upward = Path(relgraph.__file__).parent, []
    for depth, layer in enumerate(TOP_DOWN):
        files = list((package / layer).rglob("*.py"))
        assert files, layer
        for file in files:
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                parts = (node.module or "").split(".") if isinstance(node, ast.ImportFrom) else []
                if parts[:1] == ["relgraph"] and set(parts[1:2]) & set(TOP_DOWN[:depth]):
                    upward.append(f"{file.relative_to(package)} imports {node.module}")
    assert not upward
