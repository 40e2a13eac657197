"""When a ring's members were created, and when they came to its ends."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relgraph._algorithms.rings.reasons import within
from relgraph._arrays import Floats

_LEFT, _RIGHT = 150, 720
_LANE = 22
_BAR = 3
_MOST_STRETCH = 4
"""Creations get their own axis if they would stretch that of the arrivals this many times."""
_BURST = 0.1
"""Most of a lane's events are a burst if they fall within this share of its span."""


@dataclass(frozen=True, eq=False)
class Events:
    title: str
    path: int | None
    """None for creations."""
    times: Floats
    """Ascending, and not empty."""
    seconds_per_tick: float | None


@dataclass(frozen=True)
class Lane:
    title: str
    path: int | None
    y: int
    bars: str
    """The data of an SVG path. A bar is taller where more happened."""
    note: str


@dataclass(frozen=True)
class Timeline:
    lanes: Sequence[Lane]
    marks: Sequence[tuple[int, str]]
    height: int
    left: int = _LEFT
    right: int = _RIGHT


def timelines(events: Sequence[Events]) -> list[Timeline]:
    """A timeline for each unit of time, and another for creations far from the arrivals."""
    axes: list[list[Events]] = []
    for tick in dict.fromkeys(each.seconds_per_tick for each in events):
        lanes = [each for each in events if each.seconds_per_tick == tick]
        arrivals = [each for each in lanes if each.path is not None]
        if arrivals and _MOST_STRETCH * np.ptp(_limits(arrivals)) < np.ptp(_limits(lanes)):
            axes += [[each for each in lanes if each.path is None], arrivals]
        else:
            axes.append(lanes)
    return [_timeline(lanes) for lanes in axes]


def _limits(events: Sequence[Events]) -> tuple[float, float]:
    return min(each.times[0] for each in events), max(each.times[-1] for each in events)


def _timeline(events: Sequence[Events]) -> Timeline:
    (first, last), tick = _limits(events), events[0].seconds_per_tick
    lanes = []
    for place, each in enumerate(events):
        y = _LANE * (place + 1) - 3
        shares = (each.times - first) / ((last - first) or 1)
        slots, counts = np.unique((shares * (_RIGHT - _LEFT) / _BAR).round(), return_counts=True)
        heights = np.minimum(4 + 3 * np.sqrt(counts), _LANE - 4)
        bars = "".join(
            f"M{_LEFT + _BAR * slot:.0f} {y}v-{height:.0f}"
            for slot, height in zip(slots, heights, strict=True)
        )
        lanes.append(Lane(each.title, each.path, y, bars, _note(each.times, tick)))
    marks = [
        (round(_LEFT + share * (_RIGHT - _LEFT)), _moment(first + share * (last - first), tick))
        for share in ((0, 0.5, 1) if last > first else (0,))
    ]
    return Timeline(lanes, marks, _LANE * len(lanes) + 20)


def _note(times: Floats, seconds_per_tick: float | None) -> str:
    """Such as "12 of 14 within 9 minutes"."""
    count, span = len(times), float(np.ptp(times))
    for most in (count - 1, *(math.ceil(share * count) for share in (0.9, 0.75, 0.6))):
        if (
            2 < most < count
            and (burst := min(times[most - 1 :] - times[: 1 - most])) < _BURST * span
        ):
            return f"{most:,} of {count:,} {within(float(burst), seconds_per_tick)}"
    return f"{count:,} {within(span, seconds_per_tick)}" if count > 1 else ""


def _moment(time: float, seconds_per_tick: float | None) -> str:
    if seconds_per_tick is None:
        return f"{time:,.12g}"
    return str(np.datetime64(int(time * seconds_per_tick), "s"))[:-3].replace("T", " ")
