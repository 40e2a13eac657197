import datetime
import math

import pytest
from saved import read, save

from relgraph import RelgraphError, RelgraphWarning


def column(tmp_path, cells, keys=(), select="x"):
    text = "n;x\n" + "".join(f"{n};{cell}\n" for n, cell in enumerate(cells))
    table = read(save(tmp_path, text), keys, f"{select}, n")
    return table.types[0], [row[0] for row in table.rows]


@pytest.mark.parametrize(
    "cells",
    [
        ["007", "7"],
        ["1e3", "1000"],
        ["1e3", "5"],
        ["12345678901234567890", "12345678901234567891"],
        ["1.10", "1.1"],
        ["1.0", "1"],
        ["+1", "1"],
        ["0x10", "16"],
        ["1_000", "1000"],
        ["NA", "1"],
        ["true", "TRUE"],
        ["1,10", "1,1"],
        ["2024-01-02", "2024-01-02 00:00:00"],
        ["2024-01-02", "2024-02-31"],
        ["192.168.100.200", "10.100.100.100"],
    ],
    ids=" and ".join,
)
def test_different_texts_stay_apart_and_as_typed(tmp_path, cells):
    assert column(tmp_path, cells) == ("VARCHAR", cells)


@pytest.mark.parametrize("cells", [["1,234", "5"], ["01/02/2024", "03/04/2024"]])
def test_what_fits_two_conventions_is_not_guessed(tmp_path, cells):
    assert column(tmp_path, cells) == ("VARCHAR", cells)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["0", "-3", ""], [0, -3, None]),
        (["12.50", "3.00"], [12.5, 3]),
        (["12.50", "3", "1e-05", ".5"], [12.5, 3, 1e-5, 0.5]),
        (["12,5", "3"], [12.5, 3]),
        (["1.234,5", "2,25"], [1234.5, 2.25]),
        (["1\u00a0234,5", "2"], [1234.5, 2]),
        (["1,234.5", "2"], [1234.5, 2]),
        (["1"] * 1500 + ["2.5"], [1] * 1500 + [2.5]),
        ([""] * 1500 + ["2"], [None] * 1500 + [2]),
    ],
)
def test_amounts_are_numbers(tmp_path, cells, values):
    expected = [value and math.log(4 + value) - math.log(4) for value in values]
    assert column(tmp_path, cells, select="ln(4 + x) - ln(4)")[1] == pytest.approx(expected)


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-01-31", "2024-02-01"],
        ["2024-01-31 10:00:00", "2024-02-01 11:00:00"],
        ["2024-01-31T10:00:00Z", "2024-02-01T11:00:00.5Z"],
        ["31/01/2024", "01/02/2024"],
        ["1/31/2024 9:30", "2/1/2024 10:00"],
        ["31.01.2024", "01.02.2024"],
        ["31 Jan 2024", "1 Feb 2024"],
        ["31-Jan-2024", "01-FEB-2024 10:00"],
        ["Jan 31, 2024", "Feb 1, 2024"],
        ["1/31/2024 9:30 PM", "2/1/2024 12:00:05 AM"],
    ],
    ids=lambda cells: cells[0],
)
def test_dates_are_dates(tmp_path, cells):
    expected = [(datetime.date(2024, 1, 31), 1), (datetime.date(2024, 2, 1), 2)]
    assert column(tmp_path, cells, select="(x::DATE, month(x))")[1] == expected


@pytest.mark.parametrize("keys", [("X",), (2,)])
def test_a_key_that_would_print_otherwise_stays_text(tmp_path, keys):
    assert column(tmp_path, ["1.10", "2.5"], keys) == ("VARCHAR", ["1.10", "2.5"])


def test_any_filter_suits_a_column_with_no_value(tmp_path):
    path = save(tmp_path, "a,b,day,w\n1,2,,\n")
    table = read(path, ("a", "b"), "a, day > DATE '2020-01-01', ln(1 + w), upper(w)")
    assert table.rows == [(1, None, None, None)]


def test_spaces_in_quotes_belong_to_the_key(tmp_path):
    assert column(tmp_path, ['" a"', "a"]) == ("VARCHAR", [" a", "a"])


def test_the_cell_that_keeps_a_column_text_is_named(tmp_path, db):
    path = save(tmp_path, "a,b,paid\nx,u,1.5\ny,u,\nz,u,n/a\n")
    with pytest.raises(RelgraphError, match="data row 3 holds 'n/a'"):
        db.graph(f"'{path}'(a, b)", kind="bipartite", weight="ln(1 + Paid)")


def test_of_two_text_columns_the_one_with_numbers_is_blamed(tmp_path, db):
    path = save(tmp_path, "a,b,city,paid\nx,u,Bern,1.5\ny,u,Rome,3 kg\n")
    with pytest.raises(RelgraphError, match="\"paid\" is text because data row 2 holds '3 kg'"):
        db.graph(f"'{path}'(a, b)[city <> 'Oslo' AND paid > 1]")


@pytest.mark.parametrize("keys", [(), ("x", "n")])
def test_times_with_offsets_are_instants(tmp_path, keys):
    spellings = ["T11:00:00+01:00", " 05:00-05", " 15:30:00 +0530", "T10:00:00Z", " 10:00:00 UTC"]
    cells = [f"2024-01-31{time}" for time in spellings] + [""]
    same = "x = TIMESTAMPTZ '2024-01-31 10:00:00Z'"
    assert column(tmp_path, cells, keys, same)[1] == [True] * 5 + [None]


def test_instants_that_differ_in_nanoseconds_stay_apart(tmp_path):
    cells = [f"2024-01-31T10:00:00.00000000{digit}+01:00" for digit in "12"]
    assert column(tmp_path, cells) == ("VARCHAR", cells)


@pytest.mark.parametrize("above", [0, 1500])
@pytest.mark.parametrize(
    ("cell", "missing", "value"),
    [("17", "NaN", 17), ("1.5", "nan", 1.5), ("1,5", "NaN", "1,5")],
)
def test_nan_among_numbers_is_missing(tmp_path, above, cell, missing, value):
    cells = [cell] * above + [missing, cell]
    assert column(tmp_path, cells, ("x", "n"))[1][above:] == [None, value]


@pytest.mark.parametrize("condition", ["day >= '2024-02-01'", "(day BETWEEN '2024-01-01' AND '3')"])
def test_dates_that_stayed_text_are_not_compared_silently(tmp_path, db, condition):
    path = save(tmp_path, "a,b,day\nx,u,01/02/2024\ny,u,03/04/2024\n")
    with pytest.warns(RelgraphWarning, match="compares dates as text.*'01/02/2024'"):
        db.graph(f"'{path}'(a, b)[{condition}]")


def test_the_month_of_a_serial_date_gets_advice(tmp_path, db):
    path = save(tmp_path, "a,day\nx,45356\n")
    with pytest.raises(RelgraphError, match="1899-12-30"):
        db.graph(f"'{path}'(a, month(day))")
