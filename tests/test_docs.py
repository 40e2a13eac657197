"""The examples in the README and the docs run: each page from the top, in an empty folder.

What a page shows as output is compared too: the lines below a `$ command`; an `output` block, with
all that the Python block before it printed; and the comment after a `print(…)`, up to any ": ",
unless that comment starts with "the" and so only describes it.
A block whose first line is a comment with a file's name is saved as that file.
"""

import contextlib
import inspect
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sysconfig
import warnings
from pathlib import Path

import pytest
from integrations import require

import relgraph
from relgraph._api.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
INTEGRATIONS = ROOT / "docs" / "integrations.md"
BLOCK = re.compile(
    r"^```(python|output|sql|console|yaml|ipython)\n(.*?)^```", re.MULTILINE | re.DOTALL
)
FILE = re.compile(r"(?:#|--) ([\w/]+\.(?:yml|sql|ipy))\n")
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
CLAIM = re.compile(r"print\(.*\)  # (?!the )(.*?)(?:: .*)?$")


def run_python(block, names):
    """Returns all that the block printed."""
    lines = block.splitlines()
    claims = {n: found[1] for n, line in enumerate(lines, 1) if (found := CLAIM.search(line))}
    printed, everything = {}, io.StringIO()

    def record(*values, **options):
        print(*values, **options, file=(text := io.StringIO()))
        printed[inspect.currentframe().f_back.f_lineno] = text.getvalue().strip()
        everything.write(text.getvalue())

    names["print"] = record
    exec(compile(block, "<example>", "exec"), names)
    assert {line: printed.get(line) for line in claims} == claims, "the output is not as shown"
    return everything.getvalue()


def assert_shown(printed, shown):
    lines = [line.rstrip() for line in printed.strip().splitlines()]
    assert lines == shown.strip().splitlines(), "the output is not as shown"


def output_of(command):
    """A command of ours that needs no shell runs in this process, which saves a second."""
    program, *words = shlex.split(command.replace("\\\n", ""))
    if program == "relgraph" and "$" not in command and not {"|", "<", ">", "&&"} & set(words):
        with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as output:
            assert main(words) == 0, command
        output.seek(0)
        return output.read()
    search_path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    done = subprocess.run(
        command, shell=True, capture_output=True, text=True, env=os.environ | {"PATH": search_path}
    )
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout


def run_console(block):
    for command, shown in COMMAND.findall(block):
        printed = output_of(command)
        if shown.strip():
            assert_shown(printed, shown)


def run_examples(text):
    names, printed = {"db": relgraph.connect()}, ""
    for language, block in BLOCK.findall(text):
        if named := FILE.match(block):
            Path(named[1]).parent.mkdir(exist_ok=True)
            Path(named[1]).write_text(block)
        elif language == "python":
            printed = run_python(block, names)
        elif language == "output":
            assert_shown(printed, block)
        elif language == "console":
            run_console(block)
        elif (rows := names["db"].sql(block)) is not None:
            rows.fetchall()


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text()) and page != INTEGRATIONS],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page.name == "tutorial.md":  # Its reader begins by copying this program.
        shutil.copy(ROOT / "examples" / "made_up_shop.py", tmp_path)
    run_examples(page.read_text())


@pytest.mark.parametrize(
    "section", INTEGRATIONS.read_text().split("\n## ")[1:], ids=lambda text: text.split("\n")[0]
)
def test_the_examples_of_each_integration_run(section, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    if (tool := section.split()[0].lower()) != "any":
        require(tool)
    run_examples(section)


def test_an_example_that_shows_the_wrong_output_fails():
    run_python("print(1, 2.5)  # 1 2.5: a remark\nprint(3)  # the count\n", {})
    run_console("$ echo one\none\n$ echo two\n")
    with pytest.raises(AssertionError, match="not as shown"):
        run_python("print(1, 2.5)  # 1 2: a remark\n", {})
    with pytest.raises(AssertionError, match="not as shown"):
        run_console("$ echo one\n$ echo two\nthree\n")
    with pytest.raises(AssertionError, match="not as shown"):
        run_console('$ relgraph sql "SELECT 1 AS one" --format csv\none\n2\n')
    with pytest.raises(AssertionError, match="not as shown"):
        run_examples("```python\nprint(1)\nprint(2)\n```\n```output\n1\n```\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_notebook_runs_and_finds_its_rings():
    names = {}
    for cell in json.loads((ROOT / "examples" / "tour.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            with warnings.catch_warnings():
                warnings.simplefilter("always")
                exec("".join(cell["source"]), names)
    assert names["rings"].aggregate("count(*), min(node) > 1000000").fetchall() == [(31, True)]
