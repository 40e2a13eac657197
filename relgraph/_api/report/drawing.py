"""The layout of the plain report's pictures of a group. The templates turn it into SVG."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from relgraph._api.report.model import End, Member, Ring

DRAWN_MEMBERS = 16
DRAWN_ENDS = 10

_WIDTH = 560
_ROW = 21
_TOP = 40
_LEFT, _RIGHT = 160, 384
_LABEL_COLUMNS = 20
_RADIUS = 128


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    key: str
    anchor: str
    """The label's `text-anchor` in SVG."""
    share: float = 1.0

    @property
    def label(self) -> str:
        return shortened(self.key, _LABEL_COLUMNS)


@dataclass(frozen=True)
class Stroke:
    path: str
    width: float = 1.0


@dataclass(frozen=True)
class Picture:
    height: float
    members: Sequence[Dot]
    strokes: Sequence[Stroke]
    ends: Sequence[Dot] = ()
    others: Dot | None = None
    """Stands for the members that are not drawn."""
    bands: Sequence[Stroke] = ()
    """From `others` to each end, as wide as the share of them that use it."""
    width: float = _WIDTH


def two_columns(ring: Ring) -> Picture:
    """Members on the left and ends on the right, in an order that keeps crossings few."""
    ends, hidden = ring.ends[:DRAWN_ENDS], ring.drawable - len(ring.drawn)
    rows = max(len(ring.drawn) + 1.5 * bool(hidden), len(ends), 2)

    def height(place: float, count: float) -> float:
        return round(_TOP + _ROW * rows * (place + 0.5) / count, 1)

    def middle(member: int) -> float:
        own = [end for other, end in ring.links if other == member]
        return sum(own) / len(own) if own else math.inf

    count = len(ring.drawn) + 1.5 * bool(hidden)
    members = {
        member: Dot(_LEFT, height(place, count), ring.drawn[member].key, "end")
        for place, member in enumerate(sorted(range(len(ring.drawn)), key=middle))
    }
    dots = [_end_dot(end, height(place, len(ends))) for place, end in enumerate(ends)]
    strokes = [Stroke(_bend(members[member], dots[end])) for member, end in ring.links]
    others, bands = None, []
    if hidden:
        others = Dot(_LEFT, height(count - 1, count), f"{hidden:,} more", "end")
        drawn = Counter(end for _, end in ring.links)
        bands = [
            Stroke(_bend(others, dots[place]), round(1 + 9 * rest / hidden, 1))
            for place, end in enumerate(ends)
            if (rest := end.members - drawn[place])
        ]
    return Picture(_TOP + _ROW * rows + 8, list(members.values()), strokes, dots, others, bands)


def circle(ring: Ring) -> Picture:
    """Members around a circle, and the links among them as chords."""
    middle = _RADIUS + 24
    dots = [
        _circle_dot(member, 2 * math.pi * (place + 0.5) / len(ring.drawn), middle)
        for place, member in enumerate(ring.drawn)
    ]
    strokes = [Stroke(f"M{dots[a].x} {dots[a].y}L{dots[b].x} {dots[b].y}") for a, b in ring.links]
    return Picture(2 * middle, dots, strokes)


def shortened(text: str, columns: int) -> str:
    """The text cut to this width by leaving out its middle. Keys tend to differ at their ends."""
    widths = [1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text]
    if sum(widths) <= columns:
        return text
    half = columns // max(widths) // 2
    return f"{text[: half - 1]}…{text[-half:]}"


def _end_dot(end: End, y: float) -> Dot:
    return Dot(_RIGHT, y, end.key, "start", end.share)


def _circle_dot(member: Member, angle: float, middle: float) -> Dot:
    x, y = _WIDTH / 2 + _RADIUS * math.sin(angle), middle - _RADIUS * math.cos(angle)
    return Dot(round(x, 1), round(y, 1), member.key, "start" if angle < math.pi else "end")


def _bend(left: Dot, right: Dot) -> str:
    middle = (left.x + right.x) / 2
    return f"M{left.x} {left.y}C{middle} {left.y} {middle} {right.y} {right.x} {right.y}"
