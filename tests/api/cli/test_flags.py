"""The order of the flags in a command's help, and flags that are given twice."""

import re

import pytest
from command import LOGINS, PATH, run

from relgraph._api.cli.commands import COMMANDS


@pytest.fixture
def logins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "logins.csv").write_text(LOGINS)


def test_the_everyday_flags_come_first_and_the_columns_last():
    text = run("is-hub", "--help").out
    flags = re.findall(r"^  (?:-\w(?: \S+)?, )?(--[\w-]+)", text, re.MULTILINE)
    assert flags[:6] == ["--node", "--top", "--by", "--kind", "--max-fanout", "--database"]
    assert len(flags) == len(set(flags))
    assert "is_hub: Whether the node is a hub." in text.partition("columns of is-hub:")[2]
    assert ">>>" not in text


def test_a_variant_of_a_command_shows_its_own_defaults():
    options = run("triangles", "--help").out.partition("options of triangles --per-node:")[2]
    assert "Default: 0.05." in " ".join(options.split())


def test_each_command_marks_a_few_of_its_own_options_as_everyday():
    for command in COMMANDS:
        assert {*command.everyday} <= command.option_names, command.name
        assert (0 < len(command.everyday) <= 6) == bool(command.options), command.name


def test_repeats_of_params_add_up(logins):
    command = ["edges", f"{PATH}[device = $d AND account != $a]", "-f", "csv", "-q"]
    ran = run(*command, "--params", "d=d1", "--params", '{"a": "cy"}')
    assert (ran.out, ran.err) == ("a,b,shared_count\nann,bob,1\n", "")
    ran = run(*command, "--params", '{"d": "d2", "a": "cy"}', "--params", "A=ann")
    assert ran.out == "a,b,shared_count\ncy,di,1\n"
    assert "--params gives $a twice" in ran.err


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--top 1 --top 2", "--top is repeated, and only its last value counts; give it once"),
        ("--exclude [ann] --exclude [bob]", "put all the nodes in one list"),
        ("-f json --format csv", "--format is repeated"),
        ("--top 2 --top 2", ""),
    ],
)
def test_a_value_that_a_repeat_replaces_draws_a_warning(logins, flags, warning):
    ran = run("hubs", PATH, "-q", *flags.split())
    assert ran.status == 0
    assert warning in ran.err
    assert bool(ran.err) == bool(warning)
