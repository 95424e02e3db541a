"""Data on which the model holds, but which steps of one variable, or a narrow prior, get wrong."""

import numpy as np
import polars as pl
import pytest

import st2e
from st2e._errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::st2e._errors.St2eWarning")

FAMILIES = ["gaussian", "binomial", "poisson", "cox", "negbinomial", "ordinal", "multinomial"]
QUICK = {"seed": 1, "n_paths": 8, "chain_length": 32, "robust": False}


def target(family, eta, rng):
    latent, mean = eta + rng.logistic(size=len(eta)), np.exp(eta / 2)
    if family == "cox":
        return rng.exponential(1 / mean), np.ones(len(eta), dtype=bool)
    if family in ("poisson", "negbinomial"):
        return rng.poisson(mean * (rng.gamma(4, 0.25, len(eta)) if family == "negbinomial" else 1))
    return (
        latent
        if family == "gaussian"
        else np.digitize(latent, [0, 1.5][: 2 - (family == "binomial")])
    )


def said(result, words):
    return [caution for caution in result.cautions if words in caution]


def masked(family, p, r=0.995):
    rng = np.random.default_rng(p)
    X, own = rng.normal(size=(300, p)), rng.normal(size=300)
    X[:, -1] = -r * X[:, 3] + np.sqrt(1 - r * r) * own
    return X, target(family, 1.8 * own + 1.5 * X[:, 0], rng)


@pytest.mark.parametrize(("family", "p"), [*((one, 200) for one in FAMILIES), ("gaussian", 2500)])
def test_a_masked_pair_is_found_beside_another_signal(family, p):
    X, y = masked(family, p)
    assert st2e.select(X, y, family=family, **QUICK).importance[[0, 3, -1]].min() > 0.95


def test_rank_names_a_masked_pair_that_it_misses():
    result = st2e.rank(*masked("gaussian", 1000, r=0.999), seed=1, n_paths=50)
    (caution,) = said(result, "would clearly improve")
    assert all(repr(result.variables[j]) in caution for j in (3, -1))


def test_a_triple_is_found_where_the_events_cannot_bear_the_full_model():
    rng = np.random.default_rng(3)
    X, own = rng.normal(size=(110, 35)), rng.normal(size=110)
    X[:, 2] = X[:, 0] + X[:, 1] + 0.05 * own
    assert st2e.select(X, target("binomial", 4 * own, rng), seed=1).importance[:3].min() > 0.9


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_total_and_its_parts_that_matter_only_together(family):
    rng = np.random.default_rng(0)
    X, own = rng.normal(size=(300, 40)), rng.normal(size=300)
    X[:, 4] = X[:, :4].sum(axis=1) + 0.05 * own
    assert st2e.select(X, target(family, 1.8 * own, rng), **QUICK).importance[:5].min() > 0.95


def test_a_pure_curve_and_a_pure_interaction_among_many():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 400))
    curved = st2e.select(X, X[:, 7] ** 2 + rng.normal(size=300), curves=True, **QUICK)
    assert curved.importance[7] > 0.99
    assert "prior odds" not in curved.record.shown
    table = {f"x{j}": X[:, j] for j in range(40)} | {"y": X[:, 1] * X[:, 2] + rng.normal(size=300)}
    crossed = st2e.select(table, formula="y ~ .^2", **QUICK)
    assert crossed.importance[crossed.variables.index("x1:x2")] > 0.99


@pytest.mark.parametrize("size", [1e3, 1e4, 3e5])
def test_a_huge_effect_leaves_the_others_much_as_they_were(size):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 10))
    rest = X[:, 1:4] @ [0.5, 0.4, 0.2] + rng.normal(size=300)
    usual, huge = (st2e.select(X, b * X[:, 0] + rest, seed=1).importance for b in (5, size))
    np.testing.assert_allclose(huge, usual, atol=0.12)


@pytest.mark.parametrize("far", [999, 1e5])
@pytest.mark.parametrize("family", FAMILIES[1:])
def test_a_far_value_that_agrees_with_its_outcome(family, far):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(300, 160 if family == "binomial" else 4))
    y = target(family, 1.5 * X[:, :2].sum(axis=1), rng)
    X[y[0].argmax() if family == "cox" else y.argmin(), 0] = -far
    result = st2e.select(X, y, family=family, **QUICK)
    assert result.importance[:2].min() > 0.99
    assert not said(result, "separation")


def test_a_cox_fit_is_the_same_however_far_such_a_value_is():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(200, 2))
    y, fits = target("cox", 2 * X.sum(axis=1), rng), []
    for far in (60, 1e4):
        X[[y[0].argmin(), y[0].argmax()], 0] = far, -far
        fits.append(st2e.select(X, y, **QUICK).refit().predict(np.eye(2)))
    np.testing.assert_allclose(*fits, rtol=1e-4)


def test_a_skewed_predictor_is_no_separation():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X = np.exp(3 * rng.normal(size=(300, 2)))
        assert not said(st2e.select(X, X[:, 0] - 1 > rng.logistic(size=300), **QUICK), "separation")


def test_rows_of_counts_agree_with_their_trials():
    cells = pl.DataFrame(
        {"a": list("xxyy"), "b": list("uvuv"), "s": [40, 60, 62, 118], "f": [160, 140, 138, 82]}
    )
    trials = cells[np.repeat(np.arange(4), 200)].with_columns(
        y=np.concatenate([np.arange(200) < s for s in cells["s"]])
    )
    counted, single = (
        st2e.select(data, formula=f"{y} ~ a * b", seed=1, precision=0.005)
        for data, y in ((cells, "cbind(s, f)"), (trials, "y"))
    )
    assert 0.05 < single.importance[2] < 0.95
    np.testing.assert_allclose(counted.importance, single.importance, atol=0.025)
    assert not counted.cautions


@pytest.mark.parametrize("run", [st2e.select, st2e.rank])
@pytest.mark.parametrize("arms", [2, 4, 6])
def test_arms_with_a_row_each(run, arms):
    events = np.array([40, 200, 120, 300, 90, 20][:arms])
    table = pl.DataFrame({"arm": list("abcdef"[:arms]), "s": events, "f": 400 - events})
    rates = run(table, formula="s ~ arm", family="poisson", offset=np.log(400 + events), seed=1)
    for result in (run(table, formula="cbind(s, f) ~ arm", seed=1), rates):
        assert result.importance[0] > 0.99
        assert not said(result, "dispers")


def genotypes(copies, flipped=0.0):
    rng = np.random.default_rng(copies)
    G = rng.binomial(2, 0.3, (500, 200 + copies)).astype(float)
    G[:, :copies] = np.where(rng.random((500, copies)) < flipped, G[:, :copies], G[:, :1])
    return G, G[:, 0] + rng.normal(size=500)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_copies_are_alike_and_make_one_set(family):
    G, y = genotypes(300)
    G[:, 5] = 2 - G[:, 5]
    result = st2e.select(G, y > 0.5 if family == "binomial" else y, **QUICK)
    assert np.ptp(result.importance[:300]) == 0
    assert sorted(result.credible_sets[0]) == sorted(result.variables[:300])
    assert result.support[:300].sum() == 1


def test_hundreds_of_proxies_make_a_set():
    G, y = genotypes(400, flipped=0.003)
    result = st2e.select(G[:, 1:], y, seed=1)
    assert result.set_table["size"][0] > 150
    assert set(result.credible_sets[0]) <= set(result.variables[:399])


def test_every_pair_in_a_set_is_correlated():
    """The ends are both near the middle, and far from each other."""
    for seed in range(12):
        rng = np.random.default_rng(seed)
        a, b = rng.normal(size=(2, 100))
        angles = np.radians(np.linspace(-55, 55, 9))
        X = (
            np.outer(a, np.cos(angles))
            + np.outer(b, np.sin(angles))
            + rng.normal(size=(100, 9)) / 9
        )
        result = st2e.select(X, 0.45 * a + rng.normal(size=100), **QUICK)
        for members in result.credible_sets:
            places = [result.variables.index(name) for name in members]
            assert np.abs(np.corrcoef(X.T)[np.ix_(places, places)]).min() >= 0.5


def test_the_table_of_sets_and_the_probability_of_no_signal(tmp_path):
    G, y = genotypes(3)
    result = st2e.select(G, y + G[:, 9], **QUICK)
    table = result.set_table
    assert table["variables"].to_list() == result.credible_sets
    assert table.select("set", "size").rows() == [(1, 1), (2, 3)]
    assert table["probability"].min() >= 0.95
    assert result.null_probability == 0
    alone = st2e.select(G[:, 20:21], y, seed=1)
    assert alone.null_probability == pytest.approx(1 - alone.importance[0], abs=0.03)
    assert alone.set_table.is_empty()
    alone.save(tmp_path / "alone.arrow")
    assert st2e.load(tmp_path / "alone.arrow").null_probability == alone.null_probability
    with pytest.raises(InputError, match="no probabilities"):
        _ = st2e.rank(G[:, 5:9], y, n_paths=20).null_probability


def test_an_interaction_with_the_treatment_does_not_pay_for_its_subgroup():
    rng = np.random.default_rng(0)
    table = dict(zip("abc", rng.normal(size=(3, 600)), strict=True))
    table |= {"trt": np.arange(600) % 2, "sex": np.arange(600) // 2 % 2}
    crossed, noise = (table["trt"] - 0.5) * (table["sex"] - 0.5), rng.normal(size=600)
    known = np.column_stack([np.ones(600), crossed, *table.values()])
    noise -= known @ np.linalg.lstsq(known, noise, rcond=None)[0]
    found = []
    for t, main in ((3.2, 0), (3.2, 0.5), (1.5, 0), (1.5, 0.5)):
        y = 0.5 * table["a"] + main * table["sex"] + 4 * t / np.sqrt(600) * crossed + noise
        formula = "y ~ trt * (sex + a + b + c)"
        result = st2e.select(table | {"y": y}, formula=formula, include="trt", seed=1)
        found.append(result.importance[result.variables.index("trt:sex")])
    assert min(found[:2]) > 0.7
    assert max(found[2:]) < 0.25
    assert "an interaction with an included variable" in str(result)


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_an_included_level_without_events_is_not_estimable(family):
    rng = np.random.default_rng(0)
    table = {"x": rng.normal(size=200), "tiny": 1e-4 * rng.normal(size=200)}
    table["stage"] = np.repeat(list("abc"), [100, 88, 12])
    y = (table["x"] > rng.logistic(size=200)) & (table["stage"] != "c")
    y = (rng.random(200), y) if family == "cox" else 1 * y
    result = st2e.select(table, y, family=family, include=["stage", "tiny"], **QUICK)
    assert result.effects.filter(pl.col("low").is_null())["term"].to_list() == ["stagec"]
    assert "Not estimable" in result.table_named("effects").note
    labels = result.plot_effects().axes[0].child_axes[0].get_yticklabels()
    assert [label.get_text() for label in labels].count("not estimable") == 1


def test_a_selection_that_fits_far_worse_than_the_average():
    """Smooth spectra, whose target is a contrast of several bands."""
    rng = np.random.default_rng(0)
    bands = np.exp(-(((np.arange(80) - np.linspace(0, 80, 8)[:, None]) / 14) ** 2))
    amounts = rng.normal(size=(150, 8))
    X = amounts @ bands + 1e-3 * rng.normal(size=(150, 80))
    y = amounts @ (-1) ** np.arange(8) + 0.5 * rng.normal(size=150)
    result = st2e.select(X, y, seed=1, n_paths=16)
    (caution,) = said(result, "far worse than the average")
    longer = result.select(top=int(caution.rpartition("=")[2].rstrip(".")))
    errors = [np.std(y - model.predict(X)) for model in (result.refit(), longer.refit(), result)]
    assert errors[0] > 1.25 * errors[2]
    assert errors[1] < 1.15 * errors[2]
    assert not said(longer, "far worse")
