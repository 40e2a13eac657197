"""One sentence on why a group is suspicious, from facts that a reviewer can check."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from relgraph._algorithms.rings.search import Candidates
from relgraph._algorithms.rings.visits import Visits
from relgraph._arrays import Counts, Floats, Ids, ranges

_NEARLY_ALL = 0.75
"""A span of creation is given for all members, or else for this share of them."""
_BRIEF = 0.1
"""A span is worth a mention if it is less than this share of all births, or of a path's time."""
_APART = 8
"""Members' visits to an end belong to one occasion if at most so many visits lie between."""
_UNITS = (("day", 86_400), ("hour", 3_600), ("minute", 60), ("second", 1))
_PLURALS = (
    (r"(.*(?:cookie|movie|cache))s", ""),
    (r"(.*(?:ss|x|ch|sh|alias|status))es", ""),
    (r"(.+[^aeiou])ies", "y"),
    (r"(.*[aeiou].*[^isu])(?<!alia)s", ""),  # Not address, status, or an acronym such as dns.
)


@dataclass(frozen=True)
class Wording:
    node: str
    """What a start is called, in the singular."""
    ends: Sequence[str]
    """What an end of each path is called."""
    ticks: Sequence[float | None]
    """Each path's `seconds_per_tick`."""
    created_tick: float | None = None


def reason_for(
    members: Ids, candidates: Candidates, created: Floats | None, wording: Wording
) -> str:
    """Such as "14 accounts, created within 2 days, on 3 devices that nobody else uses"."""
    parts = [_counted(len(members), wording.node)]
    parts += _births(members, candidates, created, wording)
    parts += _ends(members, candidates.visits, wording)
    return ", ".join(parts)


def _births(
    members: Ids, candidates: Candidates, created: Floats | None, wording: Wording
) -> Iterator[str]:
    visits, places = candidates.visits, candidates.clocks.births
    verb, times, tick = "created", created, wording.created_tick
    if times is None:
        verb, times, tick = "first seen", visits.first_seen, visits.first_seen_tick
    known = members[~np.isnan(times[members])]
    known = known[np.argsort(places[known])]
    for size in (len(members), math.ceil(_NEARLY_ALL * len(members))):
        if 2 <= size <= len(known):
            spans = places[known[size - 1 :]] - places[known[: len(known) - size + 1]]
            if spans[first := int(spans.argmin())] < _BRIEF:
                span = times[known[first + size - 1]] - times[known[first]]
                who = "" if size == len(members) else f"{size:,} of them "
                yield f"{who}{verb} {within(span, tick)}"
                return


def _ends(members: Ids, visits: Visits, wording: Wording) -> Iterator[str]:
    """The group's own ends, then those where it met, and failing both all that it shares."""
    rows = visits.by_start
    made = np.sort(rows.targets[ranges(rows.offsets[members], rows.lengths[members])])
    ends, counts = np.unique(visits.ends[made[visits.first[made]]], return_counts=True)
    ends, counts = ends[counts > 1], counts[counts > 1]
    several = max(2, len(members) / 3)
    own = (2 * counts >= visits.fanouts[ends]) & ~visits.public[visits.paths[ends]]
    if own.any() and counts[own].max() >= several:
        own &= counts > 2 if counts[own].max() > 4 else own  # Leave out the pairs beside a crowd.
    if own.any():
        others = (
            "nobody else uses" if (counts == visits.fanouts[ends])[own].all() else "few others use"
        )
        yield f"on {_listed(visits, ends[own], wording)} that {others}"
        yield from _rush(members, visits, made, ends[own & (counts == len(members))], wording)
    common = ends[~own & (counts >= several)]
    spans = np.array([_occasion(visits, made, end, several) for end in common])
    if np.count_nonzero(met := ~np.isnan(spans)) > own.any():
        ticks = [wording.ticks[path] for path in visits.paths[common[met]]]
        span, tick = max(zip(spans[met], ticks, strict=True), key=lambda pair: pair[0])
        each = "each time " * (len(ticks) > 1)
        where = _listed(visits, common[met], wording)
        yield f"acting together on {where}, {each}{within(span, tick)}"
    elif not own.any() or np.count_nonzero(~own & (counts >= several)) > len(members):
        shared = common if len(common) else ends
        yield f"sharing {_listed(visits, shared, wording)} that others use too"


def _visits_to(visits: Visits, made: Ids, end: int) -> Ids:
    """Those of these ascending visits that go to the end and have a time."""
    bounds = visits.by_end.offsets[end : end + 2].astype(made.dtype)
    chosen = made[slice(*np.searchsorted(made, bounds))]
    return chosen[~np.isnan(visits.times[chosen])]


def _rush(members: Ids, visits: Visits, made: Ids, ends: Ids, wording: Wording) -> Iterator[str]:
    """How soon after each other the members came to one of these ends."""
    spans, firsts = [], made[visits.first[made]]
    for end in ends:
        arrivals = _visits_to(visits, firsts, end)
        if len(arrivals) == len(members):
            span, path = float(np.ptp(visits.times[arrivals])), int(visits.paths[end])
            if span < _BRIEF * visits.durations[path]:
                spans.append((span, path))
    if spans:
        span, path = min(spans)
        yield f"all reaching the same {wording.ends[path]} {within(span, wording.ticks[path])}"


def _occasion(visits: Visits, made: Ids, end: int, several: float) -> float:
    """How long the longest spell of several members' visits in a row lasted, or NaN."""
    chosen = _visits_to(visits, made, end)
    spell = max(np.split(chosen, np.flatnonzero(np.diff(chosen) > _APART) + 1), key=len)
    if len(np.unique(visits.by_end.targets[spell])) < several:
        return math.nan
    span = float(visits.times[spell[-1]] - visits.times[spell[0]])
    return span if span < _BRIEF * visits.durations[visits.paths[end]] else math.nan


def _listed(visits: Visits, ends: Ids | Counts, wording: Wording) -> str:
    counts: dict[str, int] = {}
    for path in visits.paths[ends]:
        counts[wording.ends[path]] = counts.get(wording.ends[path], 0) + 1
    *earlier, last = (_counted(count, noun) for noun, count in counts.items())
    return f"{', '.join(earlier)} and {last}" if earlier else last


def singular(noun: str) -> str:
    """A column may be named for one thing or for many. Its ending tells which, as a rule."""
    for plural, ending in _PLURALS:
        if match := re.fullmatch(plural, noun):
            return match[1] + ending
    return noun


def _counted(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    if noun.endswith(("s", "x", "ch", "sh")):
        return f"{count:,} {noun}es"
    if noun.endswith("y") and noun[-2:-1] not in "aeiou":
        return f"{count:,} {noun[:-1]}ies"
    return f"{count:,} {noun}s"


def within(span: float, seconds_per_tick: float | None) -> str:
    """Rounded up, in the largest unit that it holds nearly twice."""
    if span == 0:
        return "at the same time"
    if seconds_per_tick is None:
        length_text = f"{span:,.0f}" if span >= 100 else f"{span:.3g}"
        return f"within {length_text} unit{'' if span == 1 else 's'} of time"
    seconds = round(span * seconds_per_tick, 6)
    unit, length = next((each for each in _UNITS if seconds >= 1.5 * each[1]), _UNITS[-1])
    return f"within {_counted(math.ceil(seconds / length), unit)}"
