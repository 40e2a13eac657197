import pytest
from hypothesis import given
from hypothesis import strategies as st

from relgraph._algorithms.following import EarlierRings

P, Q = frozenset(range(10)), frozenset(range(10, 16))
EARLIER = EarlierRings({"p": P, "q": Q})


@st.composite
def disjoint_groups(draw):
    labels = draw(st.lists(st.integers(-1, 3), min_size=14, max_size=14))
    return [
        frozenset(node for node, own in enumerate(labels) if own == label)
        for label in sorted(set(labels) - {-1})
    ]


@pytest.mark.parametrize(
    ("today", "expected"),
    [
        ([P], [("same", "p")]),
        ([P | set(range(100, 300))], [("grown", "p")]),
        ([{0, 1, 2}], [("shrunk", "p")]),
        ([{0, 1, 50, 51}], [("changed", "p")]),
        ([{0, 1, 50, 51, 52}], [("new", None)]),
        ([P | Q], [("merged", "p")]),
        ([{0, 1, 2}, P - {0, 1, 2}], [("split", None), ("split", "p")]),
        ([Q | {0, 1, 2, 3, 4}, {5, 6, 7}], [("merged", "q"), ("split", "p")]),
    ],
)
def test_a_status_and_an_id_follow_from_the_overlaps(today, expected):
    lineages = EARLIER.lineages(list(map(frozenset, today)))
    assert [(each.status, each.inherits) for each in lineages] == expected


@given(disjoint_groups(), disjoint_groups())
def test_no_id_is_given_twice_and_ranks_play_no_part(before, today):
    earlier = EarlierRings({f"r{place}": members for place, members in enumerate(before)})
    lineages = earlier.lineages(today)
    names = [each.inherits for each in lineages if each.inherits]
    assert len(names) == len(set(names))
    assert earlier.lineages(today[::-1]) == lineages[::-1]
    for members, lineage in zip(today, lineages, strict=True):
        assert set(lineage.continues) == {
            name
            for name, old in earlier.rings.items()
            if len(old & members) >= min(len(old), len(members)) / 2
        }
        assert lineage.inherits in lineage.continues or set(lineage.continues) <= set(names)


@given(disjoint_groups(), disjoint_groups(), st.integers(1, 4))
def test_cleared_and_listed_rings_are_disjoint_and_no_stranger_is_cleared(before, today, count):
    earlier = EarlierRings({f"r{place}": members for place, members in enumerate(before)})
    listed, cleared = earlier.set_aside(list(earlier.rings)[:2], today, count)
    open_ = [n for n, group in enumerate(today) if not any(group <= old for old in before[:2])]
    assert listed == open_[:count]
    rings = [today[place] for place in listed] + [ring.members for ring in cleared]
    assert sum(map(len, rings)) == len(frozenset().union(*rings))
    assert all(any(set() < ring.members <= old for old in before[:2]) for ring in cleared)


def test_a_cleared_ring_that_falls_apart_or_is_not_found_keeps_its_members():
    listed, cleared = EARLIER.set_aside({"p", "q"}, [frozenset({0, 1, 2}), frozenset({3, 4, 5})], 9)
    assert (listed, [(ring.members, ring.group) for ring in cleared]) == ([], [(P, 0), (Q, None)])
