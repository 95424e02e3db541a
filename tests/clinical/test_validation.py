"""Cross-validation of a whole analysis. R's tests compare the c index with survival's."""

import json

import numpy as np
import pytest
from clinical.studies import TARGETS, incomplete, with_target
from sklearn import metrics
from sklearn.linear_model import LogisticRegression

import st2e
from st2e._cli import main
from st2e._refit.metrics import HeldOut, calibration

pytestmark = pytest.mark.filterwarnings("ignore::st2e.St2eWarning")


def estimates(found):
    assert (found.metrics["low"] < found.metrics["high"]).all()
    return dict(found.metrics.select("metric", "estimate").iter_rows())


def test_the_metrics_are_scikit_learns():
    found = st2e.select(incomplete("binomial"), "y", missing="indicate", seed=1).validate(folds=3)
    y, p = (found.predictions[name].to_numpy() for name in ("observed", "prediction"))
    slope = LogisticRegression(C=1e9, tol=1e-9).fit(np.log(p / (1 - p))[:, None], y).coef_[0, 0]
    expected = {
        "auc": metrics.roc_auc_score(y, p),
        "log_loss": metrics.log_loss(y, p),
        "brier": metrics.brier_score_loss(y, p),
        "calibration_slope": slope,
    }
    assert estimates(found) == pytest.approx(expected, rel=1e-4)
    found = st2e.rank(incomplete(), "y", n_paths=20, kappa=2, seed=1).validate(folds=3)
    y, p = (found.predictions[name].to_numpy() for name in ("observed", "prediction"))
    expected = [
        metrics.mean_squared_error(y, p) ** 0.5,
        metrics.r2_score(y, p),
        np.polyfit(p, y, 1)[0],
    ]
    assert list(estimates(found).values()) == pytest.approx(expected)


def test_a_fold_is_the_whole_analysis_of_its_other_rows():
    data = incomplete()
    keywords = {"formula": "y ~ a * g + b + exp(c)", "missing": "multiple", "imputations": 3}
    found = st2e.rank(data, n_paths=30, kappa=2, seed=1, **keywords).select(top=2).validate(folds=3)
    held = (found.predictions["fold"] == 2).to_numpy()
    again = st2e.rank(data.filter(~held), n_paths=30, kappa=2, seed=2, **keywords).select(top=2)
    expected = again.predict(data.filter(held))
    assert found.predictions["prediction"].to_numpy()[held] == pytest.approx(expected)
    assert found.stability["frequency"].sum() == pytest.approx(2)


@pytest.mark.parametrize(("family", "metric"), [("binomial", "auc"), ("cox", "c_index")])
def test_noise_shows_no_skill_although_some_is_selected(family, metric):
    rng = np.random.default_rng(1)
    data = with_target(
        {f"x{j}": rng.normal(size=200) for j in range(60)}, np.zeros(200), family, rng
    )
    result = st2e.select(data, TARGETS[family], n_paths=4, seed=1).select(top=8)
    row = result.validate(folds=4).metrics.filter(metric=metric).row(0, named=True)
    assert row["low"] < 0.5 < row["high"]


def test_clusters_and_stretches_of_time_stay_whole():
    data, patient = incomplete().drop("a", "g"), np.arange(300) % 30
    folds = st2e.select(data, "y", cluster=patient, seed=1).validate(folds=3).predictions["fold"]
    assert (folds.to_numpy().reshape(10, 30) == folds[:30].to_numpy()).all()
    folds = (
        st2e.select(data, "y", serial=np.arange(300), seed=1).validate(folds=3).predictions["fold"]
    )
    assert np.count_nonzero(np.diff(folds)) == 2


def test_a_saved_result_is_validated_by_the_command_and_reported(tmp_path, capsys):
    file, saved, page = (str(tmp_path / name) for name in ("d.csv", "r.arrow", "r.html"))
    incomplete("cox").write_csv(file)
    (result := st2e.select(file, TARGETS["cox"], exposure="b", n_paths=4, seed=1)).save(saved)
    with pytest.raises(st2e.InputError, match="does not hold the data"):
        st2e.load(saved).validate()
    assert (
        main(["validate", saved, file, "--folds", "2", "--format", "json", "--report", page]) == 0
    )
    assert (
        json.loads(capsys.readouterr().out)["table"] == result.validate(folds=2).metrics.to_dicts()
    )
    assert "c_index" in (tmp_path / "r.html").read_text("utf-8")


def test_the_users_own_imputations_are_refused():
    data = incomplete().drop("a", "g")
    result = st2e.select(data, "y", imputation=1 + np.arange(300) // 150, seed=1)
    with pytest.raises(st2e.InputError, match="missing='multiple'"):
        result.validate()


@pytest.mark.parametrize("family", TARGETS)
def test_copies_of_a_patient_do_not_narrow_the_calibration(family):
    design = st2e.select(incomplete(family).drop("a", "g"), TARGETS[family], n_paths=4)._design
    predicted, tables = np.arange(300) // 100 / 3, []
    for rows in (np.arange(300), np.arange(1200) // 4):
        held = HeldOut(design, design.response.of_rows(rows), predicted[rows], predicted[rows], 0.5)
        tables.append(calibration(held, rows).columns)
    for name in ("observed", "low", "high"):
        assert tables[1][name].values == pytest.approx(tables[0][name].values, abs=0.005)


def test_intervals_from_few_clusters_are_doubted():
    result = st2e.select(incomplete().drop("a", "g"), "y", cluster=np.arange(300) % 8, n_paths=4)
    assert "only 8 clusters" in result.validate(folds=2).cautions[0]


def test_calibration_needs_a_time_within_the_follow_up():
    data = incomplete("cox").drop("a", "g")
    data = data.with_columns(event=data["event"] * (data["time"] < 1))
    result, end = st2e.select(data, TARGETS["cox"], n_paths=4, seed=1), data["time"].max()
    for time in (1e-9, 2 * end):
        with pytest.raises(st2e.InputError, match="end of follow-up"):
            result.validate(time=time)
    assert "nobody was followed" in result.validate(folds=2, time=end).cautions[0]
    assert not result.validate(folds=2).cautions


def test_a_report_takes_only_its_own_validation(tmp_path):
    result = st2e.select(incomplete().drop("a", "g"), "y", n_paths=4, seed=1)
    found = result.validate(folds=2)
    with pytest.raises(st2e.InputError, match="another result or cut"):
        result.select(top=2).report(tmp_path / "page.html", found)
    assert not (tmp_path / "page.html").exists()


def test_a_true_frailty_model_is_well_calibrated():
    rng, centre = np.random.default_rng(1), np.arange(2000) // 4
    a, c = rng.normal(size=(2, 2000))
    data = with_target({"a": a, "c": c}, a + rng.normal(size=500)[centre], "cox", rng)
    found = st2e.select(data, TARGETS["cox"], cluster=centre, n_paths=4, seed=1).validate(folds=2)
    assert estimates(found)["calibration_slope"] == pytest.approx(1, abs=0.1)
