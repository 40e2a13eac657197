"""Run the command in this process, or in one of its own."""

import contextlib
import functools
import io
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import duckdb

import relgraph
from relgraph._api.cli import main

LOGINS = "account,device\nann,d1\nbob,d1\ncy,d1\ncy,d2\ndi,d2\ned,d3\n"
PATH = "'logins.csv'(account, device)"


@dataclass
class Ran:
    status: int
    out: str
    err: str


def run(*arguments):
    out, err = io.TextIOWrapper(io.BytesIO(), encoding="utf-8"), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as leaving:
            status = leaving.code
    out.seek(0)
    return Ran(status, out.read(), err.getvalue())


def start(*arguments, **streams):
    environment = os.environ | {"TERM": "xterm"}
    environment["PYTHONPATH"] = os.pathsep.join(
        [str(Path(relgraph.__file__).parents[1]), *sys.path]
    )
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.Popen(
        [sys.executable, "-m", "relgraph", *arguments], env=environment, **streams
    )


def shop(folder, monkeypatch):
    """Work in a folder that has the logins as a file and in a database."""
    monkeypatch.chdir(folder)
    Path("logins.csv").write_text(LOGINS)
    Path("shop.duckdb").write_bytes(_database_of_logins())


@functools.cache
def _database_of_logins():
    with duckdb.connect("shop.duckdb") as connection:
        connection.execute("CREATE TABLE logins AS FROM 'logins.csv'")
    return Path("shop.duckdb").read_bytes()
