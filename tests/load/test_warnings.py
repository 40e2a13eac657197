"""Graphs that are probably not what was meant say so."""

import warnings

import pytest

from relgraph import RelgraphWarning


@pytest.fixture
def db(db):
    db.sql("""
        CREATE TABLE logins AS
        SELECT i AS account, if(i < 60, 'unknown', 'd' || i // 2) AS device FROM range(100) r(i);
        CREATE TABLE devices AS SELECT device, device || '!' AS model FROM logins
    """)
    return db


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("logins(account, device)", '"unknown" .* 60 of the 100 starts.* max_fanout'),
        ("logins(account, device) -> devices(device, model)", '"unknown!"'),
        ("logins(account, account)", "no two starts reach the same end"),
        ("logins(account, device) -> devices(model, device)", r"row of devices\(model, device\)"),
        ("logins(account, device) -> devices(device, model)[false]", r"\[false\] has no rows"),
    ],
)
def test_the_warning_names_the_cause(db, path, message):
    with pytest.warns(RelgraphWarning, match=message) as caught:
        db.graph(path).degrees()
    assert caught[0].filename == __file__
    with pytest.warns(RelgraphWarning, match=message):
        db.sql(f"FROM node_degrees('{path}')")


def test_max_fanout_silences_the_warning_and_keeps_the_starts(db):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        degrees = db.graph("logins(account, device)", max_fanout=10).degrees()
    assert degrees.aggregate("count(*), max(degree)").fetchall() == [(100, 1)]
