"""The options of one path, written after it as `with (name = value, …)`."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated, Any

from relgraph._errors import RelgraphError
from relgraph._options import Option, check_all, parameters_of
from relgraph._path.parameters import Cast
from relgraph._path.tokens import Token, split_at_commas

MaxFanout = Annotated[
    int | None,
    Option(
        "Ignore ends that more than this many starts reach, such as a placeholder or a public "
        "address.",
        at_least=1,
    ),
]
Within = Annotated[
    str | timedelta | int | float | None,
    Option(
        "Two starts share an end only if they reached it at most this far apart: an interval "
        'such as "60 seconds", or a number for times that are numbers.',
        added=1,
    ),
]


@dataclass(frozen=True)
class PathOptions:
    """None leaves an option to the graph."""

    within: Within = None
    max_fanout: MaxFanout = None
    counts_as: Annotated[
        int | None, Option("How many ends each shared end counts as.", at_least=1, below=2**31)
    ] = None

    @classmethod
    def parse(cls, group: Token) -> PathOptions:
        """From the parentheses after `with`."""
        values: dict[str, Any] = {}
        for piece in split_at_commas(group.children):
            if len(piece) < 3 or not piece[0].is_name or not piece[1].is_mark("="):
                span = piece[0].span.through(piece[-1].span) if piece else group.span
                raise span.error("expected name = value, as in with (within = '1 hour')")
            name, span = piece[0].value.lower(), piece[0].span.through(piece[-1].span)
            if name in values:
                raise span.error(f"{name} is given twice; remove one")
            try:
                values[name] = check_all(_PARAMETERS, {name: _value(piece[2:])})[name]
            except RelgraphError as error:
                raise span.error(str(error)) from None
        return cls(**values)


_PARAMETERS = parameters_of(PathOptions)


def _value(tokens: tuple[Token, ...]) -> Any:
    """As text, without quotes or the word INTERVAL; or a parameter's value."""
    if len(tokens) == 1 and tokens[0].kind == "parameter":
        given = tokens[0].given
        return given.text if isinstance(given, Cast) else given
    if parameter := next((token for token in tokens if token.kind == "parameter"), None):
        raise RelgraphError(f"a parameter is a whole value; write only {parameter.span.text}")
    if tokens[0].is_word("interval") or tokens[0].kind == "string":
        return " ".join(token.value for token in tokens if not token.is_word("interval"))
    return tokens[0].span.through(tokens[-1].span).text
