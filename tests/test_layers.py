"""The package's layers import downward only."""

import ast

import pytest
from package_source import MODULES, Module, imports_of

TOP_DOWN = {
    "relgraph": "_api _spark _functions _load _path _files _algorithms _planning _graphs",
    "relgraph._algorithms.dense": "groups planner strategies sampled directed exact metrics engine",
}


def within(name, package):
    return f"{name}.".startswith(f"{package}.")


@pytest.mark.parametrize("package", TOP_DOWN)
def test_no_layer_imports_from_one_above_it(package):
    layers, upward = [f"{package}.{layer}" for layer in TOP_DOWN[package].split()], []
    for depth, layer in enumerate(layers):
        modules = [module for name, module in MODULES.items() if within(name, layer)]
        assert modules, layer
        upward += [
            f"{module.name} imports {name}"
            for module in modules
            for name in imports_of(module)
            if any(within(name, higher) for higher in layers[:depth])
        ]
    assert not upward


@pytest.mark.parametrize(
    "source",
    [
        "import relgraph._api",
        "import os, relgraph._api as api",
        "from relgraph import _api",
        "from .. import _api",
        "from .._api import *",
        "def late():\n    import relgraph._api",
        "if TYPE_CHECKING:\n    from relgraph import _api",
    ],
)
def test_every_form_of_import_is_seen(source):
    module = Module("relgraph._graphs.csr", "relgraph._graphs", ast.parse(source))
    assert imports_of(module) == {"relgraph._api"}
