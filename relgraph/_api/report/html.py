"""Findings as HTML. Everything from the data passes through Jinja's autoescaping."""

from __future__ import annotations

import base64
import hashlib
import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING

from relgraph._api.report import drawing
from relgraph._api.report.model import Findings, Ring
from relgraph._errors import counted

if TYPE_CHECKING:
    from jinja2 import Environment

_DIGITS = 4
_UNSEEN = [*range(0x20), *range(0x7F, 0xA0), *range(0x200B, 0x2010), *range(0x202A, 0x202F)]
_ESCAPES = {code: ascii(chr(code))[1:-1] for code in (*_UNSEEN, *range(0x2066, 0x206A))}


def page(findings: Findings, title: str) -> str:
    """A whole page, whose policy lets it load nothing and run nothing."""
    return _templates().get_template("page.html").render(findings=findings, title=title)


def compact(rings: Sequence[Ring], kind: str, summary: str) -> str:
    """A fragment for a notebook, whose styles reach nothing outside it."""
    return _templates().get_template("compact.html").render(rings=rings, kind=kind, summary=summary)


@cache
def _templates() -> Environment:
    import jinja2  # Here, so that only those who make reports wait for it.
    from markupsafe import Markup

    style = (resources.files(__package__) / "templates" / "style.css").read_text("utf-8")
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(number=_number, bound=_bound, percent=_percent, visible=_visible)
    templates.globals.update(
        style=Markup(style),
        style_hash=base64.b64encode(hashlib.sha256(style.encode()).digest()).decode(),
        circle=drawing.circle,
        counted=counted,
        plot=drawing.plot,
        shortened=drawing.shortened,
        two_columns=drawing.two_columns,
    )
    return templates


def _number(value: float) -> str:
    return f"{value:,.0f}" if 10 ** (_DIGITS - 1) <= value < 1e15 else f"{value:.{_DIGITS}g}"


def _bound(value: float) -> str:
    """Rounded up, so that it is still a bound."""
    if 10 ** (_DIGITS - 1) <= value < 1e15:
        return _number(math.ceil(value))
    return _number(float(Context(_DIGITS, ROUND_CEILING).create_decimal(repr(float(value)))))


def _percent(share: float) -> str:
    """100% only where there is no outsider."""
    return "<1%" if share < 0.01 else f"{math.floor(round(share * 100, 9))}%"


def _visible(text: str) -> str:
    """Characters that would hide, or reorder what follows them, are spelled out."""
    return text.translate(_ESCAPES)
