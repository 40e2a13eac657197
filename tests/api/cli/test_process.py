import os
import pty
import signal
import time
from pathlib import Path

import pytest
from command import start

ENDLESS = "SELECT sum(hash(range)) FROM range(10000000000000)"


def test_a_reader_that_leaves_is_no_error():
    with start("sql", "FROM range(200000)", "--format", "csv") as process:
        assert process.stdout.readline() == b"range\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_save_leaves_the_old_file(tmp_path, monkeypatch, number):
    monkeypatch.chdir(tmp_path)
    Path("out.csv").write_text("old")
    with start("sql", ENDLESS, "--threads", "1", "-o", "out.csv", "--overwrite") as process:
        try:
            while len(os.listdir()) == 1 and process.poll() is None:
                time.sleep(0.01)
            time.sleep(0.2)
            process.send_signal(number)
            _, errors = process.communicate(timeout=30)
        finally:
            process.kill()
    assert Path("out.csv").read_text() == "old"
    if number != signal.SIGKILL:
        assert (process.returncode, errors, os.listdir()) == (130, b"Interrupted.\n", ["out.csv"])


def test_long_work_shows_progress_in_a_terminal():
    ours, theirs = pty.openpty()
    with start("sql", ENDLESS, "--threads", "1", stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        try:
            while b"working" not in shown:
                shown += os.read(ours, 1024)
        finally:
            process.kill()
            os.close(ours)
    assert b"Traceback" not in shown
