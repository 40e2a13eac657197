"""The SQL that ships, in `sql/`, and the log of the SQL that runs."""

from __future__ import annotations

import logging
from functools import cache
from pathlib import Path
from string import Template

_PACKAGE = Path(__file__).parent
_FOLDER = _PACKAGE / "sql" if (_PACKAGE / "sql").is_dir() else _PACKAGE.parent / "sql"


def logged(sql: str) -> str:
    """The same SQL, after it has been shown to the logger `relgraph.sql`."""
    logging.getLogger("relgraph.sql").debug("%s", sql)
    return sql


def fill(template: str, /, **parts: str) -> str:
    """The template with SQL put in its places, in one pass: a part is never itself searched."""
    return _read(template).substitute(parts).strip()


@cache
def _read(name: str) -> Template:
    lines = (_FOLDER / f"{name}.sql").read_text(encoding="utf-8").splitlines()
    return Template("\n".join(line for line in lines if not line.startswith("--")))
