"""Parses and writes the route in `table{…}`, whose syntax is that of SPARQL's property paths.

route    := sequence ("|" sequence)*
sequence := element ("/" element | test)*
element  := ["^"] (term | "(" route ")" | test) ["?" | "{" n ["," m] "}"]
test     := "[" route ["=" term ("|" term)*] "]"
term     := name | prefix:name | <iri> | 'text' | $parameter
"""

from __future__ import annotations

import re
from collections.abc import Callable

from relgraph._errors import TooLargeError
from relgraph._path.routes import (
    Chain,
    Choice,
    Hop,
    Repeat,
    Route,
    Term,
    Test,
    chain_of,
    count_hops,
    reverse,
    terms,
)
from relgraph._path.scanner import Scanner
from relgraph._quoting import quote_text

MAX_TERMS = 1_000
MAX_CONSTRAINT_HOPS = 32

_BARE_TERM = re.compile(r"[\w:](?:[\w:.%@#]|-(?![->]))*")
_IRI = re.compile(r"<[^<>\s]+>")
_COUNT = re.compile(r"[0-9]{1,6}")


def parse_route(scanner: Scanner) -> Route:
    """A route with its braces."""
    first = scanner.here()
    route = _enclosed(scanner, "{", "}")
    if sum(1 for _ in terms(route)) > MAX_TERMS:
        message = f"the limit is {MAX_TERMS:,} names in braces; join a table of them instead"
        raise scanner.since(first).error(message, TooLargeError)
    return route


def write_route(route: Route, write: Callable[[Term], str]) -> str:
    """Text that parses to the same route, with each term as `write` spells it."""

    def inner(part: Route, *bracketed: type) -> str:
        text = write_route(part, write)
        return f"({text})" if isinstance(part, bracketed) else text

    match route:
        case Hop(predicate, backward):
            return "^" * backward + write(predicate)
        case Test(tested, values):
            written = "|".join(dict.fromkeys(map(write, values)))
            return f"[{inner(tested)}{' = ' if values else ''}{written}]"
        case Chain(parts):
            return "/".join(inner(part, Choice) for part in parts)
        case Choice(branches):
            return "|".join(map(inner, branches))
        case Repeat(body, least, most):
            counts = f"{least}" if least == most else f"{least},{most}"
            return f"{inner(body, Chain, Choice, Repeat)}{{{counts}}}"


def write_term(name: str) -> str:
    if "://" in name and _IRI.fullmatch(f"<{name}>"):
        return f"<{name}>"
    return name if _BARE_TERM.fullmatch(name) else quote_text(name)


def _hops_to_test(test: Test) -> int:
    return count_hops(test.route, _hops_to_test)


def _enclosed(scanner: Scanner, opener: str, closer: str) -> Route:
    route = _choice(scanner, opener)
    if not scanner.take(closer):
        raise scanner.expected(f'"/", "|" or "{closer}" (a name with spaces goes in quotes)')
    return route


def _choice(scanner: Scanner, opener: str) -> Route:
    with scanner.nested():
        scanner.take(opener)
        branches = [_chain(scanner)]
        while scanner.take("|"):
            branches.append(_chain(scanner))
    return branches[0] if len(branches) == 1 else Choice(tuple(branches))


def _chain(scanner: Scanner) -> Route:
    parts = [_element(scanner)]
    while scanner.take("/") or scanner.sees("["):
        parts.append(_element(scanner))
    return chain_of(tuple(parts))


def _element(scanner: Scanner) -> Route:
    backward = scanner.take("^")
    route: Route
    if scanner.sees("("):
        route = _enclosed(scanner, "(", ")")
    elif scanner.sees("["):
        route = _test(scanner)
    else:
        first, *others = _terms(scanner)
        if others:
            raise first.span.error("a predicate is one value, not a list; write $a|$b")
        route = Hop(first)
    return _repeated(scanner, reverse(route) if backward else route)


def _repeated(scanner: Scanner, body: Route) -> Route:
    first = scanner.here()
    if scanner.sees("*", "+"):
        least = int(scanner.sees("+"))
        raise first.error(f"repetition needs a bound: write {{{least},3}} for up to three hops")
    if scanner.take("?"):
        return Repeat(body, 0, 1)
    if not scanner.take("{"):
        return body
    low = scanner.match(_COUNT)
    high = scanner.match(_COUNT) if scanner.take(",") else low
    if low is None or high is None or not scanner.take("}"):
        raise scanner.expected("a count as in {2}, or two bounds as in {1,3}")
    if int(high) < max(int(low), 1):
        raise scanner.since(first).error("the upper bound must be at least 1, and not the smaller")
    return Repeat(body, int(low), int(high))


def _test(scanner: Scanner) -> Test:
    first = scanner.here()
    route = _choice(scanner, "[")
    values: list[Term] = []
    while scanner.take("|" if values else "="):
        values += _terms(scanner)
    if not scanner.take("]"):
        raise scanner.expected("[predicate = value]; an SQL condition goes after the braces")
    test = Test(route, tuple(values))
    if _hops_to_test(test) > MAX_CONSTRAINT_HOPS:
        message = f"the limit is {MAX_CONSTRAINT_HOPS} hops in a constraint; shorten it"
        raise scanner.since(first).error(message, TooLargeError)
    return test


def _terms(scanner: Scanner) -> list[Term]:
    """The next term, or all the values of a parameter that is a list."""
    first = scanner.here()
    if scanner.sees("$") and (token := scanner.token()).kind == "parameter":
        values = token.given if isinstance(token.given, tuple) else (token.given,)
        if not values or any(value is None or isinstance(value, tuple) for value in values):
            raise token.span.error("in braces, a parameter is a predicate, a node or some nodes")
        names = (str(v).lower() if isinstance(v, bool) else str(v) for v in values)
        return [Term(name, token.span) for name in names]
    scanner.return_to(first)
    if scanner.sees("'", '"'):
        name = scanner.token().value
    elif iri := scanner.match(_IRI):
        name = iri[1:-1]
    elif bare := scanner.match(_BARE_TERM):
        name = bare
    else:
        raise scanner.expected("a name, a prefix:name, an <IRI> or 'text in quotes'")
    return [Term(name, scanner.since(first))]
