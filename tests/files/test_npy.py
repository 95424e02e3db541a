"""NumPy's files."""

import io
import os

import numpy as np
import polars as pl
import pytest
from compact.samples import assert_same, genotypes, outcome, run
from files.reading import written

import st2e
from st2e import _engine
from st2e._errors import InputError
from st2e._files import npy

X = genotypes(columns=170)
Y = outcome(X)


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(npy, "SMALLEST_MAPPED", 0)


def test_a_small_file_may_be_overwritten(tmp_path):
    np.save(path := tmp_path / "x.npy", X)
    result = run(st2e.rank, path, Y)
    np.save(path, X[:3])
    assert result.refit().coefficients.equals(run(st2e.rank, X, Y).refit().coefficients)


@pytest.mark.skipif(os.name == "nt", reason="Windows refuses to change a mapped file")
@pytest.mark.parametrize("keywords", [{}, {"transpose": True}, {"na_values": [2]}])
def test_a_large_file_that_changes_is_refused(tmp_path, large, storage, monkeypatch, keywords):
    storage("in place")
    path, values = tmp_path / "x.npy", X.T if "transpose" in keywords else X
    np.save(path, values)
    result = run(st2e.rank, path, Y, missing="impute", **keywords)
    np.save(path, values[:1])
    with pytest.raises(InputError, match=r"x\.npy' was changed"):
        result.refit()

    np.save(path, values)
    result = run(st2e.rank, path, Y, missing="impute", **keywords)
    path.unlink()
    np.save(path, values)
    assert result.refit().n_rows == len(X)

    def run_while_edited(*arguments, usual=_engine.run):
        np.load(path, mmap_mode="r+")[0] = 1
        return usual(*arguments)

    os.utime(path, (1e9, 1e9))
    monkeypatch.setattr(_engine, "run", run_while_edited)
    with pytest.raises(InputError, match="was changed"):
        run(st2e.rank, path, Y, missing="impute", **keywords)


@pytest.mark.parametrize("order", "CF")
def test_a_large_file_stays_on_disk(tmp_path, large, storage, order):
    np.save(path := tmp_path / "x.npy", np.asarray(X, order=order))
    expected = run(st2e.rank, X * 1.0, Y)
    storage("in place")
    result = run(st2e.rank, path, Y)
    assert_same(result, expected)
    assert isinstance(result._design.columns.blocks[0].base, np.memmap)
    np.testing.assert_allclose(result.refit().predict(path), expected.refit().predict(X))


def test_options_apply(tmp_path):
    np.save(
        path := tmp_path / "x.npy", np.where(np.eye(170, len(X), 150) > 0, -1, X.T).astype("i1")
    )
    pl.DataFrame({"y": Y, "unused": Y}).write_csv(samples := tmp_path / "y.csv")
    result = run(st2e.rank, path, "y", samples=samples, transpose=True, na_values=[-1])
    expected = run(st2e.rank, np.where(np.eye(len(X), 170, -150) > 0, np.nan, X), Y)
    assert result.fingerprint == expected.fingerprint
    with pytest.raises(InputError, match=r"has 170 rows, but the samples in .* are 157"):
        st2e.rank(path, "y", samples=samples)


def test_an_open_file_is_a_table():
    content = written(lambda file: np.save(file, np.array([[1, 2], [3, -9]], ">i2")))
    table = st2e.read_table(io.BytesIO(content), na_values=[-9])
    assert table.to_dict(as_series=False) == {"x0": [1, 3], "x1": [2, None]}


@pytest.mark.parametrize(
    ("array", "kept", "message"),
    [
        (np.array([{}, {}]), None, "could run code"),
        (np.ones((2, 2, 2)), None, r"shape \(2, 2, 2\)"),
        (np.array([["a"]]), None, "real numbers"),
        (np.ones((9, 9)), -1, "truncated"),
        (np.ones((9, 9)), 20, "truncated"),
    ],
)
def test_other_content_is_refused(tmp_path, array, kept, message):
    content = written(lambda file: np.save(file, array))[:kept]
    (path := tmp_path / "x.npy").write_bytes(content)
    for source in (path, io.BytesIO(content)):
        with pytest.raises(InputError, match=message):
            st2e.read_table(source)
