"""The package's layers import downward only."""

import ast
from pathlib import Path

import pytest

import relgraph

TOP_DOWN = {
    "relgraph": "_api _spark _functions _load _path _files _algorithms _graphs",
    "relgraph._algorithms.dense": "groups solve auto sampled directed exact metrics engine",
}


@pytest.mark.parametrize("package", TOP_DOWN)
def test_no_layer_imports_from_one_above_it(package):
    folder = Path(relgraph.__file__).parents[1].joinpath(*package.split("."))
    layers, upward = TOP_DOWN[package].split(), []
    for depth, layer in enumerate(layers):
        files = [*folder.glob(f"{layer}/**/*.py"), *folder.glob(f"{layer}.py")]
        assert files, layer
        above = tuple(f"{package}.{higher}." for higher in layers[:depth])
        for file in files:
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom):
                    names = [f"{node.module}.{alias.name}." for alias in node.names]
                    upward += [(file.name, name) for name in names if name.startswith(above)]
    assert not upward
