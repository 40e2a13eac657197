"""A graph's options are parameters, for type checkers, for `help` and for SQL."""

import inspect
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import pytest

import relgraph
from relgraph._api.sql.call import parameters_in_sql
from relgraph._functions.degrees import degrees
from relgraph._load import GRAPH_PARAMETERS
from relgraph._options import Option

PROGRAM = """import relgraph
db = relgraph.connect()
db.graph("t(a, b)", "bipartite", max_fanout=3).hubs(top=1).fetchall()
db.graph("t(a, b)", max_fanot=3)
db.graph("t(a, b)", link_weight="rare")
"""
WITHOUT_LIBRARIES = """[mypy]
[mypy-numpy.*,scipy.*,pyspark.*,pandas.*,polars.*,rich.*,jinja2.*,duckdb.*,_duckdb.*]
follow_imports = skip
follow_imports_for_stubs = true
"""


def test_mypy_rejects_a_wrong_option_and_accepts_a_right_one(tmp_path):
    pytest.importorskip("mypy")
    package = Path(relgraph.__file__).parent
    # On PYTHONPATH it counts as installed, so mypy reads it only if it has py.typed.
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "relgraph").symlink_to(package)
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "mypy.ini").write_text(WITHOUT_LIBRARIES)
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "program.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    misspelled, wrong_value = (line for line in done.stdout.splitlines() if ": error: " in line)
    assert misspelled.startswith('program.py:4: error: Unexpected keyword argument "max_fanot"')
    assert wrong_value.startswith('program.py:5: error: Argument "link_weight"')


def test_a_wrong_option_gets_the_nearest_right_one(db):
    with pytest.raises(relgraph.RelgraphError, match='"max_fanot"; did you mean "max_fanout"'):
        db.graph("t(a, b)", max_fanot=3)


def test_help_shows_each_option(db):
    names = [parameter.name for parameter in GRAPH_PARAMETERS]
    assert list(inspect.signature(db.graph).parameters) == ["path", *names]
    assert "max_fanout: Ignore ends" in db.graph.__doc__


def test_a_later_option_of_a_function_follows_the_graphs_older_ones_in_sql():
    def compute(
        source: object,
        new: Annotated[int, Option("", added=99)] = 0,
        old: Annotated[int, Option("")] = 0,
    ):
        raise NotImplementedError

    names = [parameter.name for parameter in parameters_in_sql(replace(degrees, compute=compute))]
    assert (names[:2], names[-1]) == (["old", "kind"], "new")
