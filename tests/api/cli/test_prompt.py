"""`relgraph sql` with no query."""

import io
import os
import pty
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from command import run, shop, start

PROMPT = "relgraph> "


@pytest.fixture
def piped(tmp_path, monkeypatch):
    shop(tmp_path, monkeypatch)

    def answers(script, *flags):
        monkeypatch.setattr("sys.stdin", io.StringIO(script))
        return run("sql", "-d", "shop.duckdb", "-f", "csv", *flags)

    return answers


def test_each_piped_statement_is_answered(piped):
    ran = piped(
        "-- a comment; alone\n.tables\nSELECT 'é;\n.quit' AS a; CREATE TEMP TABLE t AS\n"
        "FROM logins; /* ; */\n\nSELECT node FROM hubs('t(account, device)', top := 1)"
    )
    assert (ran.status, ran.err) == (0, "")
    assert ran.out == 'name\nlogins\na\n"é;\n.quit"\nnode\ncy\n'


def test_errors_do_not_end_a_script_but_set_its_status(piped):
    ran = piped(
        "SELEC 1; SELECT error('late');\n.table\nFROM hubs('logins(acount, device)');\n"
        "DROP TABLE logins;\nSELECT 1 AS a;\nexit\nSELECT 2;"
    )
    assert (ran.status, ran.out) == (2, "a\n1\n")
    for reason in ("SELEC", "late", 'mean ".tables"', 'mean "account"', "TEMP", "5 statements"):
        assert reason in ran.err


def test_a_transaction_that_failed_can_be_rolled_back(piped):
    ran = piped("BEGIN; SELECT error('no'); ROLLBACK; SELECT 1 AS a;")
    assert (ran.out, ran.err.splitlines()[-1]) == ("a\n1\n", "error: 1 statement failed")


def test_one_file_cannot_take_many_results(piped):
    ran = piped("SELECT 1;", "-o", "out.csv")
    assert ran.status == 2
    assert "give a query, or -" in ran.err
    assert not os.path.exists("out.csv")


@contextmanager
def in_a_terminal(threads=1, **streams):
    """The process, and a function that types and then gives all that is shown up to a text."""
    ours, theirs = pty.openpty()

    def typed(keys, until=f"\n{PROMPT}"):
        os.write(ours, keys.encode())
        shown = b""
        while until.encode() not in shown:
            assert select.select([ours], [], [], 60)[0], shown
            shown += os.read(ours, 1024)
        return shown.decode()

    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs) | streams
    with start("sql", "--threads", str(threads), **streams) as process:
        os.close(theirs)
        try:
            typed("", PROMPT)
            yield process, typed
        finally:
            process.kill()
            os.close(ours)


def test_a_terminal_survives_errors_and_ctrl_c_and_remembers(tmp_path, monkeypatch):
    pytest.importorskip("readline")
    monkeypatch.setenv("RELGRAPH_HISTORY", str(tmp_path / "history"))
    with in_a_terminal() as (process, typed):
        assert "error: " in typed("SELEC 1;\n")
        typed("SELECT sum(hash(range)) FROM range(10000000000000);\n", "working")
        process.send_signal(signal.SIGINT)
        assert "Interrupted." in typed("")
        typed("SELECT 6 -- six\n", "... ")
        assert "42" in typed("* 7 AS answer;\n")
        typed("\x04", "\n")
        assert process.wait(60) == 0
    assert (tmp_path / "history").stat().st_mode & 0o777 == 0o600
    with in_a_terminal() as (process, typed):
        assert "42" in typed("\x1b[A\n")
        process.terminate()
        assert process.wait(60) == 130


def signal_another_thread(process, number):
    """Once the prompt waits, this acts like a signal that came just before: it wakes no wait."""
    time.sleep(0.2)
    others = {int(thread) for thread in os.listdir(f"/proc/{process.pid}/task")} - {process.pid}
    if not others:
        pytest.skip("the process has only one thread")
    os.kill(max(others), number)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets kill() name a thread")
@pytest.mark.parametrize("streams", [{}, {"stdout": subprocess.DEVNULL}], ids=["shown", "saved"])
def test_a_signal_takes_effect_without_a_key_press(streams, monkeypatch):
    monkeypatch.setenv("RELGRAPH_HISTORY", os.devnull)
    with in_a_terminal(threads=2, **streams) as (process, typed):
        signal_another_thread(process, signal.SIGINT)
        assert "Interrupted." in typed("")
        signal_another_thread(process, signal.SIGTERM)
        assert process.wait(60) == 130


def test_a_plan_is_drawn_over_its_lines_except_in_a_format_for_programs(piped):
    drawn = piped("EXPLAIN FROM logins;", "-f", "table").out
    assert "logins" in drawn
    assert len(drawn.splitlines()) > 3
    assert r"\n" not in drawn
    assert piped("EXPLAIN FROM logins;").out.startswith("explain_key,explain_value\n")
