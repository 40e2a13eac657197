"""The user's SQL as the engine gets it: with values for parameters, and columns for unnests."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from relgraph._path.catalog import Catalog
from relgraph._path.parameters import literal
from relgraph._path.syntax import starts_query
from relgraph._path.tokens import Span, Token

ITEM = "_relgraph_item_"
"""With a number after it, the name of the column that holds the items of one `unnest`."""


def sql_of(tokens: Sequence[Token], catalog: Catalog, lists: list[str] | None = None) -> str:
    """The SQL of these tokens, with a literal for each parameter.

    If `lists` is given, each `unnest(…)` outside a subquery is replaced by an `ITEM` column, and
    its argument is appended to `lists`.
    """
    source, position = tokens[0].span.source, tokens[0].span.start
    pieces = []
    for span, sql in _replacements(tokens, catalog, lists):
        pieces += [source[position : span.start], f" {sql} "]
        position = span.end
    return "".join([*pieces, source[position : tokens[-1].span.end]]).strip(" ")


def _replacements(
    tokens: Sequence[Token], catalog: Catalog, lists: list[str] | None
) -> Iterator[tuple[Span, str]]:
    for before, token in zip((None, *tokens), tokens, strict=False):
        inside = token.children if token.is_mark("(") else ()
        alone = inside[0] if len(inside) == 1 else token
        if before and before.is_word("in") and isinstance(alone.given, tuple):
            items = ", ".join(literal(item, catalog) for item in alone.given)
            yield token.span, f"({items or 'SELECT NULL WHERE false'})"
        elif token.kind == "parameter":
            yield token.span, literal(token.given, catalog)
        elif lists is not None and before and before.is_word("unnest") and inside:
            lists.append(sql_of(inside, catalog, lists))
            yield before.span.through(token.span), f"{ITEM}{len(lists) - 1}"
        else:
            in_query = starts_query(token.children)
            yield from _replacements(token.children, catalog, None if in_query else lists)
