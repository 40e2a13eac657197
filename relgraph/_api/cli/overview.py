"""`relgraph --help`, which answers at once because it imports none of the functions."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import relgraph

OWN_COMMANDS = {
    "demo": "Find rings planted in a made-up marketplace.",
    "report": "Dense groups or rings as one HTML page, with pictures and evidence.",
    "paths": "Paths worth asking about, the most informative first.",
    "sql": "Run SQL in DuckDB, with a table function for each command; or open a prompt.",
}
"""The commands that are not in the table of functions."""

_FUNCTIONS = Path(relgraph.__file__).parent / "_functions"
_HELP = """usage: relgraph COMMAND [PATH] [options]

{about}

commands:
{commands}

options:
  -h, --help  show this help message and exit
  --version   show program's version number and exit

examples:
  relgraph demo
  relgraph densest "logins(account, device)" --database shop.duckdb
  relgraph hubs "'export.csv'(account, device)" --top 20 --format csv

`relgraph COMMAND --help` gives a command's options."""


def overview() -> str:
    demo, *others = OWN_COMMANDS.items()
    commands = (demo, *_declared_commands(), *others)
    lines = (f"  {name:<13}{doc.splitlines()[0]}" for name, doc in commands)
    return _HELP.format(about=relgraph.__doc__, commands="\n".join(lines))


def _declared_commands() -> Iterator[tuple[str, str]]:
    """The command and docstring of each entry of `FUNCTIONS`, read from the source."""
    table = next(n.value for n in _statements("__init__") if isinstance(n, ast.AnnAssign))
    assert isinstance(table, ast.Tuple)
    for entry in table.elts:
        module, name = ast.unparse(entry).split(".")
        functions = (node for node in _statements(module) if isinstance(node, ast.FunctionDef))
        function = next(node for node in functions if node.name == name)
        keywords = (n for n in ast.walk(function.decorator_list[0]) if isinstance(n, ast.keyword))
        command = next(ast.literal_eval(node.value) for node in keywords if node.arg == "command")
        if " " not in command:  # One with a flag is listed in its command's own help.
            yield command, ast.get_docstring(function) or ""


@cache
def _statements(module: str) -> list[ast.stmt]:
    return ast.parse((_FUNCTIONS / f"{module}.py").read_bytes()).body
