import os
import subprocess
import sys
import threading
from contextlib import suppress

import duckdb
import pytest
from saved import read, save

from relgraph import Interrupted, RelgraphError, RelgraphWarning, connect
from relgraph._files import create_views, file_table, folder_tables
from relgraph._runtime import Job


def test_the_files_of_a_glob_are_typed_together(tmp_path):
    save(tmp_path, "id,n\n7,1\n", "a.csv")
    save(tmp_path, "N;ID\r\n2;007\r\n".encode("utf-16"), "b.csv")
    assert sorted(read(tmp_path / "*.csv").rows) == [("007", 2), ("7", 1)]


def test_a_glob_of_different_tables_is_refused(tmp_path):
    save(tmp_path, "id,n\n7,1\n", "a.csv")
    save(tmp_path, "id,m\n7,1\n", "b.csv")
    with pytest.raises(RelgraphError, match="b.csv' has the columns id, m"):
        read(tmp_path / "*.csv")


def test_a_name_with_quotes_and_glob_characters_means_that_file(tmp_path):
    save(tmp_path, "a,b\n0,0\n", "it's 1#.csv")
    assert read(save(tmp_path, "a,b\n1,2\n", "it's [1]#.csv")).rows == [(1, 2)]


def test_a_missing_file_gets_a_suggestion(tmp_path):
    save(tmp_path, "a,b\n", "logins.csv")
    with pytest.raises(RelgraphError, match='did you mean ".*logins.csv"'):
        read(tmp_path / "login.csv")


def test_a_changed_file_is_looked_at_again(tmp_path):
    assert read(save(tmp_path, "a,b\n7,1\n")).rows == [(7, 1)]
    assert read(save(tmp_path, "a,b\n007,1\n")).rows == [("007", 1)]


def test_a_pipe_can_be_used_twice(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=["1 2\n"], daemon=True).start()
    assert read(pipe).rows == read(pipe, (1, 2)).rows == [(1, 2)]


def test_a_clean_file_is_read_in_place_and_a_messy_one_is_copied_once(tmp_path):
    connection = duckdb.connect()
    clean = str(save(tmp_path, "Title\n\na;b\n1;2,5\n"))
    assert clean in file_table(clean, connection)
    messy = str(save(tmp_path, "a,b\n1,2\n".encode("utf-16"), "wide.csv"))
    assert file_table(messy, connection) == file_table(messy, connection, ("a", "b"))


def test_copies_are_removed_at_exit(tmp_path):
    path = save(tmp_path, "a,b\n1,2\n".encode("utf-16"))
    (scratch := tmp_path / "scratch").mkdir()
    script = (
        "import duckdb, sys; from relgraph._files import file_table;"
        "print(file_table(sys.argv[1], duckdb.connect()))"
    )
    environment = os.environ | {"TMPDIR": str(scratch)}
    sql = subprocess.check_output([sys.executable, "-c", script, path], env=environment, text=True)
    assert str(scratch) in sql
    assert not any(scratch.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_connection_without_file_access_reads_nothing(tmp_path, encoding):
    path = save(tmp_path, "a,b\n1,2\n".encode(encoding))
    assert read(path).rows == [(1, 2)]
    locked = duckdb.connect(config={"enable_external_access": False})
    with pytest.raises(RelgraphError, match="enable_external_access"):
        file_table(str(path), locked)


def test_a_bad_file_leaves_an_open_transaction_alone(tmp_path):
    connection = duckdb.connect()
    connection.execute("BEGIN; CREATE TABLE t AS SELECT 1 AS n")
    with pytest.raises(RelgraphError):
        file_table(str(save(tmp_path, "a,b\n1,2\n3,4,5\n")), connection)
    connection.execute("COMMIT")
    assert connection.execute("SELECT table_name FROM duckdb_tables()").fetchall() == [("t",)]


def test_reading_an_endless_file_can_be_stopped(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    job = Job()

    def pour():
        with suppress(BrokenPipeError), pipe.open("wb", buffering=0) as file:
            while file.write(b"1 2\n" * 100_000):
                job.stop()

    threading.Thread(target=pour, daemon=True).start()
    with job.activated(), pytest.raises(Interrupted):
        create_views(duckdb.connect(), {"t": str(pipe)}, skip_unreadable=True)


def test_a_path_reads_a_folders_file_as_it_is_now(tmp_path):
    save(tmp_path, "a,b\n7,1\n")
    with connect(tmp_path) as db:
        save(tmp_path, "a,b\n7,1\n007,1\n")
        assert db.graph("t(a, b)").degrees().select("node").fetchall() == [("007",), ("7",)]
        db.sql("CREATE OR REPLACE VIEW t AS SELECT 5 AS a, 1 AS b")
        assert db.graph("t(a, b)").degrees().select("node").fetchall() == [(5,)]


def test_a_folder_names_its_tables_and_survives_a_bad_file(tmp_path):
    connection = duckdb.connect()
    connection.execute(f"COPY (SELECT 1 AS a) TO '{tmp_path}/edges.parquet'")
    connection.execute(
        f"COPY (SELECT 1 AS a, 2 AS b) TO '{tmp_path}/parts' (FORMAT parquet, PARTITION_BY b)"
    )
    for name in ["edges.csv", "out.grid", "README.txt", "photo.png", ".hidden.csv", "bad.xlsx"]:
        save(tmp_path, "a,b\n5,6\n", name)
    tables = folder_tables(tmp_path)
    assert set(tables) == {"edges", "edges.csv", "grid", "parts", "bad"}
    with pytest.warns(RelgraphWarning, match='left out the table "bad"'):
        create_views(connection, tables, skip_unreadable=True)
    assert connection.execute('FROM edges, "edges.csv", parts').fetchall() == [(1, 5, 6, 1, 2)]


def test_a_table_that_is_left_out_is_reported_at_the_line_that_connects(tmp_path):
    save(tmp_path, "a,b\n5,6\n", "bad.xlsx")
    with pytest.warns(RelgraphWarning, match="left out the table") as seen:
        connect(tmp_path).close()
    assert seen[0].filename == __file__
