"""A graph knows when each start reached each end, through any number of steps."""

import pytest

LARGE = 2**60 + 1


@pytest.mark.parametrize("key", ["a", "a::TEXT"])
def test_times_keep_their_digits_and_follow_max_fanout_and_exclude(db, key):
    db.sql(f"""
        CREATE TABLE timed AS FROM (VALUES
            (0, 5, 4), (1, 5, {LARGE}), (1, 5, {LARGE}), (2, 6, NULL), (3, 6, 7),
            (0, 8, 1), (1, 8, 1), (2, 8, 1), (3, 8, 1), (4, 8, 1)) v(a, b, ts);
        CREATE TABLE onward AS FROM (VALUES (5, 9), (6, 9), (8, 10)) v(a, b)
    """)
    path = f"timed({key}, b, ts) -> onward(a, b) | onward({key}, b)[a = 5]"
    timed, untimed = db.graph(path, max_fanout=4, exclude=[0])._source.load().arrivals()
    assert (timed.starts.tolist(), timed.ends.tolist()) == ([2, 0, 1], [0, 0, 0])
    assert timed.times[:2].tolist() == [7, LARGE]
    assert timed.timed.tolist() == [True, True, False]
    assert (untimed.starts.tolist(), untimed.ends.tolist(), untimed.times) == ([4], [2], None)
