"""Every kind of table gives the same design, and large ones are not copied."""

import datetime
import io
import subprocess
import sys
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from files.reading import R_WRITTEN
from inputs.building import SITE, A, B, Y, build, cautioned, matrix, table
from scipy import sparse

from st2e._design.build import build_design
from st2e._design.design import Roles
from st2e._errors import InputError, InputTypeError
from st2e._files import ReadOptions

MIXED = {"a": A, "site": SITE, "flag": [True, False, True, True, False, False], "y": Y}
CODED = {
    "a": A,
    "sitesouth": [1, 0, 0, 0, 1, 0],
    "sitewest": [0, 0, 1, 0, 0, 1],
    "flagTRUE": [1, 0, 1, 1, 0, 0],
}
LEVELS = ["west", "unused", "south", "north"]
TABLES = {
    "dict": dict,
    "dict of arrays": lambda d: {name: np.array(values) for name, values in d.items()},
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "enum": lambda d: pl.DataFrame(d).cast({"site": pl.Enum(LEVELS)}),
    "categorical": lambda d: pl.DataFrame(d).cast({"site": pl.Categorical}),
    "pandas": pd.DataFrame,
    "pandas objects": lambda d: pd.DataFrame(d, dtype=object),
    "pandas nullable": lambda d: pd.DataFrame(d).convert_dtypes(),
    "pandas on arrow": lambda d: pd.DataFrame(d).convert_dtypes(dtype_backend="pyarrow"),
    "pandas categories": lambda d: pd.DataFrame(d).astype(
        {"site": pd.CategoricalDtype(LEVELS), "flag": "category"}
    ),
    "arrow": pa.table,
    "arrow batch": pa.record_batch,
    "structured": lambda d: pd.DataFrame(d).to_records(index=False),
    "open file": lambda d: io.StringIO(pl.DataFrame(d).write_csv()),
}


@pytest.mark.parametrize("repeats", [1, 400])
@pytest.mark.parametrize("kind", TABLES)
def test_tables_agree(kind, repeats):
    design = build(TABLES[kind]({name: values * repeats for name, values in MIXED.items()}))
    assert matrix(design) == {label: values * repeats for label, values in CODED.items()}
    assert design.variables == ["a", "site", "flag"]
    assert design.columns.widths.tolist() == [1, 2, 1]
    assert design.response.y.tolist() == Y * repeats


@pytest.mark.parametrize("kind", TABLES)
def test_missing_values_are_seen_in_every_kind(kind):
    data = {name: values * 2 for name, values in MIXED.items()}
    for row, name in enumerate(data):
        data[name][row] = None
    design, said = cautioned(TABLES[kind](data))
    assert design.columns.rows.tolist() == list(range(4, 12))
    assert "1 in 'y', 1 in 'a', 1 in 'site', 1 in 'flag'" in said


def unaligned(x):
    shifted = np.zeros(x.nbytes + 1, np.uint8)[1:].view(np.float64).reshape(x.shape)
    shifted[:] = x
    return shifted


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        np.ma.masked_invalid,
        sparse.csr_matrix,
        sparse.coo_array,
        unaligned,
        lambda x: x.astype(">f8"),
        lambda x: x.astype(np.float16),
        lambda x: x.astype(object),
        lambda x: sparse.csr_matrix(x).todense(),
        lambda x: [[Decimal(str(v)) for v in row] for row in x],
    ],
)
def test_matrices_agree(convert):
    assert matrix(build(convert(np.column_stack([A, B])), Y)) == {"x0": A, "x1": B}


def test_rows_of_numbers_and_text_keep_their_types():
    assert list(matrix(build(list(zip(A, SITE, strict=True)), Y))) == ["x0", "x1south", "x1west"]


def test_a_matrix_of_text_is_read_with_a_caution():
    design, said = cautioned(np.column_stack([A, SITE]), Y)
    assert matrix(design)["x0"] == A
    assert "'x0' holds numbers written as text" in said


@pytest.mark.parametrize("vector", [A, np.array(A), pl.Series(A), pd.Series(A), pa.array(A)])
def test_a_vector_is_one_predictor_or_the_target(vector):
    assert matrix(build(vector, Y)) == {"x0": A}
    assert build(B, vector).response.y.tolist() == A


def test_masked_values_are_missing():
    x = np.ma.masked_equal(np.column_stack([A, B]).astype(int), 8)
    design, _ = cautioned(x, np.ma.masked_equal(Y, 0.5))
    assert design.columns.rows.tolist() == [1, 2, 4, 5]


def test_integers_beside_single_precision_stay_exact():
    counts = [2**24 + 1, 2**24 + 3, 5, 6, 7, 8]
    frame = pl.DataFrame(table(n=counts)).cast({pl.Float64: pl.Float32, pl.Int64: pl.Int32})
    assert matrix(build(frame))["n"] == counts


def test_all_files_that_r_wrote_give_the_same_bits():
    designs = [cautioned(path)[0] for path in sorted(R_WRITTEN.iterdir())]
    assert len(designs) == 15
    first = designs[0]
    assert len(first.response.y) == 149
    for design in designs:
        assert list(matrix(design).items()) == list(matrix(first).items()), design.source
        assert design.response.y.tolist() == first.response.y.tolist()
        assert design.variables == first.variables


@pytest.mark.parametrize(
    "view",
    [lambda x: x, lambda x: x[::-2, ::3], np.asfortranarray, lambda x: x.astype(np.float32)],
)
def test_a_matrix_is_neither_copied_nor_changed(view):
    rng = np.random.default_rng(1)
    x = view(rng.normal(size=(40_000, 300)))
    x[5, 2], x[:, 1] = np.nan, 3.0
    x.flags.writeable = False
    y = rng.normal(size=len(x))
    tracemalloc.start()
    design, _ = cautioned(x, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [block is x for block in design.columns.blocks] == [True]
    assert peak < x.nbytes / 4


@pytest.mark.parametrize("kind", [pl.DataFrame, pd.DataFrame, pa.table])
def test_long_columns_of_a_frame_are_not_copied(kind):
    frame = kind({name: values * 1000 for name, values in MIXED.items()})
    columns = build(frame).columns
    assert np.shares_memory(columns.blocks[columns.block[0]], frame["a"].to_numpy())


def test_other_libraries_are_not_imported():
    code = (
        "import sys, polars as pl\n"
        "from st2e._design.build import ReadOptions, Roles, build_design\n"
        f"for data in ({MIXED}, pl.DataFrame({MIXED})):\n"
        "    build_design(data, 'y', Roles(), ReadOptions())\n"
        "print(sorted({'pyarrow', 'pandas', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("kind", [dict, pl.DataFrame, pd.DataFrame, pa.table])
def test_dates_identifiers_and_nested_values_are_left_out(kind):
    data = table(
        day=[datetime.date(2020, 1, day) for day in range(1, 7)],
        written=[f"2020-01-0{day}" for day in (1, 1, 2, 2, 3, 3)],
        patient=[f"P-{name}" for name in "uvwxyz"],
        visits=[[1, 2]] * 6,
    )
    design, said = cautioned(kind(data))
    assert design.variables == ["a", "b"]
    assert "dates or times: 'day', 'written'" in said
    assert "nearly every row: 'patient'" in said
    assert "nor text: 'visits'" in said


def test_repeated_and_numeric_pandas_names():
    x = np.column_stack([A, B, Y])
    assert build(pd.DataFrame(x), 2, include=[0]).variables == ["1"]
    design, _ = cautioned(pd.DataFrame(x, columns=["a", "a", "y"]))
    assert matrix(design) == {"a": A, "a_2": B}
    with pytest.raises(InputError, match="ambiguous"):
        cautioned(pd.DataFrame(x, columns=["a", "y", "y"]))


def test_undecodable_text_stays_distinct():
    design = build({"f\udcff": ["\udcfe", "\udcff"] * 3, "y": Y})
    assert matrix(design) == {r"f\udcff\udcff": [0, 1] * 3}


def test_pandas_indexes_must_match():
    frame = pd.DataFrame({"a": A, "b": B})
    shuffled = pd.Series(Y).iloc[::-1]
    for arguments in (
        {"data": frame, "target": shuffled},
        {"data": frame, "target": Y, "weights": shuffled},
        {"data": frame.to_numpy(), "target": frame["a"], "offset": shuffled},
        {"data": {"a": frame["a"], "y": shuffled}},
    ):
        with pytest.raises(InputError, match="different pandas index"):
            build(**arguments)
    assert build(frame.iloc[::-1], shuffled).response.y.tolist() == Y[::-1]


def test_na_values_apply_in_memory_and_other_options_do_not():
    data = table(a=[-999.0, *A[1:]] * 2, b=B * 2, y=Y * 2, site=[*SITE, *SITE[:5], "unknown"])
    design, _ = cautioned(data, na_values=[-999, "unknown"])
    assert design.columns.rows.tolist() == [1, 2, 3, 4, 5, 7, 8, 9, 10]
    with pytest.raises(InputError, match="sep applies to files"):
        build_design(table(), "y", Roles(), ReadOptions(sep=";"))


@pytest.mark.parametrize(
    ("data", "target", "error", "message"),
    [
        (None, "y", InputTypeError, "type NoneType"),
        ({1, 2}, "y", InputTypeError, "type set"),
        (np.ones((6, 2), complex), Y, InputTypeError, "complex"),
        (np.ones((6, 2, 2)), Y, InputError, r"shape \(6, 2, 2\)"),
        ([[1, 2], [3], [4, 5]], Y[:3], InputError, "not in row 2"),
        ([{"a": 1}] * 6, Y, InputTypeError, "list of dicts"),
        (table(c=A[:5]), "y", InputError, "'c' has 5 values"),
        (table(c=1.0), "y", InputTypeError, "'c' must be a vector"),
        (table(), Y[:5], InputError, "target has 5 values, but the data has 6"),
        (table(), None, InputTypeError, "name or a vector"),
        (table(), "z", InputError, "'z' is not in the data"),
        (table(), np.ones((6, 4)), InputError, "4 columns"),
        (np.ones((0, 2)), [], InputError, "no rows"),
        (np.ones((6, 0)), Y, InputError, "no columns"),
        (np.eye(2), Y[:2], InputError, "too few rows"),
        (sparse.coo_array((6, 10**12)), Y, InputError, "columns needs .* GiB"),
    ],
)
def test_impossible_input(data, target, error, message):
    with pytest.raises(error, match=message):
        build(data, target)


@pytest.mark.parametrize("kind", ["dok_array", "dok_matrix"])
def test_a_dictionary_of_keys_is_a_sparse_matrix(kind):
    import scipy.sparse

    dense, y = np.eye(8)[:, :3], np.arange(8.0) ** 0.5
    found, expected = (build(x, y).columns for x in (getattr(scipy.sparse, kind)(dense), dense))
    assert all(np.array_equal(found.source(j), expected.source(j)) for j in range(3))
