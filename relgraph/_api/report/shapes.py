"""The review page's picture of a ring, laid out as a chain, a star, a block or a web."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from relgraph._api.report.model import End
from relgraph._arrays import Counts, Floats, Mask

_WIDTH = 560
_LABELLED = 26
"""With more members than this, their labels would cover each other."""
_MOST_MEMBERS, _MOST_ENDS, _MOST_LINKS = 150, 40, 450
_BLOCK_ENDS = 10
_CHAIN_DEPTH = 6
"""A chain takes at least so many steps from one tip to the other."""
_CHAIN_WIDTH = 1.6
"""A chain has at most this many members or ends at each step, on average."""
_CHAIN_STEPS, _STEPS_A_ROW = 96, 12
_RELAXATIONS = 60


@dataclass(frozen=True)
class Spot:
    x: int
    y: int
    key: str
    label: str | None
    """Where its label goes: "left", "right", "above" or "below"."""
    path: int = 0


@dataclass(frozen=True)
class Shape:
    name: str
    height: int
    members: Sequence[Spot]
    ends: Sequence[Spot]
    strokes: Sequence[tuple[int, str]]
    """For each path, all its links as the data of one SVG path."""
    width: int = _WIDTH


def shape_of(members: Sequence[str], ends: Sequence[End], links: Counts) -> Shape:
    """Choose a layout. Each row of `links` has a member's place and an end's. Best ends first."""
    count = len(members)
    pairs = links + np.array([0, count])  # Members and then ends are the vertices of one graph.
    steps = _steps_from_a_tip(pairs, count + len(ends))
    reached = np.flatnonzero(np.isfinite(steps))
    depth = steps[reached].max()
    is_thin = depth >= _CHAIN_DEPTH and len(reached) <= _CHAIN_WIDTH * (depth + 1)
    if is_thin and 4 * np.count_nonzero(reached < count) >= 3 * count:
        shown = np.flatnonzero(steps < _CHAIN_STEPS)
        name, (points, labels) = "chain", _chain(steps[shown].astype(int), shown < count)
    elif len(ends) == 1:
        shown = _trimmed(pairs, count, 1, _MOST_MEMBERS)
        name, (points, labels) = "star", _star(len(shown) - 1)
    elif len(ends) <= _BLOCK_ENDS and 2 * len(pairs) >= count * len(ends):
        shown = _trimmed(pairs, count, len(ends), _LABELLED)
        name, (points, labels) = "block", _block(len(shown) - len(ends), len(ends))
    else:
        shown = _trimmed(pairs, count, min(len(ends), _MOST_ENDS), _MOST_MEMBERS)
        name, (points, labels) = "web", _web(_among(pairs, shown), shown < count)
    spots = [
        Spot(x, y, members[vertex], label)
        if vertex < count
        else Spot(x, y, ends[vertex - count].key, label, ends[vertex - count].path)
        for vertex, (x, y), label in zip(
            shown.tolist(), points.astype(int).tolist(), labels, strict=True
        )
    ]
    strokes: dict[int, str] = {}
    for member, end in ((spots[a], spots[b]) for a, b in _among(pairs, shown)):
        strokes[end.path] = f"{strokes.get(end.path, '')}M{member.x} {member.y} {end.x} {end.y}"
    drawn, height = np.count_nonzero(shown < count), int(points[:, 1].max()) + 30
    return Shape(name, height, spots[:drawn], spots[drawn:], sorted(strokes.items()))


def _distances(pairs: Counts, count: int, starts: list[int] | None = None) -> Floats:
    """The distances to all vertices: a row for each of `starts`, or else for every vertex."""
    graph = sparse.csr_matrix((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), (count, count))
    return np.asarray(csgraph.dijkstra(graph, directed=False, unweighted=True, indices=starts))


def _steps_from_a_tip(pairs: Counts, count: int) -> Floats:
    """The distances from a far vertex, which is a tip if the graph is a chain."""
    (steps,) = _distances(pairs, count, [int(pairs[0, 1])])
    tip = int(np.where(np.isfinite(steps), steps, -1).argmax())
    return _distances(pairs, count, [tip]).ravel()


def _trimmed(pairs: Counts, count: int, ends: int, members: int) -> Counts:
    """The vertices to draw, ascending: the first ends, and the members with most links to them."""
    degrees = np.bincount(pairs[pairs[:, 1] < count + ends, 0], minlength=count)
    best = np.argsort(-degrees, kind="stable")[:members]
    best = best[np.cumsum(degrees[best]) <= _MOST_LINKS]
    return np.concatenate([np.sort(best), count + np.arange(ends)])


def _among(pairs: Counts, shown: Counts) -> Counts:
    """The pairs of shown vertices, by their places among them."""
    return np.searchsorted(shown, pairs[np.isin(pairs, shown).all(axis=1)])


def _chain(steps: Counts, is_member: Mask) -> tuple[Floats, list[str | None]]:
    """A line that winds from row to row. Vertices at the same step are stacked."""
    rows, columns = np.divmod(steps, _STEPS_A_ROW)
    columns = np.where(rows % 2, _STEPS_A_ROW - 1 - columns, columns)
    below = np.array([np.count_nonzero(steps[:place] == step) for place, step in enumerate(steps)])
    pitch = (_WIDTH - 90) / min(_STEPS_A_ROW - 1, steps.max())
    points = np.column_stack([45 + columns * pitch, 30 + rows * 66 + np.minimum(below, 3) * 13])
    crowded = np.bincount(steps)[steps] > 1
    return points, [
        None if many else "above" if member else "below"
        for member, many in zip(is_member, crowded, strict=True)
    ]


def _star(count: int) -> tuple[Floats, list[str | None]]:
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count
    x, y = np.sin(angles), -np.cos(angles)
    if count <= _LABELLED:  # Equal steps in height keep the labels apart at the top and the bottom.
        y = 1 - 2 * np.abs(1 - angles / np.pi)
        x = np.sign(x) * np.sqrt(1 - np.minimum(y**2, 1))
    reach = 1 - 0.13 * (np.arange(count) % 3) * (count > 60)  # A large star takes three circles.
    points = np.column_stack([[*(x * reach), 0], [*(y * reach), 0]]) * [165, 130]
    points += [_WIDTH / 2, 150]
    labels = [_outwards(each) if count <= _LABELLED else None for each in points[:count, 0]]
    return points, [*labels, "below"]


def _block(members: int, ends: int) -> tuple[Floats, list[str | None]]:
    """The members in two columns, with the ends between them."""
    rows = (members + 1) // 2
    height = max(22 * rows, 38 * ends)
    sides, places = np.divmod(np.arange(members), rows)
    x = np.concatenate([np.where(sides, _WIDTH - 110, 110), np.full(ends, _WIDTH / 2)])
    y = np.concatenate([(places + 0.5) / rows, (np.arange(ends) + 0.5) / ends]) * height + 8
    return np.column_stack([x, y]), [*map(_outwards, x[:members]), *["below"] * ends]


def _web(pairs: Counts, is_member: Mask) -> tuple[Floats, list[str | None]]:
    """A layout whose distances follow those in the graph, by stress majorization."""
    count = len(is_member)
    apart = _distances(pairs, count)
    apart[np.isinf(apart)] = apart[np.isfinite(apart)].max() + 1
    weights = 1 / np.where(apart > 0, apart**2, np.inf)
    solve = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    centred = apart**2 - (apart**2).mean(axis=0)
    points = np.linalg.eigh(centred.mean(axis=1, keepdims=True) - centred)[1][:, :-3:-1]
    # The noise separates vertices that have the same neighbours.
    points = points + np.random.default_rng(0).normal(0, 0.02, points.shape)
    for _ in range(_RELAXATIONS):
        gaps = np.hypot(*(axis[:, None] - axis for axis in points.T))
        pull = weights * apart / np.maximum(gaps, 1e-9)
        points = solve @ (pull.sum(axis=1, keepdims=True) * points - pull @ points)
    points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-9)
    labels: list[str | None] = ["below" if count <= _LABELLED else None] * count
    return points * [_WIDTH - 100, 290] + [50, 16], labels


def _outwards(x: float) -> str:
    return "left" if x < _WIDTH / 2 else "right"
