"""Files of SPSS, Stata and SAS."""

import datetime

import pandas as pd
import polars as pl
import pyreadstat
import pytest
from files.reading import read

from st2e._errors import InputError, St2eWarning
from st2e._files import read_table, readstat

TABLE = {"X": [0.5, None, 2.25], "G": ["u", "v", None]}
WRITERS = {
    "sav": pyreadstat.write_sav,
    "zsav": lambda *given: pyreadstat.write_sav(*given, compress=True),
    "por": pyreadstat.write_por,
    "dta 8": lambda *given: pyreadstat.write_dta(*given, version=8),
    "dta 15": pyreadstat.write_dta,
    "dta by pandas": lambda frame, path: frame.fillna({"G": ""}).to_stata(path, write_index=False),
    "xpt 5": lambda *given: pyreadstat.write_xport(*given, file_format_version=5),
    "xpt 8": pyreadstat.write_xport,
}


@pytest.fixture
def saved(tmp_path):
    def save(write, table=TABLE, **options):
        write(pd.DataFrame(table), tmp_path / "table", **options)
        return (tmp_path / "table").read_bytes()

    return save


@pytest.mark.parametrize("kind", WRITERS)
def test_every_kind_gives_the_same_values(saved, kind):
    assert read(saved(WRITERS[kind])) == TABLE


@pytest.mark.parametrize("kind", ["sav", "por", "dta 15", "xpt 5"])
def test_a_truncated_file_is_called_so(saved, kind):
    data = saved(WRITERS[kind], {name: values * 300 for name, values in TABLE.items()})
    with pytest.raises(InputError, match="truncated"):
        read(data[: len(data) * 3 // 4 + 1])


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_labelled_values_are_factors(saved, tmp_path, write):
    table = {"race": [3, 1, None, 2], "twice": [1, 2, 1, 3], "age": [30, 99, 41, 50]}
    labels = {
        "race": {1: "white", 2: "black", 3: "other", 4: "unused"},
        "twice": {1: "yes", 2: "other", 3: "other"},
        "age": {99: "refused"},
    }
    data = saved(write, table, variable_value_labels=labels)
    with pytest.warns(St2eWarning, match="'age: 99 = refused'"):
        frame = read_table(tmp_path / "table")
    assert frame["race"].dtype == pl.Enum(["white", "black", "other"])
    assert frame.to_dict(as_series=False) == {
        "race": ["other", "white", None, "black"],
        "twice": ["yes", "other (2)", "yes", "other (3)"],
        "age": table["age"],
    }
    assert read(data, value_labels=False) == table
    assert read(data, na_values=[99, 2, "white"])["race"] == ["other", None, None, None]


def test_user_missing_values_are_missing(saved):
    table = {"x": [1, -9, 98, 5], "g": ["u", "?", "v", "u"]}
    ranges = {"x": [-9, {"lo": 97, "hi": 99}], "g": ["?"]}
    with pytest.warns(St2eWarning, match="declares some codes as missing"):
        found = read(saved(pyreadstat.write_sav, table, missing_ranges=ranges))
    assert found == {"x": [1, None, None, 5], "g": ["u", None, "v", "u"]}


def test_statas_lettered_missing_values(saved):
    data = saved(pyreadstat.write_dta, {"x": [1.5, "a"]}, missing_user_values={"x": ["a"]})
    assert read(data) == {"x": [1.5, None]}


def test_dates_are_not_numbers(saved):
    table = {"day": [datetime.date(2020, 1, 2), None], "x": [1, 2]}
    assert read(saved(pyreadstat.write_sav, table)) == table


MOMENT = datetime.datetime(2021, 3, 4, 5, 6, 7)
SINCE_1960, SINCE_1582 = (MOMENT - datetime.datetime(*d) for d in ((1960, 1, 1), (1582, 10, 14)))


@pytest.mark.parametrize(
    ("kind", "formats", "stored", "meant"),
    [
        ("dta 15", "%td %tdDD/NN/CCYY %-tdMon_dd %dD_m_Y", SINCE_1960.days, MOMENT.date()),
        ("dta 15", "%tc %tC %tcDDmonCCYY_HH:MM", 1000 * SINCE_1960.total_seconds(), MOMENT),
        ("dta 15", "%tm %ty %9.0g", 734, 734),
        ("sav", "DATE11 EDATE10 MOYR8", SINCE_1582.total_seconds(), MOMENT.date()),
        ("sav", "DATETIME20 YMDHMS20", SINCE_1582.total_seconds(), MOMENT),
        ("sav", "TIME8 DTIME11", 18367.5, datetime.time(5, 6, 7, 500_000)),
        ("sav", "TIME8 DTIME11", 90000, datetime.timedelta(hours=25)),
        ("xpt 8", "DATE9 DDMMYYS10 WORDDATE E8601DA", SINCE_1960.days, MOMENT.date()),
        ("xpt 8", "DATETIME20 E8601DT", SINCE_1960.total_seconds(), MOMENT),
        ("xpt 8", "TIME8 HHMM5", -3600, datetime.timedelta(hours=-1)),
    ],
)
def test_formats_of_dates_and_times(saved, kind, formats, stored, meant):
    formats = {f"V{j}": one for j, one in enumerate(formats.split())}
    data = saved(
        WRITERS[kind], {name: [None, stored, stored] for name in formats}, variable_format=formats
    )
    assert read(data) == {name: [None, meant, meant] for name in formats}


@pytest.mark.parametrize("format", ["DATE11", "DATETIME20", "TIME8"])
def test_dates_and_times_that_are_declared_missing(saved, format):
    table, ranges = {"t": [7200, -99, 9e15]}, {"t": [-99, {"lo": 1e15, "hi": 1e16}]}
    data = saved(pyreadstat.write_sav, table, variable_format={"t": format}, missing_ranges=ranges)
    with pytest.warns(St2eWarning, match="declares some codes as missing"):
        assert [value is None for value in read(data)["t"]] == [False, True, True]


@pytest.mark.parametrize(
    "encoding", ["latin-1", "ISO_8859_15", "windows-1252", "mac_roman", "cp850"]
)
def test_pythons_names_of_encodings(saved, encoding):
    data = saved(WRITERS["xpt 5"], {"G": ["caf?s"]}).replace(b"caf?s", "cafés".encode(encoding))
    assert read(data, encoding=encoding) == {"G": ["cafés"]}


def test_sas_formats_whose_labels_are_elsewhere(saved):
    table = {"RACE": [1, 2, 3], "COST": [1, 2, 3]}
    data = saved(pyreadstat.write_xport, table, variable_format={"RACE": "RACEF", "COST": "BEST12"})
    with pytest.warns(St2eWarning, match="not in the file: 'RACE'. If"):
        assert read(data) == table


def test_a_reader_that_crashes_takes_nothing_with_it(saved, monkeypatch):
    monkeypatch.setattr(readstat, "_CHILD", "import os; os.abort()")
    with pytest.raises(InputError, match=r"corrupt or not in SPSS format.*crashed"):
        read(saved(pyreadstat.write_sav))


def test_a_transport_file_of_two_tables(saved):
    data = saved(WRITERS["xpt 5"])
    with pytest.raises(InputError, match="2 tables"):
        read(data + data[240:])
