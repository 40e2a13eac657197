"""Matrix Market files, including the common departures from that format."""

from __future__ import annotations

import re
from collections.abc import Sequence

from relgraph._errors import RelgraphError
from relgraph._files.dialect import SPACES, Dialect
from relgraph._files.encoding import in_utf_8
from relgraph._files.header import column_names
from relgraph._files.source import Source
from relgraph._files.text_shape import TextShape

_SIZES = re.compile(r"%*\s*(\d+)\s+(\d+)\s+(\d+)\s*")
_NEGATED = {"symmetric": "", "skew-symmetric": "column2", "hermitian": "column3"}
"""For each symmetry, the column whose sign changes across the diagonal."""


def banner(source: Source) -> list[str]:
    """The words of the line that opens a Matrix Market file."""
    found = re.match(rb"(?:\xef\xbb\xbf)?\s*%+ ?(matrixmarket[ -~\t]*)", source.head.lower())
    return found[1].decode().split() if found else []


def matrix_shape(source: Source, lines: Sequence[str]) -> TextShape:
    """Where the entries begin.

    The line of sizes may be a comment, or be missing. It is recognised by announcing as many
    entries as the file has.
    """
    if "array" in banner(source):
        raise RelgraphError(f"'{source.name}' is a dense matrix; save it in coordinate form")
    top = next((n for n, line in enumerate(lines) if line.strip() and line[0] != "%"), -1)
    with in_utf_8(source).open(encoding="utf-8") as file:
        count = sum(not line.isspace() and line[0] != "%" for line in file)
    width = max((len(line.split()) for line in lines[top + 1 :] if line[0] != "%"), default=0)
    remarks = [sizes.groups() for sizes in map(_SIZES.fullmatch, lines[:top]) if sizes]
    sizes = _SIZES.fullmatch(lines[top])
    if sizes and (width == 2 or not any(str(count) in remark for remark in remarks)):
        if int(sizes[3]) == count - 1:
            top += 1
        elif banner(source) or width == 2:
            raise _incomplete(source, sizes[3], count - 1)
    elif remarks and not any(str(count) in remark for remark in remarks):
        raise _incomplete(source, remarks[-1][2], count)
    width = max(2, width, len(lines[top].split()) if 0 <= top < len(lines) else 0)
    return TextShape(Dialect(SPACES), column_names([""] * width), (), max(top, 0), commented=True)


def mirrored(rows: str, sources: Sequence[Source], names: Sequence[str]) -> str:
    """The rows, with the half that a symmetric matrix leaves out."""
    symmetries = {tuple(_NEGATED.keys() & banner(source)) for source in sources}
    if len(symmetries) > 1:
        raise RelgraphError(f"'{sources[0].name}' and others differ in symmetry; narrow the glob")
    for symmetry in symmetries.pop():
        negated = f", -{name} AS {name}" if (name := _NEGATED[symmetry]) in names else ""
        other_half = (
            f"SELECT * REPLACE (column1 AS column0, column0 AS column1{negated}) FROM {rows}"
        )
        return (
            f"(FROM {rows} UNION ALL FROM ({other_half}) ANTI JOIN {rows} USING (column0, column1))"
        )
    return rows


def _incomplete(source: Source, announced: str, found: int) -> RelgraphError:
    return RelgraphError(
        f"'{source.name}': {int(announced):,} entries are announced, but {found:,} follow; "
        "is the file complete?"
    )
