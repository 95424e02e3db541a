"""An exposure's effect."""

import numpy as np
import polars as pl
import pytest
from clinical.studies import confounded

import st2e

CONFOUNDERS = [f"x{j}" for j in range(5)]


def effect(result, term="a"):
    return result.effects.row(by_predicate=pl.col("term") == term, named=True)


def test_weak_confounders_are_kept(tmp_path):
    data = confounded(width=100)
    assert effect(st2e.select(data, "y", include=["a"], seed=1))["low"] > 0
    result = st2e.select(data, "y", exposure="a", seed=1)
    assert sorted(result.exposure_predictors[:5]) == CONFOUNDERS and result.selected == ["x5"]
    x = np.column_stack(
        [data.select("a", *result.exposure_predictors, "x5").to_numpy(), np.ones(300)]
    )
    slope = np.linalg.lstsq(x, data["y"].to_numpy())[0][0]
    assert effect(result)["estimate"] == pytest.approx(slope, abs=0.01)
    assert effect(result)["low"] < 0 < effect(result)["high"]
    result.save(tmp_path / "result.arrow")
    loaded = st2e.load(tmp_path / "result.arrow")
    assert "a, which is predicted by x" in str(loaded)
    assert loaded.refit(data).coefficients["coefficient"][1] == pytest.approx(slope)


@pytest.mark.parametrize(
    "keywords",
    [
        {"formula": "~ . + a:x6"},
        {"missing": "multiple", "imputations": 3},
        {"factors": ["a"], "include": "x7", "cluster": np.arange(300) // 5},
    ],
)
def test_it_goes_with_formulas_imputations_and_factors(keywords):
    data = confounded(width=8, binary=True)
    if "missing" in keywords:
        data = data.with_columns(pl.when(pl.int_range(300) % 7 > 0).then("x1").alias("x1"))
    result = st2e.select(data, "y", exposure="a", seed=1, **keywords)
    assert set(CONFOUNDERS) <= set(result.exposure_predictors) < set(result.record.included)
    assert "x5" in result.selected
    assert result.refit(data, cluster=keywords.get("cluster")).n_rows == 300


@pytest.mark.parametrize("keywords", [{}, {"cluster": np.arange(300) // 5, "curves": ["x0"]}])
def test_if_all_predict_it_the_model_has_them_all(keywords):
    data = confounded().select("a", *CONFOUNDERS, "y")
    with pytest.warns(st2e.St2eWarning, match="Every candidate"):
        result = st2e.select(data, "y", exposure="a", seed=1, **keywords)
    x = np.column_stack([data.drop("y").to_numpy(), np.ones(300)])
    slope = np.linalg.lstsq(x, data["y"].to_numpy())[0][0]
    assert effect(result)["estimate"] == pytest.approx(slope, abs=0.02)
    assert result.importance == pytest.approx([1], abs=1e-4)
    assert result.refit(data, cluster=keywords.get("cluster")).n_rows == 300


def test_a_group_is_included_whole():
    result = st2e.select(confounded(), "y", exposure="a", groups={"pair": ["x0", "x9"]}, seed=1)
    assert "pair" in result.exposure_predictors and effect(result, "x9")["estimate"] != 0


def test_what_cannot_be_an_exposure_is_refused():
    data = confounded()
    with pytest.raises(st2e.InputError, match="one column"):
        st2e.select(data, "y", exposure="pair", groups={"pair": ["a", "x9"]})
    with pytest.raises(st2e.InputTypeError, match="exposure"):
        st2e.rank(data, "y", exposure="a")
