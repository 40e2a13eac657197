"""`--partition-by` and `--paths`."""

from pathlib import Path

import pytest
from command import run

PATH = "'visits.csv'(account, device)"
SWAPPED = "'visits.csv'(device, account)"


@pytest.fixture(autouse=True)
def visits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("visits.csv").write_text("account,device,zip\nann,d1,007\nbob,d1,007\nann,d2,7\n")


def test_a_partition_of_a_file_keeps_its_spelling():
    ran = run("degrees", PATH, "--partition-by", "zip", "--format", "csv")
    rows = ["007,ann,1,false", "007,bob,1,false", "7,ann,0,false"]
    assert ran.out.splitlines() == ["partition,node,degree,estimated", *rows]


def test_a_repeated_partition_by_adds_an_expression():
    ran = run("triangles", PATH, "--partition-by", "zip", "--partition-by", "account", "-f", "json")
    assert ran.out.count('"partition":{"zip":') == 3


@pytest.mark.parametrize(
    "text", [f"# Mined\n{PATH}\n\n{SWAPPED}\n", f'path,note\n"{PATH}",x\n"{SWAPPED}",y\n']
)
def test_paths_come_from_lines_or_from_a_column(text):
    Path("paths").write_text(text)
    ran = run("explain", "--paths", "paths", "--format", "json")
    assert [f'"path":"{path}"' in ran.out for path in (PATH, SWAPPED)] == [True, True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hubs"], "required: PATH"),
        (["hubs", PATH, "--paths", "visits.csv"], "not both"),
        (["hubs", "--paths", "absent"], "cannot read the paths in 'absent'"),
        (["rings", PATH, "--partition-by", "zip", "-o", "rings.html"], "a page shows one graph"),
        (["edges", PATH, "--partition-by", "zip", "-o", "e.graphml"], "GraphML holds one graph"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    ran = run(*arguments)
    assert (ran.status, message in ran.err) == (2, True)
