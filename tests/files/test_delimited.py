import csv
import io
import math

import pytest
from files.reading import R_WRITTEN, clean_table, quick, read
from hypothesis import given
from hypothesis import strategies as st

from st2e._errors import InputError, St2eWarning
from st2e._files import parsing

CLEAN = (R_WRITTEN / "clean.csv").read_text(encoding="utf-8")
HEADER, _, ROWS = CLEAN.partition("\n")
SMALL = {"a": [1.5, 3], "b": [2, 4.25], "g": ["x", "y"]}

RESAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "double spacing": CLEAN.replace("\n", "\r\r\n"),
    "no final line end": CLEAN.rstrip(),
    "empty rows": f"\n{HEADER}\n\n" + ROWS.replace("\n", "\n  \n,,,,,,,,\n", 2) + "\n,,,,,,,,\n\n",
    "title": "Trial 7, final\n\n" + CLEAN,
    "padded title": "Trial 7,,,,,,,,\n,,,,,,,,\nRows:,150,,,,,,,\n" + CLEAN,
    "comments": "# exported today\n# by hand\n" + CLEAN,
    "group names": "A,,,B,,,C,,\n" + CLEAN,
    "rule": f"{HEADER}\n{','.join(['---'] * 9)}\n{ROWS}",
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces around fields": CLEAN.replace(",", " , "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in rows": HEADER + "\n" + ROWS.replace("\n", ",\n"),
    "trailing separator in header": f"{HEADER},\n{ROWS}",
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "lower-case logicals": CLEAN.replace("TRUE", "true").replace("FALSE", "False"),
    "other missing mark": CLEAN.replace(",,", ",n/a,"),
}


@pytest.mark.parametrize("name", RESAVED)
def test_a_resaved_file_gives_the_same_values(name):
    assert read(RESAVED[name]) == clean_table()


@pytest.mark.parametrize(
    "text",
    [
        "   a     b  g\n 1.5     2  x\n   3  4.25  y\n",
        '"a", "b", "g"\n1.5, 2, "x" \n3, 4.25, "y"\n',
        ",a,b,g\n0,1.5,2,x\n1,3,4.25,y\n",
        ",Unnamed: 0,a,b,g\n0,0,1.5,2,x\n1,1,3,4.25,y\n",
        '"a" "b" "g"\n"Mazda RX4" 1,5 2 "x"\n"Fiat 128" 3 4,25 "y"\n',
        '"a" "b" "g"\n"7" 1.5 2 "x"\n"7.1" 3 4.25 "y"\n',
        "Exported,today\nBy,me\n\na,b,g\n1.5,2,x\n3,4.25,y\n",
        "a,b,g\n１．５,2,x\n3,4.25,y\n",
    ],
)
def test_layouts(text):
    assert read(text) == SMALL


def test_a_title_above_a_narrow_table():
    assert read("Report\ng,y\nu,1\nv,2\n") == {"g": ["u", "v"], "y": [1, 2]}


@pytest.mark.parametrize(
    ("late", "value"), [("1e+05", 1e5), ("NA", None), ("Inf", math.inf), (".", None), ("2 ", 2)]
)
def test_whole_columns_are_typed(late, value):
    assert read("a,b\n" + "1,2\n" * 500 + f"{late},3\n")["a"] == [1] * 500 + [value]


def test_a_late_word_keeps_its_column_as_text():
    table = read("a,b\n" + "1,2\n" * 500 + "<0.01,3\n")
    assert table == {"a": ["1"] * 500 + ["<0.01"], "b": [2] * 500 + [3]}


@pytest.mark.parametrize("gap", ["", " "])
def test_quoted_na_is_a_level_only_among_text(gap):
    text = 'x,g\n1,"NA"\n"NA",NA\n3,"EU"\n'.replace(",", "," + gap)
    assert read(text) == {"x": [1, None, 3], "g": ["NA", None, "EU"]}


def test_a_row_of_na_is_kept():
    assert read("a,b\n1,2\nNA,NA\n\n3,4\n") == {"a": [1, None, 3], "b": [2, None, 4]}


@pytest.mark.parametrize(
    ("rows", "values"),
    [
        ('"say \\"hi\\"",1\n"5\\"",2\n', ['say "hi"', '5"']),
        ('"C:\\",1\n"D:\\",2\n', ["C:\\", "D:\\"]),
        ('5" nail,1\n6" nail,2\n', ['5" nail', '6" nail']),
        ('"u\n\nv",1\n\n"w,x",\n', ["u\n\nv", "w,x"]),
    ],
)
def test_quotes(rows, values):
    assert read("g,y\n" + rows)["g"] == values


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ('a,b\n"1,234.5",1\n12,2\n', [1234.5, 12]),
        ("a;b\n1.234,5;1\n12;2\n", [1234.5, 12]),
        ("a;b\n1\u00a0234,5;1\n12;2\n", [1234.5, 12]),
        ("a;b\n1'234.5;1\n12;2\n", [1234.5, 12]),
        ("a;b\n1,234;1\n12;2\n", [1.234, 12]),
        ("a,b\n1.234,1\n12,2\n", [1.234, 12]),
    ],
)
def test_number_spellings(text, values):
    assert read(text)["a"] == values


def test_other_columns_settle_a_late_thousands_mark():
    with pytest.warns(St2eWarning, match="'1.234' are read as 1234"):
        assert read("a;b\n" + "999;0,5\n" * 300 + "1.234;0,5\n")["a"][-1] == 1234


@pytest.mark.parametrize(("sep", "mark"), [("\t", ","), (";", ".")])
def test_an_ambiguous_number_needs_an_option(sep, mark):
    text = f"a{sep}b\n" + f"999{sep}1\n" * 300 + f"1{mark}234{sep}2\n"
    with pytest.raises(InputError, match=f"line 302 has '1{mark}234' in column 'a'.*decimal="):
        read(text)
    assert read(text, decimal=mark)["a"][-1] == 1.234
    assert read(text, thousands=mark)["a"][-1] == 1234


def test_one_decimal_comma_among_points_is_not_thousands():
    assert read('a,b\n8.81,1.5\n"6,967",2\n')["a"] == ["8.81", "6,967"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN[:-20], "line 151 has 6 fields where 9.*truncated"),
        (CLEAN + "1,2,3,4,5,6,7,8,9,10\n", "line 152 has 10 fields"),
        ('a,b,c\n1,2,3\n4,5,6\n"x,y",1\n', "line 4 has 2 fields"),
        ('a,b\n1,u\n2,"v\n3,w\n', "line 3 has a quote"),
        ("a,b\n1,2,3,4\n5,6,7,8\n", "line 1 has 2 fields"),
        ("a,b\n1.5,2,3\n2.5,6,7\n", "one name fewer"),
        ("a,b\n1,2,\n2,6,\n", "one name fewer"),
        ("a\n1,5\n2,5\n", "one name fewer"),
        (ROWS, "line 1 should hold the column names.*header=False"),
        (HEADER, "no rows of data"),
        (" \n\n", "empty"),
        (CLEAN + "\0" * 50, "truncated"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_options_override_detection():
    assert read("1,2\n3,4\n", header=False) == {"column_1": [1, 3], "column_2": [2, 4]}
    assert read("1,\n,4\n", header=False) == {"column_1": [1, None], "column_2": [None, 4]}
    assert read("2019,2020\n3,4\n", header=True) == {"2019": [3], "2020": [4]}
    assert read("a,b\nc,d\n1,2\n", skip_rows=1) == {"c": [1], "d": [2]}
    assert read("a:b\n1:2\n", sep=":") == {"a": [1], "b": [2]}
    assert read("id,b\n1,2\n", row_names=True) == {"b": [2]}
    assert read("a,b\n1,2,\n2,6,\n", row_names=False) == {"a": [1, 2], "b": [2, 6]}
    assert read("a,b\n1,2,\n2,6,\n", row_names=True) == {"a": [2, 6], "b": [None, None]}
    assert read("名,y\n表,1\n".encode("shift_jis"), encoding="shift_jis") == {
        "名": ["表"],
        "y": [1],
    }
    table = read("a,g\n-999.0,none\n2,u\nNA,NA\n", na_values=["-999", "none"])
    assert table == {"a": [None, 2, None], "g": [None, "u", None]}


def test_an_unnamed_measurement_is_not_taken_for_row_names():
    with pytest.warns(St2eWarning, match="'column_1'"):
        assert read(",b\n1.5,2\n2.5,3\n") == {"column_1": [1.5, 2.5], "b": [2, 3]}


def test_a_row_of_totals_is_pointed_out():
    with pytest.warns(St2eWarning, match="'Total'"):
        read("g,y\nu,1\nv,2\nTotal,3\n")


def test_a_stray_byte_does_not_garble_the_utf8_around_it():
    with pytest.warns(St2eWarning, match="'Genève' on line 3"):
        assert read("g,y\nZürich,1\n".encode() + b"Gen\xe8ve,2\n")["g"] == ["Zürich", "Genève"]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\n\n"])
def test_a_wide_table(end, monkeypatch):
    monkeypatch.setattr(parsing, "_CELLS_PER_STACK", 5000)
    width = 2100
    rows = [[f"g{j}" for j in range(width)]]
    rows += [[f"{i}.{j}" for j in range(width)] for i in range(3)]
    expected = {name: [float(cell) for cell in cells] for name, *cells in zip(*rows, strict=True)}
    rows[1][0], rows[2][5], rows[3][-1], rows[3][7] = "", "n/a", "", '"low"'
    expected["g0"][0] = expected["g5"][1] = expected[f"g{width - 1}"][2] = None
    expected["g7"] = ["0.7", "1.7", "low"]
    assert read("".join(",".join(row) + end for row in rows)) == expected


LABELS = st.text('xyé ,;\t"\n|', max_size=6).map(lambda text: f"g{text}h")
FLOATS = st.floats(allow_nan=False)


@quick
@given(
    rows=st.lists(st.tuples(FLOATS, LABELS, st.none() | FLOATS), min_size=1, max_size=8),
    sep=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    end=st.sampled_from(["\n", "\r\n"]),
    padding=st.sampled_from(["", " "]),
)
def test_what_is_written_is_read_to_the_bit(rows, sep, decimal, quoting, end, padding):
    rows = [(0.5, "g", 0.25), *rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=sep, quoting=quoting, lineterminator=end)
    writer.writerow("agb")
    for a, g, b in rows:
        numbers = ["" if x is None else repr(x).replace(".", decimal) + padding for x in (a, b)]
        writer.writerow([numbers[0], g, numbers[1]])
    assert repr(list(zip(*read(text.getvalue()).values(), strict=True))) == repr(rows)


@pytest.mark.filterwarnings("ignore::st2e._errors.St2eWarning")
@quick
@given(st.text('a1,;. "\\\n\r\tNA\0', max_size=30))
def test_any_text_is_read_or_refused_for_a_reason_of_our_own(text):
    try:
        read(text)
    except InputError as error:
        assert error.__cause__ is None


@pytest.mark.parametrize(
    "text",
    [
        "name        age  y\nJo Smith     34  1.5\nAl           41  2.5\nBo           33  2\n",
        "id  age  y\n 1   34  1.5\n 2       2.5\n 3   29  3.5\n 4   29  3.5\n",
        "a    b    c\n1 12345123.5\n2   34 23.5\n3   34 23.5\n",
    ],
)
def test_fixed_width_text_is_called_so(text):
    with pytest.raises(InputError, match="fixed-width") as refusal:
        read(text)
    assert "corrupt" not in str(refusal.value)


def test_aligned_text_that_is_cut_short_is_called_so():
    with pytest.raises(InputError, match="truncated"):
        read("id  age  y\n 1   34  1.5\n 2   31  2.5\n 3   29  3.5\n 4   2")
