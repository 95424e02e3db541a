"""What a result of `select` says, on tables whose right answer is plain."""

import io
import pickle
import re
import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import st2e
from st2e._cli import main


def quietly(*arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", st2e.St2eWarning)
        return st2e.select(*arguments, **{"seed": 1, **keywords})


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(0)
    table = pl.DataFrame(rng.normal(size=(900, 8)), ["dose", "marker", "age", *"abcde"])
    return table.with_columns(
        twin=pl.col("marker") + 0.01 * rng.normal(size=900),
        site=rng.choice(["east", "north", "west"], 900),
        dose=1e6 + 50 * pl.col("dose"),
    ).with_columns(
        eta=0.02 * (pl.col("dose") - 1e6) + pl.col("marker") + (pl.col("site") == "west")
    )


@pytest.fixture(scope="module")
def linear(trial):
    y = trial["eta"] + np.random.default_rng(1).normal(size=900)
    table = trial.drop("eta").with_columns(y=y)
    return table, st2e.select(table, "y", include="age", seed=1)


def test_near_copies_form_one_set_and_its_leader_is_selected():
    rng = np.random.default_rng(0)
    X, z = rng.normal(size=(500, 300)), rng.normal(size=500)
    X[:, :8] = z[:, None] + 0.003 * rng.normal(size=(500, 8))
    result = st2e.select(X, z + rng.normal(size=500), seed=1)
    (members,) = result.credible_sets
    assert len(members) >= 7 and set(members) <= {f"x{j}" for j in range(8)}
    assert result.selected == members[:1] and result.importance.max() < 0.5
    assert result.table["set"].to_list()[: len(members) + 1] == [1] * len(members) + [None]
    assert ", ".join(members) in str(result) and "leading a credible set" in str(result)


def test_every_strong_signal_is_selected_and_in_order_of_strength():
    rng = np.random.default_rng(0)
    X, beta = rng.normal(size=(2000, 9)), [0.2, 5, 0.4, 3, 0.8, 4, 0, 0.3, 2]
    result = st2e.select(X, X @ beta + rng.normal(size=2000), seed=1)
    assert result.selected == [f"x{j}" for j in np.argsort(beta)[:0:-1]]
    assert result.select(top=2).selected == ["x1", "x5"]


@pytest.mark.parametrize(("n", "p"), [(10, 20), (150, 30), (60, 3000)])
def test_noise_selects_nothing(n, p):
    rng = np.random.default_rng(p)
    result = st2e.select(rng.normal(size=(n, p)), rng.normal(size=n), seed=1)
    assert result.selected == [] and result.effects.height == 0 and result.credible_sets == []
    assert "The probability that no variable matters" in str(result)


def test_the_fdr_rule_takes_the_longest_list_within_the_rate(linear):
    _, result = linear
    probability = result.table["importance"].to_numpy()
    rates = np.cumsum(1 - probability) / np.arange(1, len(probability) + 1)
    np.testing.assert_allclose(result.table["q_value"], rates)
    for fdr in (0.01, 0.15, 0.4):
        assert (
            result.select(fdr=fdr).selected
            == result.table["variable"][: (rates <= fdr).sum()].to_list()
        )
    assert "more likely be false" in str(result.select(fdr=0.5))


def test_sure_effects_are_those_of_least_squares(linear):
    table, _ = linear
    result = st2e.select(
        table, "y", include="age", exclude=["twin", *"abcde"], seed=1, coverage=0.9
    )
    dummies = [table["site"] == level for level in ("north", "west")]
    X = np.column_stack(
        [table["dose"] - 1e6, table["marker"], *dummies, table["age"], np.ones(900)]
    )
    beta, rss, *_ = np.linalg.lstsq(X, table["y"].to_numpy())
    error = np.sqrt(np.diag(np.linalg.inv(X.T @ X)) * rss / 894)[:5]
    effects = {term: row for term, _, *row in result.effects.rows()}
    found = np.array([effects[t] for t in ("dose", "marker", "sitenorth", "sitewest", "age")])
    expected = beta[:5, None] + error[:, None] * [0, -1.645, 1.645]
    np.testing.assert_array_less(np.abs(found - expected) / error[:, None], 0.25)
    assert result.effects.columns == ["term", "variable", "estimate", "low", "high"]
    np.testing.assert_allclose(result.predict(table), X @ beta, atol=0.03)


def test_an_uncertain_variables_interval_reaches_zero(linear):
    effects = linear[1].select(top=5).effects.filter(pl.col("term").is_in(["marker", "twin"]))
    assert effects.height == 2 and (effects["low"] <= 0).all() and (effects["high"] > 0.9).all()
    assert effects["estimate"].sum() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("family", "ratio"), [("binomial", "odds"), ("poisson", "rate"), ("cox", "hazard")]
)
def test_other_families_agree_with_their_refit(trial, family, ratio, tmp_path):
    rng, eta = np.random.default_rng(2), trial["eta"].to_numpy()
    y = {
        "binomial": eta > rng.logistic(size=900),
        "poisson": rng.poisson(np.exp(eta / 2)),
        "cox": (rng.exponential(np.exp(-eta)), rng.random(900) < 0.8),
    }[family]
    table = trial.select("marker", "site", "a", dose=pl.col("dose") - 1e6)
    result = st2e.select(table, y, family=family, seed=1)
    assert set(result.selected) == {"dose", "marker", "site"}
    refit = result.refit()
    both = result.effects.join(refit.coefficients, on="term")
    gaps = (both["estimate"] - both["coefficient"]) / (both["high"] - both["low"])
    assert both.height == 4 and gaps.abs().max() < 0.1
    np.testing.assert_allclose(result.predict(table), refit.predict(table), rtol=0.15)
    assert f"{ratio} ratio" in str(result)
    assert result.plot_effects().axes[0].get_xscale() == "log"


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_neither_units_nor_the_reference_level_matter(trial, family):
    y = 0.15 * trial["eta"].to_numpy() + np.random.default_rng(5).normal(size=900)
    y, table = y if family == "gaussian" else y > 0, trial.select("dose", "site", "a", "b")
    other = table.with_columns(
        pl.col("site").replace("west", "centre"), dose=-1e-7 * pl.col("dose")
    )
    one, two = (st2e.select(t, y, seed=1, precision=0.004) for t in (table, other))
    assert 0.02 < one.importance[1] < 0.98
    np.testing.assert_allclose(one.importance, two.importance, atol=0.02)


def test_counted_cases_give_what_their_rows_give(trial):
    rng = np.random.default_rng(6)
    table = trial.head(150).select("marker", "site", "a")
    y, counts = (
        0.3 * trial["eta"].to_numpy()[:150] > rng.logistic(size=150),
        rng.integers(1, 4, 150),
    )
    rows = np.repeat(np.arange(150), counts)
    counted = st2e.select(table, y, weights=counts, seed=1, precision=0.004)
    repeated = st2e.select(table[rows], y[rows], seed=1, precision=0.004)
    np.testing.assert_allclose(counted.importance, repeated.importance, atol=0.03)


@pytest.mark.parametrize("how", ["result.arrow", "result.parquet", "pickle"])
def test_a_stored_result_has_it_all_without_the_data(linear, how, tmp_path):
    table, result = linear
    if how == "pickle":
        loaded = pickle.loads(pickle.dumps(result))
    else:
        result.save(tmp_path / how)
        loaded = st2e.load(tmp_path / how)
    assert loaded.to_json() == result.to_json() and loaded.credible_sets == result.credible_sets
    assert loaded.select(fdr=0.3).to_json() == result.select(fdr=0.3).to_json()
    np.testing.assert_array_equal(loaded.predict(table), result.predict(table))


def test_under_fdr_a_selection_is_in_doubt_only_if_its_q_value_is(diabetes):
    result = st2e.select(diabetes, "y", seed=1)

    def in_doubt(fdr):
        return result.select(fdr=fdr).uncertainty.filter("selection_uncertain")["rank"].to_list()

    fourth, fifth = result.table["q_value"][3:5]
    assert in_doubt((fourth + fifth) / 2) == []
    assert 5 in in_doubt(fifth - 1e-6)
    assert 5 in in_doubt(fifth + 1e-6)


def test_a_brief_printout_keeps_the_cautions(diabetes):
    with pytest.warns(st2e.St2eWarning, match="Constant"):
        result = st2e.select(diabetes.with_columns(site=1), "y", seed=1)
    ranking, rest = re.split("\n(?:Credible sets|Effects)", str(result), maxsplit=1)
    assert result.to_text(brief=True) == ranking + rest[rest.index("\nCautions") :]


def test_a_ratio_for_a_small_unit_is_not_printed_as_one():
    rng = np.random.default_rng(5)
    assets = rng.normal(size=600)
    y = rng.random(600) < 1 / (1 + np.exp(-assets))
    result = st2e.select({"assets": 1e5 * assets, "age": rng.normal(size=600)}, y, seed=1)
    row = next(line for line in str(result).splitlines() if line.startswith("assets"))
    [beside] = result.plot_effects(top=1).axes[0].child_axes[0].get_yticklabels()
    for printed in (row.split()[-3], beside.get_text().split()[0]):
        assert np.log(float(printed)) == pytest.approx(result.effects["estimate"][0], rel=0.1)


def test_separation_gives_finite_effects_and_a_caution():
    X = np.random.default_rng(0).normal(size=(80, 6))
    with pytest.warns(st2e.St2eWarning, match=r"\(separation\) with 'x2'"):
        result = st2e.select(X, X[:, 2] > 0, seed=1)
    assert (
        result.selected == ["x2"] and 0 < result.effects["low"][0] < result.effects["high"][0] < 1e4
    )
    assert ((result.predict(X) > 0.5) == (X[:, 2] > 0)).mean() > 0.95


def test_a_leaked_target_is_named():
    X = np.random.default_rng(0).normal(size=(80, 6))
    with pytest.warns(st2e.St2eWarning, match="perfect fit .* 'x4'"):
        result = st2e.select(X, 3 * X[:, 4] + 1, seed=1)
    assert result.selected == ["x4"] and result.effects["estimate"][0] == pytest.approx(3, abs=1e-3)


def test_chains_that_disagree_say_so_and_longer_ones_agree():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 40))
    # The target is the sum of either pair, and no single step leads from one pair to the other.
    X[:, 3] = X[:, 0] + X[:, 1] - X[:, 2] + 0.02 * rng.normal(size=200)
    y = X[:, :4].sum(axis=1) / 2 + rng.normal(size=200)
    short = quietly(X, y, chain_length=8, n_paths=16)
    assert any("chains disagree" in c and "chain_length=64" in c for c in short.cautions)
    result = st2e.select(X, y, seed=1)
    assert result.std_error.max() < 0.015 and result.importance[:4].min() > 0.1


def test_an_association_that_cannot_be_placed_is_not_passed_off_as_none():
    rng = np.random.default_rng(2)
    shared = rng.normal(size=(60, 1))
    X = shared + 1.3 * rng.normal(size=(60, 400))
    result = quietly(X, shared[:, 0] + rng.normal(size=60))
    assert result.selected == [] and any("cannot tell which" in one for one in result.cautions)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(4, 30), st.integers(1, 40), st.sampled_from([0, 1, 2, 3]))
def test_awkward_small_tables_give_probabilities(seed, n, p, kind):
    rng = np.random.default_rng(seed)
    X = rng.integers(2, size=(n, p)) * 10.0 ** rng.integers(-8, 9, p)
    X[:2], X[:, -1] = [[0], [1]], np.arange(n) == 1
    classes = np.append([0, 1], rng.integers(2, size=n - 2))
    y = [
        rng.normal(size=n),
        classes,
        classes * 10 ** rng.integers(1, 7, n),
        (np.arange(n)[::-1] + 1.0, classes),
    ]
    family = ["gaussian", "binomial", "poisson", "cox"][kind]
    result = quietly(X, y[kind], family=family, n_paths=2, chain_length=16)
    assert ((result.importance >= 0) & (result.importance <= 1)).all()
    assert np.isfinite(result.std_error).all() and "NaN" not in result.to_json()
    assert not np.isnan(result.predict(X, scale="link")).any()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"fdr": 5}, "fdr must be above 0 and under 1"),
        ({"fdr": 0.1, "threshold": 0.5}, "Give only one"),
        ({"coverage": float("nan")}, "coverage must be"),
        ({"expected_signals": 10}, "under the number of variables, 10"),
        ({"chain_length": 0}, "chain_length must be 1 or more"),
        ({"kappa": 3}, "st2e.select does not take 'kappa'"),
        ({"n_paths": 10**7}, "at most 8,000,000"),
    ],
)
def test_bad_settings_are_named(keywords, message):
    with pytest.raises(st2e.St2eError, match=message):
        st2e.select(st2e.datasets.diabetes_path(), "y", **keywords)


def test_what_only_select_has_is_refused_for_rank():
    result = st2e.rank(st2e.datasets.diabetes_path(), "y", kappa=8, seed=1)
    for ask in (lambda: result.effects, lambda: result.credible_sets, result.plot_effects):
        with pytest.raises(st2e.InputError, match=r"st2e\.select does"):
            ask()
    with pytest.raises(st2e.InputError, match="fdr does not apply"):
        result.select(fdr=0.1)


def test_the_command_and_the_selector_give_the_same(linear, tmp_path, capsys):
    table, result = linear
    table.write_parquet(tmp_path / "trial.parquet")
    words = ["select", str(tmp_path / "trial.parquet"), "--target", "y", "--include", "age"]
    assert main([*words, "--seed", "1", "--out", str(tmp_path / "result.arrow")]) == 0
    assert capsys.readouterr().out.strip() == str(result)
    assert main(["show", str(tmp_path / "result.arrow"), "--fdr", "0.3", "--format", "csv"]) == 0
    shown = pl.read_csv(io.StringIO(capsys.readouterr().out), null_values="NA")
    assert shown.filter("selected")["variable"].to_list() == result.select(fdr=0.3).selected
    selector = st2e.ST2ESelector(method="calibrated", fdr=0.3, include=["age"], random_state=1)
    kept = selector.fit(table.drop("y"), table["y"]).get_feature_names_out()
    assert set(kept) == {"age", *result.select(fdr=0.3).selected}


def test_the_report_and_the_plots_show_sets_and_effects(linear, tmp_path):
    _, result = linear
    result.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert all(words in page for words in ("Credible sets", "sitewest", "st2e.select(", "q value"))
    assert page.count("<figure>") == 4
    (side,) = result.plot().axes[0].child_axes
    assert [label.get_text() for label in side.get_yticklabels()] == ["set 3"] * 2
    terms = [label.get_text() for label in result.plot_effects().axes[0].get_yticklabels()]
    assert terms == result.effects["term"].to_list()
