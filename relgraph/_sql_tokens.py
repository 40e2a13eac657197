"""What we need to know of the user's SQL, read with DuckDB's own tokenizer."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

import duckdb


def tokens_of(sql: str) -> list[str]:
    """The tokens in lower case. Names lose their quotes, and each string becomes `'`."""
    encoded, tokens = sql.encode(), []
    for (start, kind), (end, _) in pairwise([*duckdb.tokenize(sql), (len(encoded), None)]):
        # Before version 2, DuckDB reports no comments, so one may follow the token.
        text = encoded[start:end].decode(errors="replace").lower()
        if kind == duckdb.token_type.string_const:
            tokens.append("'")
        elif text.startswith('"'):
            tokens.append(text.split('"')[1])
        elif kind != duckdb.token_type.comment:
            tokens += text.partition("--")[0].partition("/*")[0].split()[:1]
    return tokens


def split_statements(sql: str) -> tuple[list[str], str]:
    """The statements that a semicolon ends, even malformed ones, and the text after them."""
    encoded = sql.encode()
    ends = [start + 1 for start, _ in duckdb.tokenize(sql) if encoded[start : start + 1] == b";"]
    *whole, rest = (encoded[a:b].decode() for a, b in pairwise([0, *ends, len(encoded)]))
    return whole, rest


def cte_names(tokens: list[str]) -> set[str]:
    """Every name that a WITH clause defines, and perhaps a few others."""
    if "with" not in tokens:
        return set()
    return {
        name
        for before, name, after in zip(tokens, tokens[1:], tokens[2:], strict=False)
        if before in ("with", "recursive", ",") and after in ("as", "(", "using")
    }


def created_macro(tokens: Sequence[str]) -> str:
    """The name of the macro that a statement creates, or an empty text."""
    if "create" in tokens[:1] and {"macro", "function"}.intersection(tokens[:5]) and "(" in tokens:
        return tokens[tokens.index("(") - 1]
    return ""


def named_arguments(tokens: list[str], functions: Collection[str]) -> Iterator[tuple[str, str]]:
    """The function and the name of each `name := value` in a call of one of these functions."""
    open_calls: list[str] = []
    for place, (before, token) in enumerate(pairwise(tokens), 1):
        if token == "(":
            open_calls.append(before)
        elif token == ")":
            del open_calls[-1:]
        elif open_calls and open_calls[-1] in functions:
            following = "".join(tokens[place + 1 : place + 3])
            if before in ("(", ",") and following.startswith((":=", "=>")):
                yield open_calls[-1], token
