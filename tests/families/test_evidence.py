"""`select` against each model's Laplace evidence, from likelihoods in their textbook form."""

import numpy as np
import polars as pl
import pytest
from calibrated import enumeration as exact
from scipy.linalg import block_diag
from scipy.special import digamma, expit, gammaln, log_softmax, polygamma

import st2e

ROWS = 150


def multinomial(rng, eta, variables, base, weights):
    """Against a reference class. A column stands once for each of the others."""
    y = (np.outer(eta, [0, 1, -0.5]) + rng.gumbel(size=(ROWS, 3))).argmax(axis=1)

    def likelihood(X, beta):
        X = X.reshape(ROWS, 2, -1)
        logs = log_softmax(np.column_stack([np.zeros(ROWS), X @ beta]), axis=1)
        p = np.exp(logs[:, 1:])
        covariance = p[:, :, None] * (np.eye(2) - p[:, None, :])
        gradient = np.einsum("i,ia,iaj->j", weights, np.eye(3)[y, 1:] - p, X)
        weighted = weights[:, None, None] * covariance @ X
        return weights @ logs[range(ROWS), y], gradient, np.tensordot(X, weighted, ((0, 1), (0, 1)))

    stacked = [np.kron(v, np.eye(2)) for v in (base, *variables)]
    return y, {}, likelihood, stacked[1:], stacked[0]


def ordinal(rng, eta, variables, base, weights):
    """Each row's upper cut less its linear predictor, and then its lower one."""
    cuts = np.array([-np.inf, -1, 0.3, 1.5, np.inf])
    y = np.digitize(eta + rng.logistic(size=ROWS), cuts[1:-1])

    def likelihood(X, beta):
        upper, lower = np.split(X, 2)
        high, low = expit(cuts[y + 1] + upper @ beta), expit(cuts[y] + lower @ beta)
        rise, fall = (c * (1 - c) / (high - low) for c in (high, low))
        scores = rise[:, None] * upper - fall[:, None] * lower
        bends = weights * [rise * (1 - 2 * high), -fall * (1 - 2 * low)]
        information = scores.T * weights @ scores - X.T * bends.ravel() @ X
        return weights @ np.log(high - low), weights @ scores, information

    own = np.vstack([np.eye(5)[y + 1, 1:4], np.eye(5)[y, 1:4]])
    covariate, *stacked = (-np.vstack([v, v]) for v in (base[:, 1:], *variables))
    return y, {}, likelihood, stacked, np.column_stack([own, covariate])


def negbinomial(rng, eta, variables, base, weights):
    """The last row holds ln theta. Its information with the mean is zero in expectation."""
    y = rng.poisson(np.exp(1.5 + 0.5 * eta) * rng.gamma(1.2, 1 / 1.2, ROWS))

    def likelihood(X, beta):
        *mean, theta = np.exp(X @ beta)
        mean, total = np.array(mean), np.array(mean) + theta
        value = gammaln(y + theta) - gammaln(theta) + theta * np.log(theta / total)
        first = digamma(y + theta) - digamma(theta) + np.log(theta / total) + (mean - y) / total
        second = polygamma(1, y + theta) - polygamma(1, theta) + 1 / theta - 2 / total
        second = theta * first + theta**2 * (second + (y + theta) / total**2)
        scores = np.append(weights * theta * (y - mean) / total, theta * weights @ first)
        curvature = np.append(weights * theta * mean * (y + theta) / total**2, -weights @ second)
        return (
            weights @ (value + y * np.log(mean / total)),
            X.T @ scores,
            X.T * np.abs(curvature) @ X,
        )

    return y, {}, likelihood, [np.pad(v, ((0, 1), (0, 0))) for v in variables], block_diag(base, 1)


def cox(rng, eta, variables, base, weights):
    start, strata, event = rng.random(ROWS), rng.integers(3, size=ROWS), rng.random(ROWS) < 0.7
    stop = start + rng.exponential(np.exp(strata - 0.5 * eta))
    eligible = (start < stop[event][:, None]) & (strata == strata[event][:, None])
    likelihood = exact.cox(stop, event, weights, 0, eligible)
    return (start, stop, event), {"strata": strata}, likelihood, variables, base[:, 1:]


@pytest.mark.filterwarnings("ignore::st2e.St2eWarning")
@pytest.mark.parametrize("family", [multinomial, ordinal, negbinomial, cox])
def test_probabilities_follow_each_models_evidence(family, monkeypatch):
    rng = np.random.default_rng(3)
    X, codes = rng.normal(size=(ROWS, 5)), rng.integers(3, size=ROWS)
    X[:, 2] = X[:, 1] + 0.3 * X[:, 2]
    table = pl.DataFrame(X, ["a", "b", "c", "d", "age"]).with_columns(
        site=np.array(list("xyz"))[codes]
    )
    variables = [*np.hsplit(X[:, :4], 4), np.eye(3)[codes, 1:]]
    eta = X @ [0.35, 0.6, 0, 0, 0.3] + 0.6 * (codes == 1)
    base, weights = np.column_stack([np.ones(ROWS), X[:, 4]]), rng.uniform(0.7, 1.5, ROWS)
    y, keywords, likelihood, variables, base = family(rng, eta, variables, base, weights)
    grid = exact.fix_g(monkeypatch, max(ROWS, weights.sum()))
    evidence = exact.laplace(variables, likelihood, base, grid)
    expected = exact.probabilities(evidence, 5, dominant=2)
    keywords |= {"family": family.__name__, "include": "age", "weights": weights}
    result = st2e.select(table, y, n_paths=24, chain_length=600, seed=1, **keywords)
    assert ((expected > 0.05) & (expected < 0.95)).sum() >= 2 and result.std_error.max() < 0.01
    np.testing.assert_array_less(np.abs(result.importance - expected), 4 * result.std_error + 5e-4)
