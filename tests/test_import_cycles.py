"""No module imports itself by way of others, not even for a type checker."""

import ast

import networkx as nx
from package_source import MODULES, Module, imports_of


def cycles_among(modules):
    """The groups of modules that all import each other, directly or not."""
    imports = nx.DiGraph({module.name: imports_of(module) for module in modules})
    return [sorted(group) for group in nx.strongly_connected_components(imports) if len(group) > 1]


def test_the_package_has_no_import_cycle():
    assert cycles_among(MODULES.values()) == []


def test_an_import_inside_a_function_or_for_types_closes_a_cycle():
    first = Module("relgraph._api", "relgraph._api", ast.parse("import relgraph._graphs"))
    late, typed = (
        Module("relgraph._graphs", "relgraph._graphs", ast.parse(f"{head}: import relgraph._api"))
        for head in ("def late()", "if TYPE_CHECKING")
    )
    assert cycles_among([first, late]) == [["relgraph._api", "relgraph._graphs"]]
    assert cycles_among([first, typed]) == [["relgraph._api", "relgraph._graphs"]]
