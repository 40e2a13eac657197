"""The kernels that find runs and partners, against their definitions."""

import math
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ring_worlds import arrivals

from relgraph._algorithms.rings.visits import Visits, rows_of_lengths
from relgraph._kernels.partners import find_partners
from relgraph._kernels.runs import find_runs

pytestmark = pytest.mark.kernels

LEAST, LOOSEST = 2.5, 0.25


def surprise(moments, first, stop):
    size, span = stop - first, moments[stop - 1] - moments[first]
    return -math.log(math.comb(len(moments), size) * size) - (size - 1) * math.log(span)


def best_total(moments):
    """Split at the largest gap, and keep the whole or the best of its two sides."""

    @cache
    def best(first, stop):
        if stop - first < 2:
            return 0
        cut = first + 1 + int(np.diff(moments[first:stop]).argmax())
        tight = len(moments) * (moments[stop - 1] - moments[first]) <= LOOSEST * (stop - first - 1)
        whole = surprise(moments, first, stop) - LEAST if tight else 0
        return max(whole, best(first, cut) + best(cut, stop))

    return best(0, len(moments))


@given(st.lists(st.integers(0, 30), min_size=1, max_size=5), st.integers(0, 2**32))
def test_runs_are_the_best_disjoint_stretches_of_each_end(lengths, seed):
    random, count = np.random.default_rng(seed), sum(lengths)
    moments = random.choice(random.random(4), count) * 0.9 + random.random(count) ** 4 / 10
    moments[random.random(count) < 0.1] = np.nan
    rows = rows_of_lengths(np.array(lengths), np.arange(count, dtype=np.int32), count)
    ordered, sizes, surprises, _ = find_runs(rows, moments, LEAST, LOOSEST)
    for first, stop in zip(rows.offsets, rows.offsets[1:], strict=False):
        known = np.sort(moments[first:stop][~np.isnan(moments[first:stop])])
        places = np.flatnonzero(sizes[first:stop])
        assert (surprises[first + places] - LEAST).sum() == pytest.approx(best_total(known))
        for place, size in zip(places, sizes[first + places], strict=True):
            members = ordered[first + place :][:size]
            assert moments[members].tolist() == known[place : place + size].tolist()


def test_chance_reaches_a_surprise_no_more_often_than_it_says():
    ends, size = 20_000, 4
    moments = np.random.default_rng(0).random(ends * size)
    rows = rows_of_lengths(np.full(ends, size), np.zeros(ends * size, np.int32), 1)
    _, sizes, surprises, _ = find_runs(rows, moments, LEAST, LOOSEST)
    for run in range(2, size + 1):
        assert 0 < np.count_nonzero((sizes == run) & (surprises >= 5)) < 1.3 * ends * math.exp(-5)


@given(st.sets(st.tuples(st.integers(0, 9), st.integers(0, 7)), min_size=1))
def test_partners_without_times_follow_the_configuration_model(pairs):
    ends_of = [{end for start, end in pairs if start == node} for node in range(10)]
    expected = {}
    for a, b in combinations(range(10), 2):
        if len(shared := ends_of[a] & ends_of[b]) > 1:
            fewer, more = sorted((len(ends_of[a]), len(ends_of[b])))
            draws = [more * (sum(end in ends for ends in ends_of) - 1) for end in shared]
            chance = math.comb(fewer, len(shared)) * math.prod(d / (d + len(pairs)) for d in draws)
            expected[a, b] = -math.log(10 * chance)
    visits = Visits.of([arrivals(pairs)], 10)
    found = zip(*find_partners(visits, np.zeros((1, 1, 2)), 10, 10, -1e9), strict=True)
    assert {(min(a, b), max(a, b)): value for a, b, value in found} == pytest.approx(expected)


def meeting_surprise(times, paths=1):
    """Nodes 0 and 1 visit two ends at these times, among a thousand others on each."""
    rows = [
        [(node + 2, end, node * 1000.0) for node in range(1000)] + [(0, end, a), (1, end, b)]
        for end, (a, b) in enumerate(times)
    ]
    listed = [arrivals(rows[0] + rows[1])] if paths == 1 else [arrivals(part) for part in rows]
    found = find_partners(Visits.of(listed, 1002), np.zeros((paths, paths, 2)), 2000, 2000, -1e9)
    return next(value for a, b, value in zip(*found, strict=True) if {a, b} == {0, 1})


@pytest.mark.parametrize("paths", [1, 2])
def test_meeting_twice_counts_twice_unless_it_is_one_occasion(paths):
    never = meeting_surprise([(100, 500_100), (200, 900_100)], paths)
    at_once = meeting_surprise([(100, 110), (100, 110)], paths)
    twice = meeting_surprise([(100, 110), (700_100, 700_110)], paths)
    one_meeting = math.log(1002 / 4)
    assert (at_once - never, twice - never) == pytest.approx((one_meeting, 2 * one_meeting))
