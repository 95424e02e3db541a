"""Chains on a quadratic expansion, weighted or not, agree with those that fit every model."""

import re

import numpy as np
import polars as pl
import pytest

import st2e

pytestmark = pytest.mark.filterwarnings("ignore::st2e._errors.St2eWarning")
ROWS = 5000


def tall(rng):
    """A clear signal, and doubtful ones: a skewed marker, two near-copies and a factor."""
    X, level = rng.normal(size=(ROWS, 5)), rng.integers(4, size=ROWS)
    X[:, 1], X[:, 3] = X[:, 1] > 1, X[:, 2] + 0.3 * X[:, 3]
    table = pl.DataFrame(X * [1, 1, 1e3, 1e-3, 1] + 5, ["a", "marker", "b", "copy", "age"])
    eta = X @ [0.25, 0.14, 0.05, 0, 0.2] + 0.09 * (level == 2)
    return table.with_columns(site=np.array(list("wxyz"))[level]), eta


def outcome(family, eta, rng):
    if family == "cox":
        return rng.exponential(np.exp(-eta)), rng.random(len(eta)) < 0.7
    if family in ("poisson", "negbinomial"):
        return rng.poisson(
            np.exp(eta) * (rng.gamma(3, 1 / 3, len(eta)) if family != "poisson" else 1)
        )
    cuts = [0] if family == "binomial" else [-0.5, 1]
    return np.digitize(eta + rng.logistic(size=len(eta)), cuts)


@pytest.mark.parametrize(
    "family", ["binomial", "poisson", "negbinomial", "cox", "ordinal", "multinomial"]
)
def test_it_gives_the_probabilities_and_effects_of_fitting_every_model(family):
    rng = np.random.default_rng(1)
    table, eta = tall(rng)
    y, offset = outcome(family, eta, rng), 0.1 * rng.normal(size=ROWS)
    keywords = {"family": family, "include": "age", "threshold": 0, "seed": 1}
    if family != "multinomial":
        keywords["offset"] = offset
    quick = st2e.select(table, y, **keywords)
    fitted = st2e.select(table, y, exact=True, n_paths=12, chain_length=32, **keywords)
    assert "quadratic expansion" in str(quick) and "expansion" not in str(fitted)
    assert ((fitted.importance > 0.1) & (fitted.importance < 0.9)).any()
    assert float(re.search(r"about\s+([\d.]+)", str(quick))[1]) <= 0.01
    errors = np.hypot(quick.std_error, fitted.std_error)
    gaps = np.abs(quick.importance - fitted.importance)
    assert not (gaps > 4 * errors + 0.002).any()
    a, b = (result.effects.sort("term", maintain_order=True) for result in (quick, fitted))
    width = b["high"] - b["low"]
    # A term that is in few models has an interval of almost no width.
    likely = np.array(fitted.variables)[np.nan_to_num(fitted.importance, nan=1) > 0.1].tolist()
    gaps = (a["estimate"] - b["estimate"]).abs()
    assert (gaps <= 0.1 * width).filter(b["variable"].is_in(likely)).all()
    sure = a["term"].is_in(["a", "age"])
    np.testing.assert_allclose((a["high"] - a["low"]).filter(sure), width.filter(sure), rtol=0.12)
    new = {"offset": offset[:50]} if "offset" in keywords else {}
    if family not in ("ordinal", "multinomial", "cox"):
        predicted = [result.predict(table[:50], **new) for result in (quick, fitted)]
        np.testing.assert_allclose(*predicted, rtol=0.02)


def assert_weighted_and_exact(X, y, slack=0.01, **keywords):
    quick = st2e.select(X, y, seed=1, n_paths=24, **keywords)
    fitted = st2e.select(X, y, seed=2, exact=True, n_paths=16, chain_length=256, **keywords)
    assert quick.record.plan["fitted_models"] >= 32 and "expansion" not in str(quick)
    errors = np.hypot(quick.std_error, fitted.std_error)
    np.testing.assert_array_less(np.abs(quick.importance - fitted.importance), 4 * errors + slack)
    return quick, fitted


def test_a_rare_marker_that_separates_the_outcomes_is_weighted_and_drawn_from_its_fits():
    rng = np.random.default_rng(2)
    X = rng.normal(size=(2000, 4))
    y = X[:, 0] - 2 > rng.logistic(size=2000)
    X[:, 1] = np.isin(np.arange(2000), np.flatnonzero(y)[:4])
    # Under separation it is the fitted chains that are off, by their normal draws of g.
    quick, fitted = assert_weighted_and_exact(X, y, slack=0.04, threshold=0)
    a, b = (result.effects.filter(pl.col("term") == "x1") for result in (quick, fitted))
    # Only the prior keeps it finite.
    assert 0.5 < a["estimate"][0] / b["estimate"][0] < 2


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox", "ordinal", "multinomial"])
def test_on_few_rows_weights_give_the_probabilities_of_fitting_every_model(family):
    rng = np.random.default_rng(4)
    X = rng.normal(size=(150, 8))
    X[:, 1] = X[:, 0] + 0.15 * X[:, 1]
    y = outcome(family, X[:, :4] @ [0.9, 0, 0.3, -0.2], rng)
    assert_weighted_and_exact(X, y, family=family, robust=False)


def test_an_expansion_that_cannot_be_corrected_is_not_used():
    rng = np.random.default_rng(5)
    X = rng.normal(size=(60, 30))
    y = X[:, :4].sum(axis=1) > 0
    short = {"n_paths": 4, "chain_length": 16, "seed": 1}
    result = st2e.select(X, y, **short)
    assert not result.record.plan.get("expand")
    np.testing.assert_array_equal(result.paths, st2e.select(X, y, exact=True, **short).paths)


def test_shards_of_an_expansion_give_the_whole_run():
    rng = np.random.default_rng(3)
    table, eta = tall(rng)
    y, size = outcome("poisson", eta, rng), {"family": "poisson", "n_paths": 6, "seed": 1}
    whole = st2e.select(table, y, n_threads=2, **size)
    parts = [st2e.select(table, y, shard=(k, 2), n_threads=1, **size) for k in (1, 2)]
    assert "quadratic expansion" in str(whole)
    np.testing.assert_array_equal(st2e.merge(parts).importance, whole.importance)


def test_exact_must_be_a_switch():
    with pytest.raises(TypeError, match="exact must be True or False"):
        st2e.select(np.eye(5), np.arange(5), exact="yes")
