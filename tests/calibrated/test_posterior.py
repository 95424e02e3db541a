"""The chains are held to the exact posterior, and to calibration on data from their own prior."""

from functools import partial

import numpy as np
import polars as pl
import pytest
from calibrated import enumeration as exact
from msgspec.structs import replace

import st2e
from st2e._methods.calibrated import method

pytestmark = pytest.mark.filterwarnings("ignore::st2e._errors.St2eWarning")


def correlated(rng, n, p, rho=0.6):
    return np.sqrt(rho) * rng.normal(size=(n, 1)) + np.sqrt(1 - rho) * rng.normal(size=(n, p))


def mixed_table(rng, n):
    """Four numbers, factors of three and five levels, and a covariate. Also their columns."""
    X, codes = correlated(rng, n, 5), [rng.integers(levels, size=n) for levels in (3, 5)]
    X[:, 2] = X[:, 1] + 0.2 * rng.normal(size=n)
    table = pl.DataFrame(X * [1, 1e3, 1e-3, 1, 1], ["a", "b", "c", "d", "age"]).with_columns(
        site=np.array(list("xyz"))[codes[0]], grade=np.array(list("pqrst"))[codes[1]]
    )
    variables = [*np.hsplit(X[:, :4], 4), *(np.eye(c.max() + 1)[c][:, 1:] for c in codes)]
    signal = 0.6 * X[:, 0] + 0.5 * X[:, 1] + 0.7 * (codes[0] == 1) + 0.3 * X[:, 4]
    return table, variables, X[:, 4:], signal


def assert_near(result, expected, slack=0.0005):
    assert ((expected > 0.05) & (expected < 0.95)).sum() >= 2
    assert result.std_error.max() < 0.01
    np.testing.assert_array_less(np.abs(result.importance - expected), 4 * result.std_error + slack)


@pytest.mark.parametrize(("n", "p", "expected"), [(60, 12, None), (9, 7, None), (80, 7, 1.5)])
def test_linear_probabilities_are_exact(n, p, expected):
    rng = np.random.default_rng(p)
    X = correlated(rng, n, p)
    X[:, 3] = X[:, 0]
    y = X[:, :3] @ [1, 0.5, -0.6] + rng.normal(size=n)
    evidence = exact.linear(np.hsplit(X, p), y, np.ones((n, 1)))
    result = st2e.select(
        X, y, expected_signals=expected, n_paths=32, chain_length=2000, seed=1, robust=False
    )
    assert_near(result, exact.probabilities(evidence, p, expected))


def test_with_factors_weights_an_offset_a_covariate_and_a_dominant_signal():
    rng = np.random.default_rng(1)
    table, variables, age, signal = mixed_table(rng, 90)
    weights, offset = rng.uniform(0.3, 3, 90), rng.normal(size=90)
    y = signal + 12 * variables[3][:, 0] + rng.normal(size=90) / np.sqrt(weights)
    evidence = exact.linear(variables, y, np.column_stack([np.ones(90), age]), weights)
    keywords = {"include": "age", "weights": weights, "offset": offset, "robust": False}
    result = st2e.select(table, y + offset, n_paths=32, chain_length=2000, seed=1, **keywords)
    assert_near(result, exact.probabilities(evidence, 6, dominant=2, levels=3))


def beside_laplace(family, grid_for, huge=0):
    """A run, and each model's log marginal likelihood. `huge` is one more variable's effect.

    `grid_for` gives the values of g for so many cases.
    """
    rng = np.random.default_rng(2)
    table, variables, base, signal = mixed_table(rng, 120)
    weights, offset = rng.integers(1, 3, 120).astype(float), 0.3 * rng.normal(size=120)
    eta = offset + signal * {"binomial": 1, "poisson": 0.5, "cox": 0.5}[family]
    eta += huge * (variables[3][:, 0] - 1.5)
    if family == "cox":
        y = (rng.exponential(np.exp(-eta)), rng.random(120) < 0.7)
        likelihood = exact.cox(*y, weights, offset)
    else:
        base = np.column_stack([np.ones(120), base])
        y = rng.poisson(np.exp(eta)) if family == "poisson" else eta > rng.logistic(size=120)
        likelihood = (exact.poisson if family == "poisson" else exact.logistic)(y, weights, offset)
    evidence = exact.laplace(variables, likelihood, base, grid_for(weights.sum()))
    keywords = {"family": family, "include": "age", "weights": weights, "offset": offset}
    result = st2e.select(table, y, n_paths=24, chain_length=600, seed=1, **keywords)
    return result, evidence


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_other_families_follow_each_models_laplace_evidence(family, monkeypatch):
    result, evidence = beside_laplace(family, partial(exact.fix_g, monkeypatch))
    assert_near(result, exact.probabilities(evidence, 6, dominant=2))


def test_counts_follow_it_with_g_learnt_and_a_dominant_signal():
    result, evidence = beside_laplace("poisson", partial(exact.variances, points=32), huge=2.2)
    expected = exact.probabilities(evidence, 6)
    assert_near(result, expected)
    assert np.abs(expected - exact.probabilities(evidence, 6, dominant=0)).max() > 0.02


def test_drawing_g_from_the_normal_approximation_moves_a_probability_little():
    """Long chains put the bias at up to 0.007 on these 120 binary outcomes."""
    result, evidence = beside_laplace("binomial", partial(exact.variances, points=32))
    assert_near(result, exact.probabilities(evidence, 6), slack=0.007)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_under_marginality_probabilities_are_exact(family, monkeypatch):
    rng, n = np.random.default_rng(4), 120
    X, pairs = correlated(rng, n, 3, 0.3), {3: [0, 1], 4: [0, 2], 5: [1, 2]}
    X = np.column_stack([X, *(X[:, a] * X[:, b] for a, b in pairs.values())])
    eta = X @ [0.1, 0, 0.25, 0.3, 0, 0]
    # A product is searched with its own main effects regressed out.
    variables = np.hsplit(X, 6)
    for child, parents in pairs.items():
        margins = np.column_stack([np.ones(n), X[:, parents]])
        variables[child] = variables[child] - margins @ np.linalg.pinv(margins) @ variables[child]
    if family == "gaussian":
        y = eta + rng.normal(size=n)
        evidence = exact.linear(variables, y, np.ones((n, 1)))
    else:
        y = 2 * eta > rng.logistic(size=n)
        likelihood = exact.logistic(y, np.ones(n), 0)
        evidence = exact.laplace(
            variables, likelihood, np.ones((n, 1)), exact.fix_g(monkeypatch, n)
        )
    result = st2e.select(X[:, :3], y, formula="~ .^2", n_paths=24, chain_length=2000, seed=1)
    assert_near(result, exact.probabilities(evidence, 6, parents=pairs, dominant=2))


def test_offering_idle_interactions_leaves_the_main_effects_their_probabilities():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 20))
    y = X[:, :4] @ [0.3, 0.2, 0.18, 0.16] + rng.normal(size=300)
    alone, offered = (st2e.select(X, y, formula=terms, seed=1) for terms in ("~ .", "~ .^2"))
    np.testing.assert_allclose(offered.importance[:20], alone.importance, atol=0.1)


@pytest.fixture
def replan(monkeypatch):
    """Change the plan as only wider data would."""
    usual = method.chain_plan

    def change(**fields):
        monkeypatch.setattr(method, "chain_plan", lambda *given: replace(usual(*given), **fields))

    return change


# Without a warm-up no member gets a row of correlations, and after one sweep some do.
@pytest.mark.parametrize("warm_up", [0, 1])
def test_deferring_members_leaves_probabilities_and_effects_exact(replan, warm_up):
    rng = np.random.default_rng(5)
    X = correlated(rng, 50, 7, 0.3)
    y = X[:, :3] @ [1, 0.5, -0.4] + rng.normal(size=50)
    keywords = {"n_paths": 32, "chain_length": 2000, "seed": 1, "threshold": 0}
    plain = st2e.select(X, y, **keywords).effects.sort("term")
    replan(defer=True, warm_up=warm_up, full_sweep_interval=2)
    result = st2e.select(X, y, **keywords)
    evidence = exact.linear(np.hsplit(X, 7), y, np.ones((50, 1)))
    assert_near(result, exact.probabilities(evidence, 7), slack=0.002)
    np.testing.assert_allclose(result.effects.sort("term")[:, 2:], plain[:, 2:], atol=0.05)


def test_visiting_unlikely_variables_seldom_leaves_the_probabilities(replan):
    rng = np.random.default_rng(6)
    X = correlated(rng, 100, 260, 0.2)
    y = X[:, :4] @ [1.5, 1, -1, 0.7] > rng.logistic(size=100)
    thinned = st2e.select(X, y, n_paths=16, chain_length=512, seed=1)
    assert thinned.record.plan["full_sweep_interval"] > 1
    replan(full_sweep_interval=1)
    full = st2e.select(X, y, n_paths=16, chain_length=256, seed=2)
    errors = np.hypot(thinned.std_error, full.std_error)
    np.testing.assert_array_less(np.abs(thinned.importance - full.importance), 5 * errors)
    assert thinned.importance.sum() == pytest.approx(full.importance.sum(), rel=0.08)


def from_the_prior(rng, n, p):
    X = correlated(rng, n, p, 0.5)
    X[:, 1::4] = X[:, ::4] + 0.2 * rng.normal(size=(n, p // 4))
    X -= X.mean(axis=0)
    X /= np.linalg.norm(X, axis=0)
    g = np.exp(rng.uniform(np.log(exact.LEAST), np.log(exact.MOST_PER_ROW * n)))
    g *= np.where(rng.random(p) < exact.DOMINANT_SHARE, exact.DOMINANT_FACTOR, 1)
    beta = (rng.random(p) < rng.beta(1, p / 4)) * rng.normal(size=p) * np.sqrt(g)
    return X, X @ beta + rng.normal(size=n), beta


def test_on_data_from_the_prior_every_stated_rate_holds():
    rng, found = np.random.default_rng(3), {name: [] for name in ("p", "true", "sets", "covered")}
    false, expected = [], []
    for seed in range(400):
        X, y, beta = from_the_prior(rng, 40, 16)
        result = st2e.select(X, y, fdr=0.2, n_paths=4, chain_length=128, seed=seed, n_threads=1)
        truth = dict(zip(result.variables, beta, strict=True))
        found["p"] += list(result.importance)
        found["true"] += list(beta != 0)
        found["sets"] += [any(truth[name] for name in one) for one in result.credible_sets]
        effects = result.effects.select("term", "low", "high").rows()
        found["covered"] += [low <= truth[term] <= high for term, low, high in effects]
        false.append((beta[result.support] == 0).sum())
        expected.append((1 - result.importance[result.support]).sum())
    p, true = np.array(found["p"]), np.array(found["true"])
    for low, high in ((0, 0.05), (0.05, 0.2), (0.2, 0.5), (0.5, 0.9), (0.9, 1.01)):
        band = (p >= low) & (p < high)
        assert band.sum() > 150
        error = np.sqrt((p[band] * (1 - p[band])).sum())
        assert abs(true[band].sum() - p[band].sum()) < 4 * error
    assert sum(false) == pytest.approx(sum(expected), rel=0.2)
    assert np.mean(found["sets"]) > 0.96
    assert 0.935 < np.mean(found["covered"]) < 0.98


def test_another_seed_moves_a_probability_as_far_as_its_standard_error_says():
    rng = np.random.default_rng(4)
    X = correlated(rng, 60, 200, 0.3)
    y = X[:, :5] @ [1, 1, -1, 0.7, 0.5] + rng.normal(size=60)
    runs = [st2e.select(X, y, n_paths=16, chain_length=64, seed=seed) for seed in range(40)]
    estimates, errors = (
        np.array([getattr(r, name) for r in runs]) for name in ("importance", "std_error")
    )
    z = np.abs(estimates - estimates.mean(axis=0)) / np.maximum(errors, 1e-9)
    uncertain = (estimates.mean(axis=0) > 0.05) & (estimates.mean(axis=0) < 0.95)
    assert (z > 2).mean() < 0.06 and (z > 5).mean() < 0.002
    # Exact errors would give 0.8. Those of few chains are widened on purpose, which gives 0.7, and
    # over 40 seeds that mean has a standard deviation of 0.05.
    assert 0.55 < z[:, uncertain].mean() < 0.95
