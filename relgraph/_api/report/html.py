"""Rendering reports as HTML. Everything from the data passes through Jinja's autoescaping."""

from __future__ import annotations

import base64
import hashlib
import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from functools import cache
from html import escape
from importlib import resources
from typing import TYPE_CHECKING

from relgraph._api.report import chart, drawing
from relgraph._api.report.model import EMPTY, Findings, Ring
from relgraph._api.report.review import Review
from relgraph._errors import counted

if TYPE_CHECKING:
    from jinja2 import Environment

_DIGITS = 4
_BYTES_A_RING = 19_000
_LISTED_MEMBERS = (200, 100, 50, 25, 12)
_UNSEEN = [*range(0x20), *range(0x7F, 0xA0), *range(0x200B, 0x2010), *range(0x202A, 0x202F)]
_ESCAPES = {code: ascii(chr(code))[1:-1] for code in (*_UNSEEN, *range(0x2066, 0x206A))}


def plain_page(findings: Findings, title: str) -> str:
    """The plain report. Its content security policy lets it load nothing and run nothing."""
    return _templates().get_template("page.html").render(findings=findings, title=title)


def review_page(review: Review, title: str) -> str:
    """The review page, which may run only our script. It lists fewer members if it is too large."""
    template = _templates().get_template("review.html")
    for listed in _LISTED_MEMBERS:
        text = template.render(review=review, title=title, listed=listed)
        if len(text.encode()) <= _BYTES_A_RING * max(100, len(review.cases)):
            break
    return text


def framed(text: str) -> str:
    """A whole page in an iframe, for a notebook."""
    size = 'width="100%" height="720"'
    return f'<iframe title="Report" {size} srcdoc="{escape(text)}"></iframe>'


def compact(rings: Sequence[Ring], kind: str, summary: str) -> str:
    """A fragment for a notebook. Its styles do not affect the rest of the notebook."""
    return _templates().get_template("compact.html").render(rings=rings, kind=kind, summary=summary)


@cache
def _templates() -> Environment:
    import jinja2  # Imported late, as it is slow to load.
    from markupsafe import Markup

    style, more_style, script = (
        (resources.files(__package__) / "templates" / name).read_text("utf-8")
        for name in ("style.css", "review.css", "review.js")
    )
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(number=_number, bound=_bound, percent=_percent, visible=_visible)
    templates.filters.update(key_text=_key_text, source_hash=_source_hash)
    templates.globals.update(
        style=Markup(style),
        review_style=Markup(style + more_style),
        script=Markup(script),
        circle=drawing.circle,
        counted=counted,
        plot=chart.plot,
        shortened=drawing.shortened,
        two_columns=drawing.two_columns,
    )
    return templates


def _source_hash(text: str) -> str:
    """How a content security policy names an inline style or script."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _key_text(key: str) -> str:
    """A key as it is shown. A blank one is put in quotes, so that it can be seen."""
    return _visible(key if key.strip() else f'"{key}"' if key else EMPTY)


def _number(value: float) -> str:
    return f"{value:,.0f}" if 10 ** (_DIGITS - 1) <= value < 1e15 else f"{value:.{_DIGITS}g}"


def _bound(value: float) -> str:
    """Rounded up, so that it is still a bound."""
    if 10 ** (_DIGITS - 1) <= value < 1e15:
        return _number(math.ceil(value))
    return _number(float(Context(_DIGITS, ROUND_CEILING).create_decimal(repr(float(value)))))


def _percent(share: float) -> str:
    """Rounded down, so that 100% means that there is no outsider."""
    return "<1%" if share < 0.01 else f"{math.floor(round(share * 100, 9))}%"


def _visible(text: str) -> str:
    """The text with escapes for characters that are invisible or change the text's direction."""
    return text.translate(_ESCAPES)
