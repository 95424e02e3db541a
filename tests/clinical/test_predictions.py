"""Intervals, smaller models, unseen levels, curves and subgroups."""

import pickle

import numpy as np
import polars as pl
import pytest
from clinical.studies import TARGETS, incomplete, with_target

import st2e
from st2e._cautions import collecting
from st2e._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::st2e.St2eWarning")


def trial(family, rows=800, link=lambda c: c["a"] + (c["arm"] == "new")):
    rng = np.random.default_rng(3)
    a, b, c = rng.normal(size=(3, rows))
    columns = {"a": a, "b": b + 5, "c": c, "arm": rng.choice(["new", "old"], rows)}
    return with_target(columns | {"site": rng.choice(["1", "x"], rows)}, link(columns), family, rng)


def reloaded(result, folder):
    result.save(folder / "result.arrow")
    return st2e.load(folder / "result.arrow")


def test_intervals_of_a_fixed_linear_model_are_those_of_least_squares():
    data = trial("gaussian").select("a", "b", "c", "y")
    found = st2e.select(data, "y", include=["a", "b"], expected_signals=1e-6, seed=1)
    x = np.column_stack([np.ones(800), data["a"], data["b"]])
    fit, (rss,), *_ = np.linalg.lstsq(x, data["y"].to_numpy())
    errors = np.sqrt(rss / 797 * np.sum(x @ np.linalg.inv(x.T @ x) * x, axis=1))
    table = found.predict(data, interval=True)
    assert table["estimate"].to_numpy() == pytest.approx(x @ fit, abs=0.01)
    assert (table["high"] - table["low"]).to_numpy() == pytest.approx(3.92 * errors, rel=0.1)


def test_classes_get_a_row_each_and_a_ranking_gets_no_intervals():
    data = trial("gaussian", 200)
    data = data.with_columns(y=np.array(list("pqr"))[np.digitize(data["y"], [0, 1])])
    table = st2e.select(data, "y", seed=1).predict(data.head(2), interval=True)
    assert (
        table["class"].to_list() == list("pqrpqr") and table["row"].to_list() == [0] * 3 + [1] * 3
    )
    assert (table["low"] < table["estimate"]).all() and (table["estimate"] < table["high"]).all()
    with pytest.raises(st2e.InputError, match="no valid intervals"):
        st2e.rank(data, "y", n_paths=20, kappa=2, seed=1).predict(data, interval=True)


def test_survival_is_that_of_the_simulation_also_from_a_file(tmp_path):
    data = trial("cox", 3000)
    result = st2e.select(data, TARGETS["cox"], strata="site", n_paths=8, seed=1)
    new, times = data.head(6), [0, 0.3, 1]
    truth = np.exp(-np.exp((new["a"] + (new["arm"] == "new")).to_numpy())[:, None] * times)
    for model in (reloaded(result, tmp_path), pickle.loads(pickle.dumps(result.refit()))):
        assert model.predict(new, scale="survival", times=times) == pytest.approx(truth, abs=0.04)
    small = result.predict(
        new.drop("b", "c"), scale="survival", times=times, model="selected", interval=True
    )
    assert small["estimate"].to_numpy() == pytest.approx(truth.ravel(), abs=0.04)
    assert small.columns == ["row", "time", "estimate", "low", "high"]
    elsewhere = new.with_columns(site=pl.lit("z"))
    assert np.isnan(result.predict(elsewhere, scale="survival", times=1, unseen="missing")).all()
    with pytest.raises(st2e.InputError, match="stratum 'z'"):
        result.predict(elsewhere, scale="survival", times=1)


def test_survival_under_a_frailty_is_the_populations():
    rng, centre = np.random.default_rng(1), np.arange(3000) // 5
    a, c = rng.normal(size=(2, 3000))
    data = with_target({"a": a, "c": c}, a + rng.normal(size=600)[centre], "cox", rng)
    result = st2e.select(data, TARGETS["cox"], cluster=centre, n_paths=8, seed=1)
    risks = np.exp(np.array([[-1], [1]]) + rng.normal(size=100_000))
    found = result.predict({"a": [-1, 1], "c": [0, 0]}, scale="survival", times=[1])
    assert found[:, 0] == pytest.approx(np.exp(-risks).mean(axis=1), abs=0.03)


def test_a_selected_variable_stands_in_for_its_dropped_twin(tmp_path):
    data = trial("gaussian").with_columns(b=pl.col("a") + pl.col("b") / 100)
    result = reloaded(st2e.select(data, "y", seed=1), tmp_path).select(top=2)
    assert min(result.importance[:2]) > 0.2
    small = result.predict(data.select(result.selected), model="selected")
    x = np.column_stack([np.ones(800), data["arm"] == "new", data[result.selected[1]]])
    assert small == pytest.approx(x @ np.linalg.lstsq(x, result.predict(data))[0])


@pytest.mark.parametrize("keywords", [{}, {"missing": "impute", "formula": "~ a * factor(arm)"}])
def test_unseen_levels(keywords):
    result = st2e.select(trial("gaussian").select("a", "arm", "y"), "y", seed=1, **keywords)
    new = {"a": [1, 1, 1], "arm": ["new", "old", "other"]}
    with pytest.raises(st2e.InputError, match="unseen="):
        result.predict(new)
    assert np.isnan(result.predict(new, unseen="missing")).tolist() == [False, False, True]
    first, second, third = result.predict(new, unseen="reference")
    assert first == third != second


@pytest.mark.parametrize(
    "keywords", [{"curves": True}, {"formula": "~ ns(b, df=4) * arm + a + I(a * b)"}]
)
def test_a_curve_is_a_mean_difference_of_predictions(keywords, tmp_path):
    data = trial("gaussian", link=lambda c: (c["b"] - 5) ** 2 + c["a"])
    result = reloaded(st2e.select(data, "y", seed=1, **keywords), tmp_path)
    curve = result.curve("b")
    centred = data.with_columns(a=pl.col("a").median())
    means = np.array([result.predict(centred.with_columns(b=v)).mean() for v in curve["value"]])
    median = int(np.abs(curve["value"].to_numpy() - data["b"].median()).argmin())
    assert curve["estimate"].to_numpy() == pytest.approx(means - means[median], abs=0.02)
    assert curve["low"][0] < (curve["value"][0] - 5) ** 2 + 0.3 and curve["low"][0] > 3
    assert not any("ns(" in term or "curve" in term for term in result.effects["term"])
    assert result.tables["curves"]["column"].to_list() == ["b"] * 4
    result.report(tmp_path / "page.html")
    assert "The whole effect of b" in (tmp_path / "page.html").read_text("utf-8")


def test_a_ranking_has_a_curve_without_limits():
    result = st2e.rank(trial("binomial"), "y", n_paths=20, kappa=2, seed=1)
    curve, slope = result.curve("a"), result.refit().coefficients["coefficient"][1]
    assert np.diff(curve["estimate"]) == pytest.approx(slope * np.diff(curve["value"]))
    assert curve["low"].is_null().all()
    assert result.plot_curve("arm").axes[0].get_ylabel() == "Odds ratio\nagainst arm = new"


def test_subgroups_have_their_own_slopes():
    data = trial("gaussian", link=lambda c: c["a"] * (1 + (c["arm"] == "old")))
    table = st2e.select(data, formula="y ~ a * arm + c", seed=1).tables["subgroups"]
    assert table["within"].to_list()[:2] == ["arm = new", "arm = old"] and table.height == 5
    for row, arm in zip(table.to_dicts(), ("new", "old"), strict=False):
        own = data.filter(arm=arm)
        assert row["estimate"] == pytest.approx(np.polyfit(own["a"], own["y"], 1)[0], abs=0.02)


def test_the_command_predicts_and_gives_curves(tmp_path, capsys):
    data, file, saved = trial("cox", 200), str(tmp_path / "d.csv"), str(tmp_path / "r.arrow")
    data.write_csv(file)

    def printed(*words):
        assert main(words) == 0
        return pl.read_csv(capsys.readouterr().out.encode(), null_values="NA")

    (result := st2e.select(file, TARGETS["cox"], seed=1)).save(saved)
    found = printed("predict", saved, file, "--scale", "survival", "--times", "1,2", "--interval")
    expected = result.predict(file, scale="survival", times=[1, 2], interval=True)
    assert found["low"].to_list() == expected["low"].to_list() and found["row"][0] == 1
    assert printed("curve", saved, "a")["high"].to_list() == result.curve("a")["high"].to_list()
    (ranking := st2e.rank(file, TARGETS["cox"], n_paths=20, kappa=2, seed=1)).save(saved)
    found = printed("predict", saved, file, "--fitted-on", file)
    assert found["estimate"].to_list() == ranking.predict(file).tolist()


@pytest.mark.parametrize("missing", ["impute", "multiple", "indicate"])
def test_a_patients_filled_gaps_are_named(missing):
    data = incomplete("cox")
    result = st2e.select(data, TARGETS["cox"], missing=missing, n_paths=20, seed=1)
    new = {"a": [None, 1.0, 1.0], "b": [0] * 3, "c": [0] * 3, "g": ["p", None, "q"]}
    for asked in ({"interval": True}, {"scale": "survival", "times": 1}):
        with collecting() as cautions:
            result.predict(new, **asked)
        said = [one.partition(", and")[0] for one in cautions]
        assert said == ["2 of 3 new rows lack a value of 'a', 'g'"] * (missing != "indicate")


def test_survival_in_a_stratum_without_events_is_doubted():
    data = trial("cox", 200)
    data = data.with_columns(event=data["event"] * (data["site"] != "x"))
    result = st2e.select(data, TARGETS["cox"], strata="site", n_paths=4, seed=1)
    with pytest.warns(st2e.St2eWarning, match="No event was seen in the stratum 'x'"):
        result.predict(data, scale="survival", times=0.5)
