"""A program written against the release keeps working: nothing that it can name has changed."""

import json
from pathlib import Path

import pytest
from public_surface import AREAS, broken, parameter_facts

RELEASED = json.loads(Path(__file__).with_name("released_surface.json").read_text("utf-8"))


@pytest.mark.parametrize("area", RELEASED)
def test_what_was_released_is_still_there(area):
    if area == "Spark":
        pytest.importorskip("pyspark")
    changes = broken(RELEASED[area], dict(AREAS[area]()))
    assert not changes, "\n".join(changes)


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda a, b=1, d=3, *, c=2, e=4: None, True),
        (lambda a=0, b=1, c=2: None, True),
        (lambda a, b=1: None, False),
        (lambda a, b=5, *, c=2: None, False),
        (lambda a, d=3, b=1, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, /, b=1, *, c=2: None, False),
        (lambda a, b=1, *, c=2, d: None, False),
    ],
)
def test_a_signature_may_only_gain_what_is_optional(later, compatible):
    released = dict(parameter_facts("f", lambda a, b=1, *, c=2: None))
    assert (not broken(released, dict(parameter_facts("f", later)))) == compatible


@pytest.mark.parametrize("columns", [["a INT"], ["b INT", "a INT"], ["a INT", "b TEXT"], None])
def test_a_result_may_not_lose_move_or_retype_a_column(columns):
    present = {} if columns is None else {"f: columns are": columns}
    assert broken({"f: columns are": ["a INT", "b INT"]}, present)
