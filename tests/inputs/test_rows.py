"""Missing values and weights."""

import inspect

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inputs.building import A, B, Y, build, cautioned, matrix, quick, table

import st2e
from st2e._design.build import build_design, fit_design
from st2e._design.design import Roles
from st2e._design.study import read_study
from st2e._engine import fingerprint
from st2e._errors import InputError
from st2e._files import ReadOptions
from st2e._row_roles import ROW_ROLES

GAPPY = table(a=[None, None, *A[2:]], b=[B[0], None, *B[2:]])


@quick
@given(st.integers(0, 2**32), st.integers(20, 3000), st.booleans())
def test_dropping_keeps_exactly_the_complete_weighted_rows(seed, n, by_column):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, 5))
    values[rng.integers(0, n, n // 5), rng.integers(0, 5, n // 5)] = np.nan
    weights = np.ones(n)
    weights[rng.integers(0, n, n // 10)] = 0
    x, y = values[:, :4], values[:, 4]
    design, _ = cautioned(dict(enumerate(x.T)) if by_column else x, y, weights=weights)
    complete = ~np.isnan(values).any(axis=1) & (weights > 0)
    assert list(matrix(design).values()) == x[complete].T.tolist()
    assert design.response.y.tolist() == y[complete].tolist()
    assert design.rows_given == n


def test_the_caution_counts_by_column():
    _, said = cautioned(GAPPY)
    assert said.startswith("2 of 6 rows are dropped for missing values: 2 in 'a', 1 in 'b'. ")
    assert "missing='multiple'" in said


def test_half_may_go_but_no_more():
    assert len(cautioned(table(a=[None] * 3 + A[3:]))[0].response.y) == 3
    with pytest.raises(InputError, match=r"lose 4 of 6.*4 in 'a'.*'impute'"):
        build(table(a=[None] * 4 + A[4:]))


def test_missing_values_can_be_an_error():
    with pytest.raises(InputError, match="2 in 'a', 1 in 'b'"):
        build(GAPPY, missing="error")


def test_imputing_uses_the_kept_rows_and_never_fills_the_target():
    a = np.array([np.nan, 1, 2, 6, 3, 100])
    data = table(a=a, f=["v", "u", "v", None, "v", "u"], y=[*Y[:5], None])
    design, said = cautioned(data, missing="impute")
    assert matrix(design) == {"a": [3, 1, 2, 6, 3], "b": B[:5], "fv": [1, 0, 1, 1, 1]}
    assert "dropped for missing values: 1 in 'y'" in said
    assert "most common level: 1 in 'a', 1 in 'f'" in said
    assert np.isnan(a[0])


def test_imputing_does_not_overflow():
    design, _ = cautioned(table(a=[None] + [1.7e308, 1.5e308] * 2 + [1.6e308]), missing="impute")
    assert matrix(design)["a"][0] == pytest.approx(1.6e308)


def test_rows_of_zero_weight_take_no_part():
    data = table(a=[None, *A[1:]], w=[0, 1, 2, 3, 4, 5], o=[-np.inf, *B[1:]])
    design = build(data, weights="w", offset="o", missing="error")
    assert design.variables == ["a", "b"]
    assert design.response.weights.tolist() == [1, 2, 3, 4, 5]
    assert design.response.offset.tolist() == B[1:]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, 1, -2, 1, 1, 1], "-2 in row 3, but weights cannot be negative"),
        ([0] * 6, "zero in every row"),
        ([None] * 6, "missing in every row"),
        ([1, 1, 0, 0, 0, 0], "too few rows: 2 of 6"),
        (["u", "v"] * 3, "labels, not numbers"),
        ([1] * 5, "has 5 values"),
        (np.ones((6, 2)), "one vector"),
    ],
)
def test_impossible_weights(weights, message):
    with pytest.raises(InputError, match=message):
        build(table(), weights=weights)


def test_one_study_serves_any_rows_and_stays_as_it_was_read():
    rng = np.random.default_rng(0)
    x = np.where(np.arange(60) % 7, rng.normal(size=60), np.nan)
    table = pl.DataFrame({"x": x, "g": ["a"] * 20 + ["b", "c"] * 20, "y": rng.normal(size=60)})
    roles, later = Roles(formula="y ~ x * g", missing="indicate"), np.arange(60) >= 20
    with pytest.warns(st2e.St2eWarning):
        study = read_study(table, None, roles, ReadOptions())
        for rows in (later, None, later):
            alone = build_design(table if rows is None else table[20:], None, roles, ReadOptions())
            design = fit_design(study, rows)
            assert design.fitted_encoder() == alone.fitted_encoder()
            assert fingerprint(design) == fingerprint(alone)


def test_every_role_of_a_row_is_a_keyword():
    assert set(ROW_ROLES) <= set(vars(Roles())) & set(inspect.signature(st2e.rank).parameters)
