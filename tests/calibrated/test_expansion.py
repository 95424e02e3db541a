"""On tall data one quadratic expansion stands in for the fits, where it agrees with them."""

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
        return rng.exponential(np.exp(-eta)), rng.random(ROWS) < 0.7
    if family in ("poisson", "negbinomial"):
        return rng.poisson(np.exp(eta) * (rng.gamma(3, 1 / 3, ROWS) if family != "poisson" else 1))
    cuts = [0] if family == "binomial" else [-0.5, 1]
    return np.digitize(eta + rng.logistic(size=ROWS), cuts)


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
    assert ((a["estimate"] - b["estimate"]).abs() <= 0.1 * width + 1e-9).filter(width > 0).all()
    sure = a["term"].is_in(["a", "age"])
    np.testing.assert_allclose((a["high"] - a["low"]).filter(sure), width.filter(sure), rtol=0.12)
    new = {"offset": offset[:50]} if "offset" in keywords else {}
    if family not in ("ordinal", "multinomial", "cox"):
        predicted = [result.predict(table[:50], **new) for result in (quick, fitted)]
        np.testing.assert_allclose(*predicted, rtol=0.02)


def test_a_rare_marker_that_separates_the_outcomes_is_fitted():
    rng = np.random.default_rng(2)
    X = rng.normal(size=(ROWS, 4))
    y = X[:, 0] - 2 > rng.logistic(size=ROWS)
    X[:, 1] = np.isin(np.arange(ROWS), np.flatnonzero(y)[:4])
    short = {"n_paths": 4, "chain_length": 16, "seed": 1}
    result = st2e.select(X, y, **short)
    assert "expansion" not in str(result)
    np.testing.assert_array_equal(result.paths, st2e.select(X, y, exact=True, **short).paths)


@pytest.mark.parametrize(("effect", "passes"), [(0.1, True), (0.2, False), (0.5, False)])
def test_stronger_signals_on_few_rows_fail_the_check(effect, passes):
    """Each has an expansion, whose measured error is 0.002, 0.03 and 0.02."""
    rng = np.random.default_rng(4)
    X = rng.normal(size=(1000, 30))
    y = effect * X[:, :6].sum(axis=1) > rng.logistic(size=1000)
    assert ("expansion" in str(st2e.select(X, y, n_paths=2, chain_length=8, seed=1))) == passes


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
