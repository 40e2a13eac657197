import gzip
import io
import resource
import sqlite3
import tarfile
import zipfile
from contextlib import closing

import pyarrow as pa
import pytest
from saved import read, save

from relgraph import RelgraphError

TABLE = b"a,b\n1,2\n"


def archive(path, members):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as file:
            for name, content in members.items():
                file.writestr(name, content)
        return path
    with tarfile.open(path, "w:" + path.suffix[1:].replace("tgz", "gz")) as file:
        for name, content in members.items():
            about = tarfile.TarInfo(name)
            about.size = len(content)
            file.addfile(about, io.BytesIO(content))
    return path


@pytest.mark.parametrize("name", ["t.zip", "t.tar", "t.tgz", "t.tar.bz2", "t.tar.xz"])
@pytest.mark.parametrize(
    "members",
    [
        {"./t.csv": TABLE},
        {"g/README.txt": b"Hello", "g/meta.g": b"name: g", "g/out.g": b"% sym\n1 2\n"},
        {"t.csv.gz": gzip.compress(TABLE), "readme.html": b"<html>"},
    ],
    ids=["alone", "with notes", "compressed again"],
)
def test_the_one_table_of_an_archive_is_read(tmp_path, name, members):
    assert read(archive(tmp_path / name, members)).rows == [(1, 2)]


@pytest.mark.parametrize("name", ["t.zip", "t.tar.gz"])
def test_one_of_several_tables_is_named(tmp_path, name):
    path = archive(tmp_path / name, {"x/t.csv": TABLE, "x/u.jsonl": b'{"a": 3}'})
    assert read(f"{path}#x/u.jsonl").rows == [(3,)]
    with pytest.raises(RelgraphError, match="holds 2 files; name one: .*#x/t.csv"):
        read(path)
    with pytest.raises(RelgraphError, match='did you mean "x/t.csv"'):
        read(f"{path}#x/t.tsv")


@pytest.mark.parametrize("codec", ["gzip", "bz2", "zstd", "lz4"])
def test_streams_that_were_joined_are_read_to_the_end(tmp_path, codec):
    def compressed(content):
        with pa.CompressedOutputStream(tmp_path / "part", codec) as stream:
            stream.write(content)
        return (tmp_path / "part").read_bytes()

    joined = compressed(TABLE) + compressed(b"3,4\n")
    assert read(save(tmp_path, joined)).rows == [(1, 2), (3, 4)]
    with pytest.raises(RelgraphError, match="is it complete"):
        read(save(tmp_path, joined[:-5]))


@pytest.mark.parametrize("copy", ["unpacked", "split in Python"])
def test_a_full_scratch_folder_is_named(tmp_path, copy):
    text = b"a,b\n" + b"".join(b"%d,%d\n" % (n, n**3) for n in range(5000)) + b" \n"
    path = save(tmp_path, gzip.compress(text) if copy == "unpacked" else text)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        with pytest.raises(RelgraphError, match="disk is full.*TMPDIR"):
            read(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(read(path).rows) == 5000


def test_each_commit_to_a_write_ahead_log_is_seen(tmp_path):
    with closing(sqlite3.connect(tmp_path / "t.db")) as writer:
        writer.executescript("PRAGMA journal_mode = wal; CREATE TABLE t(a)")
        (tmp_path / "link.db").symlink_to(tmp_path / "t.db")
        for count in (1, 2, 3):
            writer.executescript("INSERT INTO t VALUES (1)")
            assert len(read(tmp_path / "link.db").rows) == count


def test_sqlite_values_of_any_class_and_length_arrive_whole(tmp_path):
    rows = [(2**63 - 1, 0.1 + 0.2, 17, b"\xff" * 2_000_000, "a\0\r\n"), (None, 2.0, 17.0, None, "")]
    with closing(sqlite3.connect(tmp_path / "t.db")) as database, database:
        database.execute("CREATE TABLE t(whole, fraction, mixed, photo, note)")
        database.executemany("INSERT INTO t VALUES (?, ?, ?, ?, ?)", rows)
    assert read(tmp_path / "t.db").rows == [
        (2**63 - 1, 0.1 + 0.2, 17, "ff" * 2_000_000, "a\0\r\n"),
        (None, 2.0, 17, None, None),
    ]
