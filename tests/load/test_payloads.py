"""A payload that one step declares arrives beside that step's pairs, from both front ends."""

import pytest

from relgraph._load import assemble
from relgraph._load.rows import NO_INTEGER
from relgraph._path import resolver
from relgraph._path.model import Payload

LARGE = 2**60 + 1


@pytest.mark.parametrize("key", ["a", "a::TEXT"])
@pytest.mark.parametrize("front_end", ["python", "sql"])
def test_it_keeps_its_type_and_its_nulls_and_is_not_folded_away(db, monkeypatch, front_end, key):
    db.sql(f"""
        CREATE TABLE timed AS FROM (VALUES (1, 5, {LARGE}), (2, 6, NULL)) v(a, b, ts);
        CREATE TABLE onward AS FROM (VALUES (5, 9), (6, 9)) v(a, b)
    """)
    arrived, layers_of = [], assemble.layers_of

    def payloads(table, *_):
        mark = Payload("ts", "BIGINT", table.syntax.span)
        return {"mark": mark} if table.name == "timed" else {}

    def watched(*arguments):
        layers = layers_of(*arguments)
        pairs = layers.pairs
        arrived.extend(zip(pairs.ins.tolist(), pairs.payloads["mark"].tolist(), strict=True))
        return layers

    monkeypatch.setattr(resolver, "_payloads", payloads)
    monkeypatch.setattr(assemble, "layers_of", watched)
    path = f"timed({key}, b) -> onward(a, b) | onward({key}, b)[a = 5]"
    if front_end == "sql":
        db.sql("FROM node_degrees(?)", params=[path])
    else:
        db.graph(path).degrees()
    assert sorted(arrived) == [(0, LARGE), (1, NO_INTEGER), (2, NO_INTEGER)]
