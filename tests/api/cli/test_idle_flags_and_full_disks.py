"""The command line says when a flag changes nothing, and when the disk is what went wrong."""

import resource
from pathlib import Path

import duckdb
import pytest
from command import PATH, run, shop, start

from relgraph import RelgraphError
from relgraph._load.errors import reading_errors


@pytest.fixture(autouse=True)
def in_the_shop(tmp_path, monkeypatch):
    shop(tmp_path, monkeypatch)


@pytest.mark.parametrize(
    ("flag", "others"),
    [
        ("--overwrite", ""),
        ("--verbatim", "-o out.json"),
        ("--format", "csv -d shop.duckdb --into out"),
        ("--max-rows", "2 -d shop.duckdb --into out"),
    ],
)
def test_a_flag_that_changes_nothing_draws_a_warning(flag, others):
    ran = run("degrees", PATH, flag, *others.split())
    assert ran.status == 0
    assert f"{flag} has no effect" in ran.err


def test_flags_that_are_followed_draw_none():
    assert "no effect" not in run("degrees", PATH, "-o", "a.csv", "--verbatim", "--overwrite").err


def test_no_room_for_the_output_is_reported_as_that():
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20))

    process = start("sql", "FROM range(1000000)", "-o", "out.csv", preexec_fn=limit_files)
    assert b"cannot save to 'out.csv': the disk is full" in process.communicate()[1]
    assert not Path("out.csv").exists()


@pytest.mark.parametrize(
    "error",
    [
        duckdb.IOException('Could not write file ".tmp/block": No space left on device'),
        duckdb.OutOfMemoryException("failed to offload, as set by 'max_temp_directory_size'"),
    ],
)
def test_no_room_for_temporary_files_is_reported_as_that(error):
    with (
        pytest.raises(RelgraphError, match=r"^the disk is full .* temp_directory"),
        reading_errors(),
    ):
        raise error
