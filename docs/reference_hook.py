"""An MkDocs hook that fills in reference.md from the table of functions and the docstrings."""

import inspect
import re
import textwrap

import relgraph
from relgraph._functions import FUNCTIONS
from relgraph._help import Help, allowed_values, shown_default

MARK = "<!-- reference -->"


def on_page_markdown(markdown, **_):
    return markdown.replace(MARK, "\n\n".join(blocks())) if MARK in markdown else markdown


def blocks():
    yield table(
        ["Method", "SQL function", "Command", "Gives"],
        [[f"[`{f.name}`](#{f.name})", *other_names(f), f.help.summary] for f in FUNCTIONS],
    )
    yield from entry("## Graph", Help.of(relgraph.Graph))
    yield from entry(
        "## Options of a graph", Help.of(relgraph.Database.graph), "`db.graph(path, …)`"
    )
    yield "## Questions"
    for function in FUNCTIONS:
        sql, command = other_names(function)
        names = f"`graph.{function.name}()` in Python, {sql} in SQL, and the command {command}."
        yield from entry(f"### {function.name}", function.help, names, function.parameters)
    yield "## Other methods of a graph"
    yield from methods(relgraph.Graph, but=[function.name for function in FUNCTIONS])
    yield from entry("## connect", Help.of(relgraph.connect))
    yield from entry("## Database", Help.of(relgraph.Database))
    yield from methods(relgraph.Database, but=["graph"])
    yield "## Results and other classes"
    for name in relgraph.__all__:
        if name not in ("connect", "Database", "Graph"):
            yield from entry(f"### {name}", Help.of(getattr(relgraph, name)))
            if name != "Graphs":  # Its methods are the questions above.
                yield from methods(getattr(relgraph, name), level=4)


def other_names(function):
    return f"`{function.sql_name}`", f"`relgraph {function.command}`"


def methods(owner, but=(), level=3):
    for name, member in vars(owner).items():
        is_method = inspect.isfunction(member) or isinstance(member, property)
        if is_method and not name.startswith("_") and name not in but:
            yield from entry(f"{'#' * level} {owner.__name__}.{name}", Help.of(member))


def entry(heading, told, names="", parameters=()):
    yield heading
    if names:
        yield names
    yield told.about
    if parameters:
        yield table(["Option", "Default", "Meaning"], map(option_row, parameters))
    sections = {"Option": {} if parameters else told.options}
    for title, entries in (
        sections | {"Column": told.columns, "Attribute": told.attributes}
    ).items():
        if entries:
            yield table([title, "Meaning"], [[code(name), text] for name, text in entries.items()])
    if told.example:
        title, _, lines = told.example.partition("\n")
        yield title.replace("`relgraph.Graph`", "[`Graph`](#graph)")
        yield f"```pycon\n{textwrap.dedent(lines)}\n```"


def option_row(parameter):
    default = "required" if parameter.required else code(shown_default(parameter))
    return [code(parameter.name), default, f"{parameter.option.help} {allowed_values(parameter)}"]


def code(names):
    return ", ".join(f"`{name}`" for name in names.split(", ") if name)


def table(header, rows):
    lines = [header, ["---"] * len(header), *([escaped(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def escaped(cell):
    """Outside backticks, a bar would end the cell, and a `<` would open a tag."""
    marks = {"|": r"\|", "<": "&lt;"}
    return re.sub(r"`[^`]*`|[|<]", lambda found: marks.get(found[0], found[0]), cell)
