"""Paths over dependent columns, large factors and separated outcomes, against fits by NumPy."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit

import st2e

pytestmark = pytest.mark.filterwarnings("ignore::st2e.St2eWarning")

SETTINGS = {"kappa": 2.5, "n_paths": 60, "seed": 1}


def nested(rows, seed, numbers=4):
    """Towns within regions, a sum of two columns, and a factor whose rare level is another's."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({f"x{j}": rng.normal(size=rows) for j in range(numbers)})
    town, kind = rng.integers(30, size=rows), rng.integers(8, size=rows)
    town[0], kind[0] = 30, 8
    frame["total"] = frame.x0 + frame.x1
    codes = {"town": town, "region": town // 4, "kind": kind}
    frame = frame.assign(**{name: pd.Categorical(code) for name, code in codes.items()})
    signal = frame.x0 - 0.5 * frame.x1 + np.sin(town // 4) + 0.3 * np.cos(town) + 0.05 * kind
    return frame, signal.to_numpy(), rng


def models(result, frame):
    """Each distinct end of a path: its columns with the intercept, and its criterion."""
    _, firsts = np.unique(result.paths, axis=0, return_index=True)
    assert len(firsts) > 3
    for path in firsts:
        names = np.array(result.variables)[result.paths[path].astype(bool)]
        columns = pd.get_dummies(frame[names].assign(one=1.0), drop_first=True)
        yield columns.to_numpy(float), result.objective[path]


@pytest.mark.parametrize("seed", range(3))
def test_dependent_columns_are_paid_for_and_add_nothing(seed):
    frame, signal, rng = nested(500, seed)
    y = signal + rng.normal(size=500)
    for X, objective in models(st2e.rank(frame, y, **SETTINGS | {"kappa": 6}), frame):
        rss = ((y - X @ np.linalg.lstsq(X, y, rcond=1e-9)[0]) ** 2).sum()
        aic = 500 * (np.log(2 * np.pi * rss / 500) + 1) + 2 * (X.shape[1] + 1)
        assert objective == pytest.approx(aic, rel=1e-9)


def test_a_dependence_that_is_only_near_is_not_taken_for_exact():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 6))
    y = X[:, 5] + 0.1 * rng.normal(size=200)
    X[:, 2] = X[:, 0] + X[:, 1]
    X[:, 5] = X[:, 4] + 1e-6 * X[:, 5]
    result = st2e.rank(X, y, **SETTINGS | {"kappa": 1})
    assert result.importance[4] == result.importance[5] > 0.5


@pytest.mark.parametrize(("rows", "numbers"), [(300, 4), (1500, 11)])
def test_a_factor_with_separated_levels_is_fitted_to_its_limit(rows, numbers):
    frame, signal, rng = nested(rows, 0, numbers)
    y = (signal + 1.5 * np.cos(frame.town.astype(int)) + rng.logistic(size=rows) > 0).to_numpy()
    y = y & (frame.town != 3).to_numpy()
    result = st2e.rank(frame, y, **SETTINGS | {"kappa": 6})
    assert any("Separation" in caution and "town" in caution for caution in result.cautions)
    for X, objective in list(models(result, frame))[:6]:

        def loss(beta, X=X):
            eta = X @ beta
            return (np.logaddexp(0, eta) - y * eta).sum(), X.T @ (expit(eta) - y)

        best = minimize(loss, np.zeros(X.shape[1]), jac=True, method="BFGS", tol=1e-7)
        assert objective == pytest.approx(2 * best.fun + 2 * X.shape[1], abs=1e-4)


def test_among_few_variables_every_candidate_is_exact_however_the_run_is_split():
    frame, signal, rng = nested(150, 1)
    y = np.digitize(3 * signal + rng.logistic(size=150), [-2, 2])
    settings = SETTINGS | {"family": "multinomial", "n_paths": 30}
    whole, exact = (st2e.rank(frame, y, exact=exact, **settings) for exact in (False, True))
    np.testing.assert_array_equal(whole.paths, exact.paths)
    np.testing.assert_allclose(whole.objective, exact.objective, rtol=1e-7)
    first = st2e.rank(frame, y, n_threads=1, **settings | {"n_paths": 10})
    np.testing.assert_array_equal(first.objective, whole.objective[:10])
