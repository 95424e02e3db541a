"""From vectors and matrices."""

import pickle

import numpy as np
import pandas as pd
import pytest
from summary.loci import VARIANTS, estimates, genotypes, trait, z_scores

import st2e
from st2e import InputError, InputTypeError

pytestmark = pytest.mark.filterwarnings("ignore::st2e.St2eWarning")

PEOPLE, SIGNALS = 4000, {20: 11.0, 61: -9.0}
X = genotypes(PEOPLE, 1)
Y = trait(X, SIGNALS, 2)
Z, OWN, PANEL = z_scores(X, Y), np.corrcoef(X.T), np.corrcoef(genotypes(500, 3).T)
QUICK = {"n": PEOPLE, "seed": 1, "n_paths": 8, "n_threads": 1}


def run(z=Z, ld=OWN, **keywords):
    return st2e.select_summary(z, ld, **QUICK | keywords)


def holds_just(result, signals):
    found = [{int(name[1:]) for name in one} & set(signals) for one in result.credible_sets]
    return sorted(map(sorted, found)) == [[j] for j in sorted(signals)]


@pytest.mark.parametrize(
    ("people", "signals"), [(PEOPLE, {20: 4.5, 61: -4}), (60, {20: 12, 61: 5})]
)
def test_the_studys_own_correlations_give_the_result_of_its_rows(people, signals):
    rows = X[:people, X[:people].std(axis=0) > 0]
    y = trait(rows, signals, 4)
    beta, se = estimates(rows, y)
    expected = st2e.select(rows, y, robust=False, seed=2, n_paths=32)
    result = run(beta, np.corrcoef(rows.T), se=se, n=people, n_paths=32)
    errors = np.hypot(result.std_error, expected.std_error)
    assert (np.abs(result.importance - expected.importance) < 4.5 * errors + 0.002).all()
    assert errors.max() < 0.03 < result.importance.max()
    assert not [
        message for message in result.cautions if "neighbours" in message or "fit" in message
    ]
    ours, theirs = (one.select(top=1).effects.row(0, named=True) for one in (result, expected))
    width = theirs["high"] - theirs["low"]
    assert ours["estimate"] == pytest.approx(theirs["estimate"], abs=0.1 * width)


def test_two_signals_that_mask_each_other_are_found_and_not_mended():
    rng = np.random.default_rng(5)
    rows = rng.standard_normal((PEOPLE, 40))
    rows[:, 1] = 0.97 * rows[:, 0] + 0.243 * rows[:, 1]
    result = run(z_scores(rows, trait(rows, {0: 100, 1: -100}, 6)), np.corrcoef(rows.T))
    assert sorted(result.selected) == ["x0", "x1"]


def test_with_a_panel_close_variants_are_never_both_signals():
    ld, z = np.eye(50), np.zeros(50)
    ld[0, 1] = ld[1, 0] = 0.95
    z[:2] = 12, 6
    assert sorted(run(z, ld).selected) == ["x0", "x1"]
    assert run(z, ld, panel_size=10**6).importance[:2].round(3).tolist() == [1, 0]


def test_a_panels_sets_hold_their_signals():
    holds = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        signals = rng.choice(np.flatnonzero(X.std(axis=0) > 0.3), 2, replace=False).tolist()
        z = z_scores(X, trait(X, dict(zip(signals, (25, -10), strict=True)), seed))
        result = run(z, np.corrcoef(genotypes(500, 100 + seed).T), panel_size=500)
        holds += [any(int(name[1:]) in signals for name in one) for one in result.credible_sets]
    assert sum(holds) >= max(30, 0.9 * len(holds))


def test_a_panel_that_is_given_as_the_study_is_noticed():
    result = run(z_scores(X, trait(X, {20: 30}, 7)), PANEL)
    assert holds_just(result, [20])
    assert "Give its true size as panel_size" in result.cautions[0]


def test_statistics_from_differing_people_get_a_caution():
    assert not run(ld=PANEL, panel_size=500).cautions
    noisy = Z + 0.6 * np.random.default_rng(8).standard_normal(VARIANTS)
    assert "does not fit" in run(noisy, PANEL, panel_size=500).cautions[-1]


@pytest.mark.parametrize(("ld", "panel_size"), [(OWN, None), (PANEL, 500)])
def test_a_flipped_allele_is_named_and_mended(ld, panel_size):
    proxy = int(np.argsort(-np.abs(OWN[20]))[1])
    z = np.where(np.arange(VARIANTS) == proxy, -Z, Z)
    result = run(z, ld, panel_size=panel_size)
    assert result.alignment.rows() == [(f"x{proxy}", "contradicts its neighbours, sign reversed")]
    assert f"'x{proxy}'" in result.cautions[0]
    np.testing.assert_array_equal(result.importance, run(Z, ld, panel_size=panel_size).importance)


def test_a_lone_peak_among_flat_copies_is_left_out():
    closeness = np.sort(np.abs(OWN), axis=1)[:, -3] * (np.abs(Z) < 2)
    odd = int(closeness.argmax())
    result = run(np.where(np.arange(VARIANTS) == odd, 12, Z), PANEL, panel_size=500)
    assert result.alignment.rows() == [(f"x{odd}", "contradicts its neighbours, left out")]
    assert holds_just(result, SIGNALS)


def changed(row, column, value):
    matrix = OWN.copy()
    matrix[row, column] = value
    return matrix


@pytest.mark.parametrize(
    ("ld", "cause"),
    [
        (OWN**2, "squared"),
        (np.abs(PANEL), "absolute"),
        (OWN[1:, 1:], "80 variants.*79 by 79"),
        (X, r"shape is \(4000, 80\)"),
        (np.triu(OWN), "not symmetric"),
        (changed(3, 5, 0.123), "not symmetric: 'x3' and 'x5'"),
        (changed([3, 5], [5, 3], np.nan), "'x3' and 'x5' is missing"),
        (changed([3, 5], [5, 3], 1.5), "has 1.5"),
        (np.cov(X.T), "covariances"),
        (changed([0, 1, 0, 2, 0, 3], [1, 0, 2, 0, 3, 0], -0.9), "positive semidefinite"),
    ],
)
def test_a_wrong_matrix_is_refused_with_its_cause(ld, cause):
    with pytest.raises(InputError, match=cause):
        run(ld=ld)


@pytest.mark.parametrize("ld", [0.9 ** np.abs(np.arange(60) - np.arange(60)[:, None]), np.eye(60)])
def test_correlations_may_all_be_positive(ld):
    z = 12 * ld[7] + np.linalg.cholesky(ld) @ np.random.default_rng(9).standard_normal(60)
    result = run(z, ld)
    assert holds_just(result, [7])
    assert not result.cautions


@pytest.mark.parametrize("digits", [2, 4])
def test_rounded_inputs_add_no_signal(digits):
    assert holds_just(run(Z.round(digits), OWN.round(digits)), SIGNALS)


def test_gaps_are_left_out_and_keep_their_places():
    z, ld = np.where(np.arange(VARIANTS) == 2, np.nan, Z), changed(5, slice(None), np.nan)
    ld[:, 5] = np.nan
    result = run(z, ld)
    assert result.alignment.rows() == [("x2", "no statistic"), ("x5", "constant in the panel")]
    assert len(result.importance) == VARIANTS
    assert holds_just(result, SIGNALS)


def test_a_named_matrix_is_matched_by_name():
    names = [f"x{j}" for j in range(VARIANTS)]
    ld = pd.DataFrame(OWN, names, names).iloc[::-1, ::-1]
    np.testing.assert_array_equal(run(pd.Series(Z, names), ld).importance, run().importance)


def test_prior_weights_choose_among_copies():
    ld, z, weights = np.eye(500), np.zeros(500), np.ones(500)
    ld[:2, :2], z[:2], weights[1] = 1, 9, 3
    result = run(z, ld, prior_weights=weights)
    np.testing.assert_allclose(result.importance[:2], [0.25, 0.75], atol=0.06)


def test_log_bayes_factors_are_each_signals_own():
    result = run()
    factors = result.log_bayes_factors.to_numpy()
    for row, members in zip(factors, result.credible_sets, strict=True):
        own, other = sorted(SIGNALS, key=lambda j: f"x{j}" not in members)
        left = Y - np.polyval(np.polyfit(X[:, other], Y, 1), X[:, other])
        chi_square = z_scores(X, left)[own] ** 2 / (1 - OWN[own, other] ** 2)
        assert row[own] == pytest.approx((chi_square - 1 - np.log(chi_square)) / 2, rel=0.1)
        assert row[other] < row[own] / 3
        shares = np.exp(row - row.max()) / np.exp(row - row.max()).sum()
        places = [int(name[1:]) for name in members]
        np.testing.assert_allclose(shares[places], result.importance[places], atol=0.15)


def test_a_result_is_saved_resumed_and_merged(tmp_path):
    result = run(ld=PANEL, panel_size=500)
    result.save(tmp_path / "r.arrow")
    for again in (st2e.load(tmp_path / "r.arrow"), pickle.loads(pickle.dumps(result))):
        assert str(again) == str(result)
        assert again.log_bayes_factors.equals(result.log_bayes_factors)
    same = {"ld": PANEL, "panel_size": 500}
    run(**same, checkpoint=tmp_path / "c", n_paths=4)
    merged = st2e.merge([run(**same, shard=(k, 2)) for k in (1, 2)])
    for again in (run(**same, checkpoint=tmp_path / "c"), merged):
        np.testing.assert_array_equal(again.importance, result.importance)
    with pytest.raises(InputError, match="other data"):
        run(ld=PANEL, panel_size=400, checkpoint=tmp_path / "c")


def test_a_cluster_gives_the_same_result():
    from distributed import Client

    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        np.testing.assert_array_equal(run(client=client).importance, run().importance)


def test_what_needs_rows_is_refused():
    result = run()
    for call in (
        lambda: result.predict(X),
        result.refit,
        result.validate,
        lambda: result.curve("x1"),
    ):
        with pytest.raises(InputError, match="summary statistics has no rows"):
            call()
    with pytest.raises(InputTypeError, match="'family'"):
        run(family="binomial")
    with pytest.raises(InputError, match="n must be 10 or more"):
        run(n=-5)


def test_a_small_panel_of_many_loosely_linked_variants_fits():
    rng = np.random.default_rng(0)
    ld = 0.8 ** abs(np.arange(400) - np.arange(400)[:, None])
    root = np.linalg.cholesky(ld)
    z = 11 * ld[90] - 7 * ld[300] + root @ rng.normal(size=400)
    result = run(z, np.corrcoef(root @ rng.normal(size=(400, 500))), panel_size=500)
    assert not result.cautions
    assert [one[0] for one in result.credible_sets] == ["x90", "x300"]
