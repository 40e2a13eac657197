"""What the search takes for a ring, on rows made for each case."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ring_worlds import arrivals

from relgraph import Interrupted
from relgraph._algorithms.rings.habits import habitual_counts
from relgraph._algorithms.rings.ranking import expected_by_chance, rank_groups
from relgraph._algorithms.rings.search import find_candidates
from relgraph._runtime import Job

NODES, SPAN = 5_000, 1e6


class World:
    """Each node has an end of its own, and is created and seen at random."""

    def __init__(self):
        self.random = np.random.default_rng(0)
        self.created = self.random.random(NODES) * SPAN
        self.rows = [(node, node, self.random.random() * SPAN) for node in range(NODES)]
        self.next_end = NODES

    def share(self, nodes, since=0.0, span=SPAN):
        self.rows += [(node, self.next_end, since + self.random.random() * span) for node in nodes]
        self.next_end += 1

    def create_together(self, nodes, since=SPAN / 2):
        self.created[list(nodes)] = since + self.random.random(len(nodes)) * SPAN / 1000

    def ranking(self, timed=True, **options):
        rows = self.rows if timed else [row[:2] for row in self.rows]
        found = find_candidates([arrivals(rows)], NODES, self.created if timed else None)
        return rank_groups(found, 3, **options)

    def rings(self, **options):
        ranking = self.ranking(**options)
        sure = np.flatnonzero(ranking.by_chance < 0.05)
        return sorted(ranking.members.row(row).tolist() for row in sure)


@pytest.mark.parametrize("size", [6, 60, 600])
@pytest.mark.parametrize("lockstep", ["created", "arrival"])
def test_a_ring_on_one_end_is_found_at_any_size(size, lockstep):
    world = World()
    world.share(range(size), span=SPAN / 1000 if lockstep == "arrival" else SPAN)
    if lockstep == "created":
        world.create_together(range(size))
    world.share(range(1000, 1000 + size))
    assert world.rings() == [list(range(size))]


def test_a_chain_is_one_ring():
    world = World()
    world.create_together(range(15))
    for node in range(14):
        world.share([node, node + 1])
    assert world.rings() == [list(range(15))]


def test_without_times_several_shared_ends_make_a_ring_and_one_does_not():
    world = World()
    for _ in range(3):
        world.share(range(8))
    world.share(range(100, 160))
    assert world.rings(timed=False) == [list(range(8))]


@pytest.mark.parametrize("touch", ["an end of two", "a member", "two members", "their end"])
def test_two_rings_that_touch_stay_two(touch):
    world, first, second = World(), list(range(12)), list(range(12, 24))
    world.create_together(first)
    world.create_together(second, SPAN / 4 if touch == "their end" else SPAN / 2)
    if touch == "their end":
        world.share(first + second)
    else:
        guests = {"an end of two": [], "a member": [0], "two members": [0, 1]}[touch]
        for nodes in (first, first, second + guests, second + guests, [5, 17]):
            world.share(nodes)
    rings = world.rings()
    assert sorted(sorted(set(ring) - {0, 1}) for ring in rings) == [first[2:], second]


def test_a_member_s_family_is_cut_from_the_ring():
    world = World()
    world.share(range(12), span=SPAN / 1000)
    world.create_together([0, 100, 101])
    world.share([0, 100, 101])
    assert list(range(12)) in world.rings()


def test_families_that_sign_up_together_are_learned_to_be_usual():
    world, node = World(), 100
    for size, count in ((2, 400), (3, 100), (4, 20), (5, 3)):
        for _ in range(count):
            world.create_together(range(node, node + size), world.random.random() * SPAN)
            world.share(range(node, node + size))
            node += size
    world.create_together(range(30))
    world.share(range(30))
    ranking = world.ranking()
    assert [ranking.members.row(row).tolist() for row in ranking.worth_listing()] == [[*range(30)]]


def test_where_ends_are_short_lived_a_rush_is_no_ring():
    world = World()
    for size in np.minimum(world.random.zipf(2, 1500), 200):
        nodes = world.random.choice(NODES, size, replace=False).tolist()
        world.share(nodes, world.random.random() * SPAN, SPAN / 1000)
    assert world.ranking().by_chance.min() > 0.01


def test_known_bad_nodes_raise_only_the_rings_that_they_touch():
    world = World()
    for first in (0, 20, 40):
        world.create_together(range(first, first + 10), first * 1e4)
        world.share(range(first, first + 10))
    world.share([20, 900])
    plain, raised = world.ranking(), world.ranking(known_bad=np.array([3, 900], np.int32))

    def scores(ranking):
        return {ranking.members.row(row)[0]: ranking.scores[row] for row in range(3)}

    gains = {first: scores(raised)[first] - scores(plain)[first] for first in (0, 20, 40)}
    assert gains[0] > gains[20] > 3
    assert gains[40] == 0


def test_habits_are_extended_by_a_power_of_the_size():
    sizes = np.repeat([2, 3, 4, 8], [799, 99, 9, 1])
    counts = np.exp(habitual_counts(sizes, np.zeros(len(sizes))))
    power = np.log(100 / 10) / np.log(4 / 3)
    assert counts[-1] == pytest.approx(sum(100 * (3 / np.arange(8, 1000)) ** power), 0.05)


def test_by_chance_counts_the_shuffles_and_goes_on_falling_beyond_them():
    shuffles = list(np.random.default_rng(0).exponential(2, (5, 1000)))
    scores = np.array([2.0, 8.0, 20.0])
    expected = np.log(1000) - scores / 2
    assert np.log(expected_by_chance(scores, shuffles)) == pytest.approx(expected, abs=1)


ROWS = st.lists(st.tuples(st.integers(0, 11), st.integers(0, 5), st.integers(0, 3)), max_size=50)


@settings(max_examples=25)
@given(ROWS, ROWS)
def test_any_rows_give_disjoint_groups_in_order(timed, untimed):
    paths = [arrivals(timed), arrivals([row[:2] for row in untimed])]
    ranking = rank_groups(find_candidates(paths, 12), 2, known_bad=np.array([1], np.int32))
    assert len(set(ranking.members.targets)) == len(ranking.members.targets)
    assert np.isfinite(ranking.scores).all()
    assert (np.diff(ranking.scores) <= 0).all()
    assert (np.diff(ranking.by_chance) >= 0).all()


def test_the_search_stops_when_told():
    world, stopped = World(), Job()
    stopped.stop()
    with stopped.activated(), pytest.raises(Interrupted, match="interrupted"):
        world.ranking()


def test_two_very_busy_nodes_need_no_more_memory_than_their_rows():
    rows = [(node, end) for node in range(2) for end in range(30_000)]
    with Job(memory_limit=200e6).activated():
        assert len(find_candidates([arrivals(rows)], 2).visits.times) == len(rows)
