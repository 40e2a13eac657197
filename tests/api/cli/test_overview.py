"""`relgraph --help` lists the table of functions without importing it."""

import subprocess
import sys

from command import run

from relgraph._api.cli.commands import COMMANDS


def test_it_lists_exactly_the_commands_with_their_first_lines():
    listing = run("--help").out.partition("commands:\n")[2].partition("\n\n")[0]
    assert [line.split(maxsplit=1) for line in listing.splitlines()] == [
        [command.name, command.doc.splitlines()[0]] for command in COMMANDS
    ]


def test_it_imports_no_large_library():
    script = """
import sys
from relgraph._api.cli import main
assert main(["--help"]) == 0
assert not {"duckdb", "numpy", "pyarrow"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
