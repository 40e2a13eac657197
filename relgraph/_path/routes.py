"""A route along predicates, as a tree: what stands between the braces of `table{…}`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from relgraph._path.tokens import Span


@dataclass(frozen=True)
class Term:
    """A predicate or a node, as the user calls it."""

    name: str
    span: Span

    @property
    def is_parameter(self) -> bool:
        return self.span.text.startswith("$")


@dataclass(frozen=True)
class Hop:
    """A move along one predicate, from subject to object, or `backward`."""

    predicate: Term
    backward: bool = False


@dataclass(frozen=True)
class Test:
    """A constraint. It keeps the nodes from which `route` leads to one of `values`, if any."""

    route: Route
    values: tuple[Term, ...]


@dataclass(frozen=True)
class Chain:
    parts: tuple[Route, ...]


@dataclass(frozen=True)
class Choice:
    branches: tuple[Route, ...]


@dataclass(frozen=True)
class Repeat:
    body: Route
    least: int
    most: int


Route = Hop | Test | Chain | Choice | Repeat


@dataclass(frozen=True)
class Segment:
    """A part of a chain with the tests beside it, which narrow its rows and take no step."""

    before: tuple[Test, ...]
    body: Route
    after: tuple[Test, ...]

    @property
    def route(self) -> Route:
        return chain_of((*self.before, self.body, *self.after))


def chain_of(parts: tuple[Route, ...]) -> Route:
    return parts[0] if len(parts) == 1 else Chain(parts)


def segments(route: Route) -> list[Segment]:
    found: list[Segment] = []
    leading: list[Test] = []
    for part in route.parts if isinstance(route, Chain) else [route]:
        if not isinstance(part, Test):
            found.append(Segment(() if found else tuple(leading), part, ()))
        elif found:
            found[-1] = replace(found[-1], after=(*found[-1].after, part))
        else:
            leading.append(part)
    return found or [Segment((), leading[0], tuple(leading[1:]))]


def length(route: Route) -> int:
    """The number of steps that the route resolves to, which its longest branch decides."""
    return sum(count_hops(segment.body, lambda _: 1) for segment in segments(route))


def terms(route: Route) -> Iterator[Term]:
    match route:
        case Hop(predicate):
            yield predicate
        case Test(inner, values):
            yield from (*terms(inner), *values)
        case Chain(routes) | Choice(routes):
            for inner in routes:
                yield from terms(inner)
        case Repeat(body):
            yield from terms(body)


def with_terms(route: Route, change: Callable[[Term], Term]) -> Route:
    match route:
        case Hop(predicate, backward):
            return Hop(change(predicate), backward)
        case Test(inner, values):
            return Test(with_terms(inner, change), tuple(map(change, values)))
        case Chain(routes) | Choice(routes):
            return type(route)(tuple(with_terms(inner, change) for inner in routes))
        case Repeat(body):
            return replace(route, body=with_terms(body, change))


def count_hops(route: Route, of_test: Callable[[Test], int]) -> int:
    """The most hops that a route can take. `of_test` says how many a test counts as."""
    match route:
        case Chain(parts):
            return sum(count_hops(part, of_test) for part in parts)
        case Choice(branches):
            return max(count_hops(branch, of_test) for branch in branches)
        case Repeat(body, _, most):
            return most * count_hops(body, of_test)
        case Test():
            return of_test(route)
    return 1


def reverse(route: Route) -> Route:
    match route:
        case Hop(predicate, backward):
            return Hop(predicate, not backward)
        case Chain(parts):
            return Chain(tuple(map(reverse, reversed(parts))))
        case Choice(branches):
            return Choice(tuple(map(reverse, branches)))
        case Repeat(body):
            return replace(route, body=reverse(body))
    return route
