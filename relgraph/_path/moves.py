"""Unrolls a route into layers of moves, one layer for each step, without joining anything.

A layer is a union of selections from the table of triples, so its size is linear in the rows.
Branches of unequal length are padded with moves that stay in place. While branches run side by
side, a state in the key keeps a walk on the branch where it began; elsewhere the state is 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from relgraph._path.routes import Chain, Choice, Hop, Repeat, Route, Test


@dataclass(frozen=True)
class Move:
    action: Hop | Test | None
    """None for a move that stays on its node."""
    source: int = 0
    target: int = 0
    """The states before and after the move."""


Layer = list[Move]


def unroll(route: Route) -> list[Layer]:
    match route:
        case Chain(parts):
            return [layer for part in parts for layer in unroll(part)]
        case Choice(branches):
            return _side_by_side([unroll(branch) for branch in branches])
        case Repeat(body, least, most):
            once = unroll(body)
            return once * least + _side_by_side([once, []]) * (most - least)
    return [[Move(route)]]


def _side_by_side(branches: Sequence[list[Layer]]) -> list[Layer]:
    depth = max(map(len, branches))
    padded = [branch + [[Move(None)]] * (depth - len(branch)) for branch in branches]
    states: list[dict[tuple[int, int], int]] = [{} for _ in range(depth + 1)]

    def state(level: int, branch: int, inner: int) -> int:
        if level in (0, depth):
            return 0
        # Branches that have finished all do the same from here on, so they share a state.
        place = (-1, 0) if level >= len(branches[branch]) else (branch, inner)
        return states[level].setdefault(place, len(states[level]))

    layers = []
    for level in range(depth):
        moves = (
            replace(m, source=state(level, b, m.source), target=state(level + 1, b, m.target))
            for b, branch in enumerate(padded)
            for m in branch[level]
        )
        layers.append(list(dict.fromkeys(moves)))
    return layers
