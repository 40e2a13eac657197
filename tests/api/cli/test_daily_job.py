"""`relgraph rings` as the one command of a daily job."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
from command import run
from daily_shop import Shop, member

JOB = ["rings", "payments(account, card)", "--created", "accounts(id, created)"]
JOB += ["-d", "shop.duckdb", "--overwrite"]
IN_A_FILE = [*JOB, "--previous", "rings.csv", "-o", "rings.csv", "--report", "rings.html"]
IN_A_TABLE = [*JOB, "--previous", "saved", "--into", "saved", "-o", "rings.html"]
PLACES = pytest.mark.parametrize(
    ("job", "table"), [(IN_A_FILE, "'rings.csv'"), (IN_A_TABLE, "saved")], ids=["file", "table"]
)

STALL_WHILE_WRITING = """
import sys, time
import pyarrow as pa
from relgraph._api.cli import main
from relgraph._api.cli.outputs import Destination

def stalling(rows):
    yield from rows.slice(0, 5).to_batches()
    print("writing", flush=True)
    time.sleep(100)

def send(self, relation, send=Destination.send):
    rows = relation.to_arrow_table()
    batches = pa.RecordBatchReader.from_batches(rows.schema, stalling(rows))
    send(self, self.database.connection.from_arrow(batches))

Destination.send = send
main(sys.argv[1:])
"""


@pytest.fixture(autouse=True)
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shop = Shop("shop.duckdb")
    shop.join(1, range(20))
    shop.join(2, range(12))
    shop.db.close()


def query(sql):
    with duckdb.connect("shop.duckdb") as connection:
        return connection.execute(sql).fetchall()


def rings_in(table):
    return query(f"SELECT DISTINCT size, ring_id, status FROM {table} WHERE size > 9 ORDER BY 1")


@PLACES
def test_one_command_serves_the_first_day_the_next_and_a_rerun(job, table):
    job = [*job, "--verdicts", "verdicts.csv", "--details", "accounts"]
    first = run(*job)
    assert (first.status, first.out, first.err.count("does not exist yet")) == (0, "", 2)
    (_, small, _), (_, large, status) = rings_in(table)
    assert status == "new"
    Path("verdicts.csv").write_text(f"ring_id,verdict\n{small},fine\n")
    for _ in range(2):
        again = run(*job)
        assert "warning" not in again.err
        assert rings_in(table) == [(12, small, "cleared"), (20, large, "same")]
    assert 'data-status="cleared"' in Path("rings.html").read_text("utf-8")


@PLACES
def test_a_failure_or_a_kill_leaves_yesterday_whole(job, table):
    assert run(*job).status == 0
    yesterday, page = query(f"FROM {table}"), Path("rings.html").read_bytes()
    query(f"DELETE FROM payments WHERE account = {member(1, 0)}")

    failed = run(*job, "--details", "acounts")
    assert (failed.status, 'did you mean "accounts"' in failed.err) == (2, True)
    assert (query(f"FROM {table}"), Path("rings.html").read_bytes()) == (yesterday, page)

    command = [sys.executable, "-c", STALL_WHILE_WRITING, *job]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
        said = process.stdout.readline()
        process.kill()
    assert (said, process.returncode) == (b"writing\n", -signal.SIGKILL)
    assert query(f"FROM {table}") == yesterday

    assert run(*job).status == 0
    assert [status for _, _, status in rings_in(table)] == ["same", "shrunk"]


def test_the_page_alone_and_the_page_of_a_saved_table():
    assert run(*JOB, "-o", "alone.html", "--title", "Monday").out == ""
    assert run(*JOB, "-o", "rings.parquet").status == 0
    later = run("report", *JOB[1:], "--groups=rings.parquet", "-o", "later.html", "--title=Monday")
    assert later.status == 0
    assert Path("later.html").read_bytes() == Path("alone.html").read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--previous monday.csv -o tuesday.csv", "monday.csv"),
        ("--previous monday --into tuesday", 'no table "monday"'),
        ("--details accounts", "--details is for the page"),
        ("--into saved -o rings.csv", "--output is for the page"),
        ("-o rings.csv --report ./rings.csv", "the page would replace the table"),
        ("--previous [] --verdicts v.csv -o v.csv", "would replace the verdicts"),
        ("-o rings.html --max-rows 3", "use --count"),
    ],
)
def test_flags_that_would_lose_or_ignore_something_are_refused(flags, message):
    refused = run(*JOB, *flags.split())
    assert refused.status == 2
    assert message in refused.err
    assert os.listdir() == ["shop.duckdb"]
