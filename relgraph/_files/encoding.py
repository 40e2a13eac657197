"""Text files in UTF-8, whatever encoding they were saved in."""

from __future__ import annotations

import functools
import re
from pathlib import Path

from relgraph._errors import RelgraphError
from relgraph._files.scratch import scratch_copy
from relgraph._files.source import Source
from relgraph._runtime import current_job

_BYTE_ORDER_MARKS = {rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32", rb"\xff\xfe|\xfe\xff": "utf-16"}


@functools.lru_cache(maxsize=4096)
def in_utf_8(source: Source) -> Path:
    """The file, or a copy in UTF-8 if it has another encoding or a byte-order mark."""
    encoding = _wide_encoding(source.head) or _narrow_encoding(source)
    if encoding == "utf-8-sig" and not source.head.startswith(b"\xef\xbb\xbf"):
        return source.path
    try:
        return scratch_copy(source.path.open(encoding=encoding, newline=""))
    except UnicodeError as error:
        raise RelgraphError(
            f"'{source.name}' is not in UTF-8, UTF-16 or Windows-1252; save it as UTF-8"
        ) from error


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark or a zero in every other byte shows it."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if re.match(mark, head):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _narrow_encoding(source: Source) -> str:
    """Text that is not UTF-8 is taken for Windows-1252."""
    if len(re.findall(rb"[\x00\x02-\x08\x0e-\x19]", source.head)) > 2 + len(source.head) / 32:
        raise RelgraphError(
            f"'{source.name}' is neither text nor a format that relgraph reads; "
            "unpack it, or save it as CSV or Parquet"
        )
    foreign_line, has_utf_8, lines_before = 0, False, 0
    with source.path.open("rb") as file:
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
    return "cp1252" if foreign_line else "utf-8-sig"
