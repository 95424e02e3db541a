"""Paths that share quadratic expansions, against paths that fit every candidate."""

import numpy as np
import pytest

import st2e

pytestmark = pytest.mark.filterwarnings("ignore::st2e.St2eWarning")

FAMILIES = ["binomial", "poisson", "negbinomial", "ordinal", "multinomial", "cox"]
N, P = 2000, 14


def draw(family, X, rng):
    signal = X[:, :4] @ [0.8, -0.5, 0.3, 0.1]
    latent = signal + rng.logistic(size=len(X))
    if family == "cox":
        time = rng.exponential(np.exp(-signal)).round(2) + 0.01
        return np.minimum(time, 2.0), time < 2
    return {
        "binomial": latent > 0,
        "poisson": rng.poisson(np.exp(signal / 2)),
        "negbinomial": rng.poisson(np.exp(signal / 2) * rng.gamma(2, 0.5, len(X))),
        "ordinal": np.digitize(latent, [-1, 0, 1]),
        "multinomial": np.digitize(latent, [-1, 1]),
    }[family]


def measurements(family, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(N, P)) + 0.5 * rng.normal(size=(N, 1))
    return X, draw(family, X, rng)


def used_expansions(quick, exact):
    """Fits that start from an expansion end at other last digits, unless they separate.

    Without one, a model that both runs reach by the same moves has the same bits.
    """
    same = (quick.paths == exact.paths).all(axis=1)
    return (quick.objective[same] != exact.objective[same]).mean() > 0.2


def assert_as_if_exact(X, y, **settings):
    settings = {"kappa": 3, "n_paths": 100, "seed": 1} | settings
    quick, exact = (st2e.rank(X, y, exact=exact, **settings) for exact in (False, True))
    same = (quick.paths == exact.paths).all(axis=1)
    assert same.mean() >= 0.97 and used_expansions(quick, exact)
    np.testing.assert_allclose(quick.objective[same], exact.objective[same], rtol=1e-9)
    return quick, exact


def assert_same_law(X, y):
    """Where rounding decides between equal models, single paths need not agree."""
    settings = {"kappa": 3, "n_paths": 300, "seed": 1}
    quick, exact = (st2e.rank(X, y, exact=exact, **settings) for exact in (False, True))
    np.testing.assert_allclose(quick.importance, exact.importance, atol=0.06)
    assert used_expansions(quick, exact)
    assert quick.objective.min() == pytest.approx(exact.objective.min(), rel=1e-9)
    return quick, exact


@pytest.mark.parametrize("family", FAMILIES)
def test_paths_end_where_exact_ones_do(family):
    quick, _ = assert_as_if_exact(*measurements(family), family=family)
    assert len(np.unique(quick.paths, axis=0)) > 5


def test_a_small_sample_is_seen_to_use_none():
    X, y = (values[:600] for values in measurements("binomial"))
    runs = (st2e.rank(X, y, exact=exact, kappa=3, n_paths=30, seed=1) for exact in (False, True))
    assert not used_expansions(*runs)


@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_sparse_paths_too(family):
    assert_as_if_exact(*measurements(family), family=family, preset="sparse", kappa=1.3)


def test_with_weights_an_offset_a_factor_and_an_included_column():
    X, y = measurements("poisson")
    rng = np.random.default_rng(1)
    X[:, 5] = rng.integers(4, size=N)
    extras = {"weights": rng.integers(1, 4, N), "offset": X[:, 6] / 10}
    assert_as_if_exact(X, y, family="poisson", factors=["x5"], include=["x1"], **extras)


def test_with_copies_and_sums_of_columns():
    X, y = measurements("binomial")
    X[:, 7] = X[:, 0] + X[:, 1]
    X[:, 8] = X[:, 5]
    assert_same_law(X, y)


def test_a_rare_column_that_separates_is_named():
    X, y = measurements("binomial")
    X[:, 9] = 0
    X[np.flatnonzero(y)[:9], 9] = 1
    quick, exact = assert_same_law(X, y)
    assert quick.importance[9] > 0.8
    for result in (quick, exact):
        assert any("Separation" in caution and "x9" in caution for caution in result.cautions)


def test_a_rare_class_that_is_all_but_separated_is_fitted_to_its_maximum():
    from sklearn.linear_model import LogisticRegression
    from sklearn.metrics import log_loss

    rng = np.random.default_rng(4)
    X = np.column_stack([rng.normal(size=(N, 3)), np.exp(1.5 * rng.normal(size=N))])
    latent = X @ [6, -5, 0, 1] + rng.logistic(size=N)
    y = np.digitize(latent, np.quantile(latent, [0.3, 0.8, 0.99]))
    result = st2e.rank(X, y, family="multinomial", kappa=3, n_paths=20, seed=1)
    for best in np.argsort(result.objective)[[0, 10]]:
        path, objective = result.paths[best].astype(bool), result.objective[best]
        fit = LogisticRegression(C=1e10, tol=1e-10, solver="newton-cg").fit(X[:, path], y)
        deviance = 2 * log_loss(y, fit.predict_proba(X[:, path]), normalize=False)
        assert objective == pytest.approx(deviance + 6 * (1 + path.sum()), rel=1e-6)


@pytest.mark.parametrize("preset", ["paper", "sparse"])
def test_what_other_paths_have_fitted_changes_nothing(preset):
    X, y = measurements("binomial")
    settings = {"preset": preset, "kappa": 3, "n_paths": 300, "seed": 1}
    whole = st2e.rank(X, y, n_threads=2, **settings)
    merged = st2e.merge([st2e.rank(X, y, shard=(k, 3), n_threads=1, **settings) for k in (1, 2, 3)])
    np.testing.assert_array_equal(merged.paths, whole.paths)
    np.testing.assert_array_equal(merged.objective, whole.objective)


@pytest.mark.parametrize("family", FAMILIES)
def test_repeated_rows_give_what_distinct_ones_do(family):
    rng = np.random.default_rng(2)
    X = rng.integers(2, size=(4000, 6)).astype(float)
    y = draw(family, X, rng)
    settings = {"family": family, "kappa": 3, "n_paths": 60, "seed": 1}
    settings["weights"] = rng.integers(1, 3, len(X))
    if family == "poisson":
        settings["offset"] = rng.integers(2, size=len(X)) / 3
    repeated = st2e.rank(X, y, **settings)
    distinct = st2e.rank(X + 1e-10 * rng.normal(size=X.shape), y, **settings)
    np.testing.assert_array_equal(repeated.paths, distinct.paths)
    np.testing.assert_allclose(repeated.objective, distinct.objective, rtol=1e-9)


def test_repeated_proportions_keep_their_binomial_coefficients():
    from scipy.stats import binom

    rng = np.random.default_rng(3)
    X, successes = rng.integers(2, size=(3000, 2)), rng.binomial(3, 0.4, 3000)
    given = {"family": "binomial", "weights": np.full(3000, 3), "criterion": "bic"}
    result = st2e.rank(X, successes / 3, kappa=3, n_paths=20, seed=1, **given)
    assert not result.paths.any()
    null = -2 * binom.logpmf(successes, 3, successes.mean() / 3).sum() + np.log(3000)
    np.testing.assert_allclose(result.objective, null, rtol=1e-9)


def test_the_result_states_the_approximation():
    X, y = measurements("binomial")
    settings = {"kappa": 3, "n_paths": 10, "seed": 1}
    assert "exact=True fits them all" in " ".join(st2e.rank(X, y, **settings).to_text().split())
    assert "all fitted exactly" in st2e.rank(X, y, exact=True, **settings).to_text()
    assert "exact" not in st2e.rank(X, X[:, 0] + y, **settings).to_text()
