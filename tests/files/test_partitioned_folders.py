"""Folders as Hive and Spark write them, and globs whose files disagree."""

import datetime

import duckdb
import pytest
from saved import read, save, save_parquet

import relgraph
from relgraph._files import file_table

BIG = 2**60 + 1
WRITERS = {
    "csv": lambda folder, name, n: save(folder, f"n,m\n{n},0\n", name),
    "csv.utf16": lambda folder, name, n: save(folder, f"n,m\n{n},0\n".encode("utf-16"), name),
    "jsonl": lambda folder, name, n: save(folder, f'{{"n": {n}, "m": 0}}\n', name),
    "parquet": lambda folder, name, n: save_parquet(folder, f"SELECT {n} n, 0 m", name),
}


@pytest.mark.parametrize("location", ["", "/**", "/*/*/*"])
@pytest.mark.parametrize("form", WRITERS)
def test_nested_folders_give_typed_columns_and_leftovers_are_skipped(tmp_path, form, location):
    write, suffix = WRITERS[form], form.partition(".")[0]
    root = tmp_path / "_work" / "t"
    write(root, f"day=2024-01-31/shop=007/part-0.{suffix}", 1)
    write(root, f"day=2024-02-01/shop=7/part-0.{suffix}", 2)
    write(root, f"day=2024-02-01/shop=a%2Fb [c]/part-0.{suffix}", 3)
    write(root, f"day=2024-02-01/shop=__HIVE_DEFAULT_PARTITION__/part-0.{suffix}", 4)
    write(root, f"_temporary/0/part-0.{suffix}", 5)
    write(root, f".spark-staging-1/shop=7/part-0.{suffix}", 6)
    for marker in ["_SUCCESS", "_committed_12", ".part-0.crc", f"._part-0.{suffix}"]:
        save(root, b"\0\1junk", f"day=2024-01-31/shop=007/{marker}")
    save(root, "", f"day=2024-01-31/shop=007/part-1.{suffix}")
    first, second = datetime.date(2024, 1, 31), datetime.date(2024, 2, 1)
    assert sorted(read(f"{root}{location}", select="n, day, shop").rows) == [
        (1, first, "007"),
        (2, second, "7"),
        (3, second, "a/b [c]"),
        (4, second, None),
    ]


@pytest.mark.parametrize("form", WRITERS)
def test_a_folder_does_not_overwrite_a_column(tmp_path, form):
    path = WRITERS[form](tmp_path, f"N=9/t.{form.partition('.')[0]}", 1)
    assert read(path, ("n", "m")).rows == [(1, 0)]


def test_a_partitioned_subfolder_is_a_table(tmp_path):
    save(tmp_path, "who,n\nann,1\nbo,1\n", "logins/year=2024/device=x/part-0.csv")
    save(tmp_path, "who,n\ncy,1\n", "logins/year=2024/device=y/part-0.csv")
    save_parquet(tmp_path, "SELECT 1 n", "_temporary/part-0.parquet")
    with relgraph.connect(tmp_path) as db:
        assert db.sql("SHOW TABLES").fetchall() == [("logins",)]
        degrees = db.graph("logins(who, device)[year = 2024]").degrees()
        assert dict(degrees.select("node, degree").fetchall()) == {"ann": 1, "bo": 1, "cy": 0}


def test_a_delta_table_is_read_with_a_warning(tmp_path):
    save_parquet(tmp_path, "SELECT 1 n", "part-0.parquet")
    save(tmp_path, '{"add": {}}', "_delta_log/0.json")
    table = read(tmp_path)
    assert table.rows == [(1,)]
    assert "deleted rows" in table.warnings[0]


@pytest.mark.parametrize(
    ("narrow", "ids"), [("DOUBLE", (BIG, BIG + 1)), ("FLOAT", (2**24, 2**24 + 1))]
)
def test_integers_that_meet_floats_in_a_glob_keep_their_digits(tmp_path, narrow, ids):
    save_parquet(tmp_path, f"SELECT unnest({[*ids, 7]}) AS id", "a.parquet")
    save_parquet(tmp_path, f"SELECT unnest(['7', 'nan']::{narrow}[]) AS ID", "b.parquet")
    table = read(tmp_path / "*.parquet")
    assert sorted(table.rows) == sorted((str(n),) for n in [*ids, 7, 7])
    assert '"id" is read as text' in table.warnings[0]


def test_small_integers_and_floats_in_a_glob_stay_numbers(tmp_path):
    save_parquet(tmp_path, "SELECT 7::BIGINT n", "a.parquet")
    save_parquet(tmp_path, "SELECT 'x' m, 0.5::DOUBLE n", "b.parquet")
    table = read(tmp_path / "*.parquet")
    assert (set(table.rows), table.warnings) == ({(7, None), (0.5, "x")}, [])


@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
def test_long_ids_beside_floats_in_text_files_keep_their_digits(tmp_path, suffix):
    for n in (BIG, BIG + 1, 7.5):
        WRITERS[suffix](tmp_path, f"{n}.{suffix}", n)
    assert len(set(read(tmp_path / f"*.{suffix}").rows)) == 3


def test_the_search_path_is_followed_after_the_working_folder(tmp_path, monkeypatch):
    save(tmp_path, "a,b\n1,2\n", "there/t.csv")
    monkeypatch.chdir(tmp_path)
    connection = duckdb.connect()
    connection.execute(f"SET file_search_path = '{tmp_path}/nowhere,{tmp_path}/there'")
    assert connection.sql(f"FROM {file_table('t.csv', connection)}").fetchall() == [(1, 2)]
    save(tmp_path, "a,b\n3,4\n")
    assert connection.sql(f"FROM {file_table('t.csv', connection)}").fetchall() == [(3, 4)]
