"""Code outside `relgraph._graphs` asks a graph what it can do, never what class it is."""

import ast
import re

import pytest
from package_source import MODULES

GRAPH_CLASS = re.compile(r"\b(Shared|Explicit|Layered|Listed)Graph\b")


def class_tests(tree):
    """The lines that test for one of the graphs' classes."""
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Name("isinstance" | "issubclass"), args=[_, classes]):
                tested = classes
            case ast.MatchClass(cls=classes):
                tested = classes
            case ast.Compare(
                left=ast.Call(func=ast.Name("type")) | ast.Attribute(attr="__class__")
            ):
                tested = node
            case _:
                continue
        if GRAPH_CLASS.search(ast.unparse(tested)):
            yield node.lineno


def test_only_the_graphs_test_a_graphs_class():
    offenders = [
        f"{name}:{line}"
        for name, module in MODULES.items()
        if not f"{name}.".startswith("relgraph._graphs.")
        for line in sorted(class_tests(module.tree))
    ]
    assert not offenders, " ".join(offenders)


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ("isinstance(graph, SharedGraph)", 1),
        ("isinstance(graph, (int, graphs.ExplicitGraph))", 1),
        ("type(graph) is LayeredGraph", 1),
        ("match graph, 1:\n    case ListedGraph(), _: pass", 1),
        ("isinstance(SharedGraph(matching), int)", 0),
    ],
)
def test_every_form_of_class_test_is_seen(source, count):
    assert len(list(class_tests(ast.parse(source)))) == count
