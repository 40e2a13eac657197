"""Everything public says what it takes and gives, and has an example that runs."""

import dataclasses
import doctest
import inspect
import runpy
from pathlib import Path

import pytest

import relgraph
from relgraph._functions import FUNCTIONS
from relgraph._help import Help
from relgraph._load import GRAPH_PARAMETERS, GraphSpec

PUBLIC = {
    name: found
    for name in relgraph.__all__
    if not (inspect.isclass(found := getattr(relgraph, name)) and issubclass(found, Exception))
}
PUBLIC |= {
    f"{owner}.{name}": member
    for owner in ("Database", "Graph", "Report", "Subgraph")
    for name, member in vars(PUBLIC[owner]).items()
    if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property))
}
PUBLIC["Graphs.refresh"] = relgraph.Graphs.refresh


def described(entries):
    return {name for names, text in entries.items() if text for name in names.split(", ")}


def run_example(documented, names):
    """The names after the example has run."""
    test = doctest.DocTestParser().get_doctest(Help.of(documented).example, names, "", None, 0)
    assert any(example.want for example in test.examples), "no example shows a result"
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
    return test.globs


@pytest.fixture(scope="module")
def shared():
    names = run_example(relgraph.Graph, {})
    with names["db"]:
        yield names


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = Help.of(PUBLIC[name]).example
    if example.startswith("Example:"):
        shared = {}
    elif "INSERT" in example:
        shared = run_example(relgraph.Graph, {})
    run_example(PUBLIC[name], shared)


def test_an_example_that_is_missing_or_wrong_fails():
    def bare():
        """No example."""

    def wrong():
        """One and one.

        Example:
            >>> 1 + 1
            3
        """

    with pytest.raises(AssertionError, match="no example"):
        run_example(bare, {})
    with pytest.raises(AssertionError, match="Expected"):
        run_example(wrong, {})


def test_every_option_and_attribute_is_described():
    for name, public in PUBLIC.items():
        told = Help.of(public)
        if inspect.isfunction(public):
            taken = inspect.signature(public).parameters.keys() - {"self"}
            assert described(told.options) == taken, name
        elif dataclasses.is_dataclass(public):
            fields = {each.name for each in dataclasses.fields(public) if each.name[0] != "_"}
            assert described(told.attributes) >= fields, name
    for parameters in (GRAPH_PARAMETERS, *(function.parameters for function in FUNCTIONS)):
        assert not [each.name for each in parameters if not each.option.help.endswith(".")]


def test_exactly_the_columns_that_a_function_can_give_are_described():
    spec = GraphSpec("", link_weight="count", node_weight={})
    arguments = {"previous": [], "around": [], "group_by": "given"}
    for function in FUNCTIONS:
        columns = function.columns_for(spec, arguments).keys() - {"given"}
        assert described(function.help.columns) == columns, function.name


def test_help_gives_the_allowed_values_and_the_default():
    for method in (relgraph.Graph.hubs, relgraph.Graphs.hubs):
        options = Help.of(method).options
        assert options["by"].endswith('One of "degree", "h_index". Default: "degree".')
        assert options["epsilon"].endswith("A number that is above 0 and below 1.")
    assert "In SQL it is `node_degrees`" in relgraph.Graph.degrees.__doc__


def test_the_manuals_reference_has_every_public_name_and_option():
    docs = Path(__file__).parents[1] / "docs"
    fill = runpy.run_path(str(docs / "reference_hook.py"))["on_page_markdown"]
    page = fill((docs / "reference.md").read_text("utf-8"))
    for name in relgraph.__all__:
        assert f"# {name}\n" in page
    for parameter in GRAPH_PARAMETERS:
        assert f"| `{parameter.name}` |" in page
    for function in FUNCTIONS:
        entry = page.partition(f"\n### {function.name}\n")[2].partition("\n#")[0]
        for name in [function.sql_name, *(each.name for each in function.parameters)]:
            assert f"`{name}`" in entry, function.name
