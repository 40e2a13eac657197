"""Values in JSON get their types by the same proof as cells, at any depth."""

import datetime
import json

import pytest
from saved import read, save

from relgraph import RelgraphError

PLACES = {
    "x": "VALUE",
    "x.y.z": '{"y": {"z": VALUE}, "none": null}',
    "x[1]": "[VALUE]",
    "x[2][1].y": '[[], [{"y": VALUE, "z": []}]]',
}


def values(tmp_path, place, cells, keys=("n", "m")):
    lines = (f'{{"n": 1, "m": [], "x": {PLACES[place].replace("VALUE", c)}}}\n' for c in cells)
    rows = read(save(tmp_path, "".join(lines), "t.jsonl"), keys, f"{place}, n").rows
    return [value for value, _ in rows]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([str(10**22), str(10**22 + 1)], [str(10**22), str(10**22 + 1)]),
        ([str(2**60 + 1), "0.5"], [str(2**60 + 1), "0.5"]),
        (["17", '"17"'], [17, 17]),
        (["7", '"007"'], ["7", "007"]),
        (["1.5", "2", "NaN"], [1.5, 2, None]),
        (['"a"', "NaN"], ["a", None]),
        (['"1.234,5"', '""'], [1234.5, None]),
        (['"31/01/2024"', "null"], [datetime.date(2024, 1, 31), None]),
        (['"01-02-2024"', '"03-04-2024"'], ["01-02-2024", "03-04-2024"]),
    ],
    ids=lambda cells: str(cells[0]),
)
def test_a_value_is_typed_alike_at_any_depth(tmp_path, place, cells, expected):
    assert values(tmp_path, place, cells) == expected


@pytest.mark.parametrize(("place", "keys"), [("x", ("n", "x")), ("x", ()), ("x.y.z", ("n",))])
def test_a_quoted_id_that_may_be_a_key_stays_text(tmp_path, place, keys):
    assert values(tmp_path, place, ['"17"'], keys) == ["17"]


def test_many_rare_keys_are_columns_at_the_top_and_a_map_below(tmp_path):
    top = "".join(json.dumps({"n": n, f"k{n}": 1}) + "\n" for n in range(250))
    assert read(save(tmp_path, top, "top.jsonl"), select="count(n), sum(k7)").rows == [(250, 1)]
    below = "".join(json.dumps({"n": n, "m": {f"k{n}": n + 0.5}}) + "\n" for n in range(250))
    assert read(save(tmp_path, below, "below.jsonl"), select="sum(m['k7'])").rows == [(7.5,)]


@pytest.mark.parametrize("content", ["", "\n\n", "[]", "[\n]\n"])
def test_a_file_with_no_record_is_called_empty(tmp_path, content):
    with pytest.raises(RelgraphError, match="is empty"):
        read(save(tmp_path, content, "t.json"))
