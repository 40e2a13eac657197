import bz2
import csv
import gzip
import io
import lzma
import tempfile
import zipfile
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from saved import CONNECTION, read, save

from relgraph import RelgraphError, RelgraphWarning
from relgraph._files import file_table

CLEAN = "account,city\n1,Zürich\n2,Köln\n3,Köln\n"
ROWS = [(1, "Zürich"), (2, "Köln"), (3, "Köln")]
MANY = "".join(f"{n},c{n % 7}\n" for n in range(3000))


def zipped(content, *names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


SAME_TABLE = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "declared separator": "sep=~\n" + CLEAN.replace(",", "~"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.strip(),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n  \n,\n"),
    "title": "Logins in May\n\n" + CLEAN,
    "title with a quote": 'Logins on 5" screens\n' + CLEAN,
    "padded title": "Logins in May,\n,\n" + CLEAN,
    "export details": "Exported:,2024-05-01\nBy:,admin\n\n" + CLEAN,
    "comments": "# made by hand, in May\n" + CLEAN + "# the end\n",
    "underlined header": CLEAN.replace("\n", "\n-------,----\n", 1),
    "spaces around cells": CLEAN.replace(",", " , "),
    "spaces around quotes": CLEAN.replace(",Köln", ', "Köln" '),
    "all quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "separator after the rows": CLEAN.replace("n\n", "n,\n"),
    "two files end to end": CLEAN.replace("2,", "account,city\n2,"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip padded to a block": gzip.compress(CLEAN.encode()) + bytes(100),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "zip": zipped(CLEAN, "logins.csv", "__MACOSX/._logins.csv"),
}


@pytest.mark.parametrize("keys", [(), ("ACCOUNT", "City"), (1, 2)])
@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_way_of_saving_gives_the_same_table(tmp_path, form, keys):
    table = read(save(tmp_path, SAME_TABLE[form]), keys)
    assert (table.columns, table.rows) == (["account", "city"], ROWS)


@pytest.mark.parametrize(
    ("tail", "rows"),
    [
        (b"007,x\n", [("007", "x")]),
        (b"-1,K\xf6ln\n", [(-1, "Köln")]),
        (b"-1,x\r\n-2,y\r\n", [(-1, "x"), (-2, "y")]),
        (b" -1 , x \n", [(-1, "x")]),
        (b'-1,"x,\n""y"""\n', [(-1, 'x,\n"y"')]),
        (b"id,city\n-1,x\n", [(-1, "x")]),
    ],
)
def test_what_shows_only_far_down_a_file_is_still_seen(tmp_path, tail, rows):
    table = read(save(tmp_path, f"id,city\n{MANY}".encode() + tail))
    assert table.rows[3000:] == rows


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n0\t-1\n-1\t2\n", ["FromNodeId", "ToNodeId"]),
        ("% sym unweighted\n% 2 3 3\n0 -1\n-1 2\n", ["column0", "column1"]),
        ("%%MatrixMarket matrix coordinate pattern general\n%\n3 3 2\n0 -1\n-1 2\n", None),
        ("  0   -1 \n# half way\n-1\t2\n", None),
        ("0 -1\n# remark\n-1 2\n", None),
        ("#a remark with no space\n0,-1\n-1,2\n", None),
        ("\ufeff0 -1\n-1 2\n", None),
    ],
)
def test_published_edge_lists_give_their_edges(tmp_path, content, columns):
    table = read(save(tmp_path, content, "out.graph"), (1, 2))
    assert table.rows == [(0, -1), (-1, 2)]
    assert table.columns == (columns or ["column0", "column1"])


def test_an_edge_may_lack_its_weight(tmp_path):
    table = read(save(tmp_path, "% asym\n1 2\n2 3 5\n3 4\n", "out.graph"))
    assert table.rows == [(1, 2, None), (2, 3, 5), (3, 4, None)]


@pytest.mark.parametrize(
    ("content", "name", "keys", "first"),
    [
        ("ann,phone\nbob,tablet\n", "t.csv", (1, 2), ("ann", "phone")),
        ("who,what\nbob,tablet\n", "t.txt", ("who", "what"), ("bob", "tablet")),
        ("who,what\nbob,tablet\n", "t.csv", (), ("bob", "tablet")),
        ("source,target\nann,bob\n", "t.txt", (1, 2), ("ann", "bob")),
        ("ann\tknows\tbob\ncy\tknows\tdi\n", "t.tsv", (), ("ann", "knows", "bob")),
        ("s\tp\to\nann\tknows\tbob\n", "t.tsv", (1, 2, 3), ("ann", "knows", "bob")),
        ("u1,d1\nu2,d2\n", "t.csv", (), ("u1", "d1")),
        ("a#1 b\n#tag b\n", "t.txt", (1, 2), ("a#1", "b")),
        ("#tag b\na#1 b\n", "t.txt", (1, 2), ("#tag", "b")),
        ("NA,1\n2,3\n", "t.csv", (1, 2), ("NA", 1)),
        ("a b\n1 2\n", "t.txt", (), (1, 2)),
        ('"Weird Al" Y\tsang\nBo\tsang\n', "t.tsv", (1, 2), ('"Weird Al" Y', "sang")),
    ],
)
def test_the_first_line_is_a_header_only_when_it_is_one(tmp_path, content, name, keys, first):
    assert read(save(tmp_path, content, name), keys).rows[0] == first


def test_names_are_cleaned_and_made_distinct(tmp_path):
    table = read(save(tmp_path, ' user\u00a0id ,,x,X,"a""\'b"\n1,2,3,4,5\n'))
    assert table.columns == ["user id", "column1", "x", "X_1", "a\"'b"]


def test_a_header_alone_is_an_empty_table(tmp_path):
    table = read(save(tmp_path, "a,b\n"), ("a", "b"))
    assert (table.columns, table.rows) == (["a", "b"], [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3: '3,4,5' has 3 cells.*double quotes"),
        ("a,b\n1,2,5\n3,4,5\n", "line 2: '1,2,5' has 3 cells"),
        ("a,b\n1,2\n3;4\n5,6\n", "line 3: '3;4' has 1 cell,"),
        (f"a,b\n{MANY}7\n", "line 3002: '7' has 1 cell,"),
        ('a,b\n1,2\n3,"4\n5,6\n', "line 3: a double quote"),
        ('a,b\n3,"4\n5,6\n', "line 2: a double quote"),
        (f'a,b\n{MANY}3,"4\n5,6\n', "line 3002: a double quote"),
        ("a,b\n1,é\n".encode() + b"2,\xe9\n", "line 3: the encoding"),
        ("", "is empty"),
        (bytes(range(256)), "neither text nor"),
        (gzip.compress(MANY.encode())[:-30], "is it complete"),
        (zipped(CLEAN, "a.csv", "b.csv"), "holds 2 files"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "2 entries.*1 follow"),
        ("%%MatrixMarket matrix array real general\n1 1\n1\n", "coordinate form"),
    ],
    ids=lambda value: ascii(value[:24] if isinstance(value, str) else value[:4]),  # Not its date.
)
def test_a_file_with_no_one_reading_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(RelgraphError, match=message):
        read(save(tmp_path, content))


CELL = st.text("01.e-#%NA é,;\t\"'\n", min_size=1, max_size=5).filter(lambda s: s.strip(" ") == s)


@given(
    rows=st.lists(st.tuples(CELL, CELL), max_size=8),
    separator=st.sampled_from(",;\t"),
    line_end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
@example(
    rows=[("% 0", "\n"), ("0", "\t\n")], separator=",", line_end="\n", encoding="utf-8", quoting=0
)
def test_keys_come_back_as_a_csv_writer_wrote_them(rows, separator, line_end, encoding, quoting):
    assume(not rows or set("".join(rows[0])) - set("-%"))  # Else a rule, or units.
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerows([("a", "b"), *rows])
    with tempfile.TemporaryDirectory() as folder:
        path = save(Path(folder), text.getvalue().encode(encoding))
        assert read(path, ("a", "b"), "a::VARCHAR, b::VARCHAR").rows == rows


def test_a_rule_under_the_header_is_skipped_aloud_but_a_dash_is_a_key(db, tmp_path):
    (tmp_path / "ruled.csv").write_text("a,b\n---,---\nx,1\ny,1\n")
    (tmp_path / "dashes.csv").write_text("a,b\n-,-\nx,-\n")
    with pytest.warns(RelgraphWarning, match="skipped as a rule"):
        assert db.graph(f"'{tmp_path}/ruled.csv'(a, b)").explain().nodes == 2
    assert db.graph(f"'{tmp_path}/dashes.csv'(a, b)").explain().edges == 1


@pytest.mark.parametrize("above", ["", MANY], ids=["at the top", "far down"])
@pytest.mark.parametrize(
    ("separator", "cell", "meant"),
    [
        ("\t", '"Weird Al" Y', '"Weird Al" Y'),
        ("\t", '"Never closed', '"Never closed'),
        ("|", '"Weird Al" Y', '"Weird Al" Y'),
        (",", '12" single', '12" single'),
        (",", r'"a \"b\", c \\"', 'a "b", c \\'),
        (",", '  "a, b"', "a, b"),
        (",", f'"{"long " * 500_000}."', "long " * 500_000 + "."),
    ],
    ids=lambda value: ascii(value[:12]),
)
def test_loose_quotes_and_long_cells_lose_no_row(tmp_path, above, separator, cell, meant):
    text = f"id,city\n{above}-1,CELL\n-2,x\n".replace(",", separator).replace("CELL", cell)
    assert read(save(tmp_path, text), ("id", "city")).rows[-2:] == [(-1, meant), (-2, "x")]


def test_two_stray_quotes_do_not_swallow_rows_silently(tmp_path):
    text = 'id,title,year\n1,"Open,1990\n2,Help,1990\n3,Blue 12",1991\n'
    assert len(read(save(tmp_path, text.replace(",", "\t"))).rows) == 3
    path = save(tmp_path, text)
    for _ in range(2):  # Also when the file is remembered.
        assert "seems to hold whole rows" in read(path).warnings[0]
    assert not read(save(tmp_path, 'id,address,n\n1,"1 Main St,\nTown",2\n')).warnings


@pytest.mark.parametrize(
    "content",
    [
        '"user" "item"\n"1" "a b" 5\n"2" "c" 6\n',
        '"user","item"\n"x","a b",5\n"y","c",6\n',
        "user\titem\n1\ta b\t5\n2\tc\t6\n",
        '"","user","item"\n"1","a b",5\n"2","c",6\n',
    ],
)
def test_the_row_names_of_r_are_a_column_of_their_own(tmp_path, content):
    table = read(save(tmp_path, content), ("user", "item"), "user, item")
    assert table.rows == [("a b", 5), ("c", 6)]


def test_double_colons_separate_cells_but_not_addresses(tmp_path):
    films = "1::Toy Story, The::Kids|Comedy\n2::Léon: A Film::Crime|Drama\n".encode("cp1252")
    assert read(save(tmp_path, films, "movies.dat")).rows[1] == (2, "Léon: A Film", "Crime|Drama")
    assert read(save(tmp_path, "2001::1,2001::2,7\n"), (1, 2)).rows == [("2001::1", "2001::2", 7)]
    assert read(save(tmp_path, "user::film\nu1::7\n")).rows == [("u1", 7)]


@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_a_repeated_header_is_left_out_without_a_copy(tmp_path, mark):
    path = save(tmp_path, f"id,city\n{MANY}{mark}id,city\n-1,x\n")
    assert read(path).rows[2999:] == [(2999, "c3"), (-1, "x")]
    assert str(path) in file_table(str(path), CONNECTION)


@pytest.mark.parametrize("units", [",-,$", ",,[kg]", "-,(id),%"])
def test_units_and_totals_are_skipped_aloud(tmp_path, units):
    table = read(save(tmp_path, f"who,card,paid\n{units}\n1,4,1.5\n2,4,2\nTotal,,3.5\n"))
    assert table.rows == [(1, 4, 1.5), (2, 4, 2)]
    assert ["units" in table.warnings[0], "totals" in table.warnings[1]] == [True, True]


def test_a_row_called_total_that_is_no_sum_is_data(tmp_path):
    assert len(read(save(tmp_path, "firm,n\nShell,1\nEni,2\nTotal,7\n")).rows) == 3
