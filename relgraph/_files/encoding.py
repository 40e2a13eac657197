"""Which encoding a text file is in."""

from __future__ import annotations

import codecs
import re

from relgraph._errors import RelgraphError
from relgraph._files.source import Source
from relgraph._runtime import current_job

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
UTF_8 = "utf-8-sig"
"""UTF-8, with or without a byte-order mark."""


def likely_encoding(source: Source) -> str:
    """The encoding that the first bytes point to: a wide one, else UTF-8."""
    with source.path.open("rb") as file:
        head = file.read(4096)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > 2 + len(head) / 32:
        raise RelgraphError(
            f"'{source.name}' is neither text nor a format that relgraph reads; "
            "unpack it, or save it as CSV or Parquet"
        )
    return UTF_8


def checked_encoding(source: Source) -> str:
    """The encoding of the whole file. Text that is not Unicode is taken for Windows-1252."""
    encoding = likely_encoding(source)
    if encoding != UTF_8:
        return encoding
    foreign_line, has_utf_8 = 0, False
    with source.path.open("rb") as file:
        lines_before = 0
        while block := file.read(1 << 20) + file.readline():
            current_job().check()
            try:
                block.decode()
            except UnicodeDecodeError as error:
                foreign_line = foreign_line or lines_before + block.count(b"\n", 0, error.start) + 1
            has_utf_8 = has_utf_8 or not block.decode(errors="ignore").isascii()
            lines_before += block.count(b"\n")
    if foreign_line and has_utf_8:
        raise RelgraphError(
            f"'{source.name}', line {foreign_line}: the encoding is neither UTF-8 throughout "
            "nor Windows-1252; save the file as UTF-8"
        )
    return "cp1252" if foreign_line else UTF_8
