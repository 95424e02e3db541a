"""Results of the real engine: refitting, cautions, shards and files from earlier versions."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from results.made import assert_same

import st2e
from st2e import datasets
from st2e._errors import InputError, InputTypeError, St2eWarning
from st2e._storage.files import LOADABLE

FORMATS = Path(__file__).parents[1] / "data" / "formats"


@pytest.fixture
def diabetes():
    return datasets.load_diabetes()


@pytest.mark.parametrize(
    "name", [*(f"1{extension}" for extension in LOADABLE), "2.arrow", "2.pickle"]
)
def test_every_format_still_loads(name):
    path = FORMATS / f"result-{name}"
    result = pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else st2e.load(path)
    assert (result.seed, result.n_paths, result.paths.shape) == (1, 200, (200, 10))
    assert set(result.select(top=3).selected) == {"bmi", "ltg", "map"}
    np.testing.assert_array_equal(result.paths.mean(axis=0), result.importance)


def test_a_refit_of_format_2_still_predicts(diabetes):
    refit = pickle.loads((FORMATS / "refit-2.pickle").read_bytes())
    X = np.column_stack([np.ones(diabetes.height), diabetes.select("bmi", "map", "ltg")])
    fitted = X @ np.linalg.lstsq(X, diabetes["y"].to_numpy(), rcond=None)[0]
    np.testing.assert_allclose(refit.predict(diabetes), fitted)


def test_saved_shards_merge_into_the_plain_run(diabetes, tmp_path):
    files = [tmp_path / f"{i}.arrow" for i in (3, 1, 2)]
    for file in files:
        st2e.rank(diabetes, "y", n_paths=100, seed=1, shard=(int(file.stem), 3)).save(file)
    assert_same(st2e.merge(files), st2e.rank(diabetes, "y", n_paths=100, seed=1))


def test_a_loaded_result_refits_with_the_roles_of_its_run(diabetes, tmp_path):
    weights = np.linspace(1, 2, diabetes.height)
    roles = {"include": ["age"], "exclude": ["glu"], "groups": {"fat": ["tc", "ldl"]}}
    result = st2e.rank(diabetes, "y", seed=1, weights=weights, **roles)
    result.save(tmp_path / "r.parquet")
    loaded = st2e.load(tmp_path / "r.parquet")
    np.testing.assert_array_equal(
        loaded.refit(diabetes, "y", weights=weights).predict(diabetes),
        result.refit().predict(diabetes),
    )
    with pytest.raises(InputError, match="vector as weights"):
        loaded.refit(diabetes, "y")
    with pytest.raises(InputTypeError, match="'include'"):
        loaded.refit(diabetes, "y", include=["sex"])


def test_refit_refuses_other_data(diabetes):
    result = pickle.loads(pickle.dumps(st2e.rank(diabetes, "y", seed=1)))
    with pytest.raises(InputError, match="does not hold the data"):
        result.refit()
    for other, words in [
        (diabetes.head(400), "400 rows, not 442"),
        (diabetes.rename({"bmi": "BMI"}), "'BMI'"),
        (diabetes.with_columns(pl.col("y").reverse()), "their values"),
    ]:
        with pytest.raises(InputError, match=words):
            result.refit(other, "y")


def test_refit_notices_an_array_that_was_changed_in_place(diabetes):
    X = diabetes.drop("y").to_numpy().astype(float)
    result = st2e.rank(X, diabetes["y"], seed=1)
    X[7, 2] += 1
    with pytest.raises(InputError, match="changed in place"):
        result.refit()


def test_a_leaked_target_is_named(diabetes):
    with pytest.warns(St2eWarning, match=r"perfect fit.*with 'leak'\."):
        st2e.rank(diabetes.with_columns(leak=2 * pl.col("y")), "y", seed=1)


def share_unexplained(problems):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", St2eWarning)
        results = [st2e.rank(X, y, n_paths=100, seed=0) for X, y in problems]
    return np.mean([any("barely improves" in c for c in r.cautions) for r in results])


@pytest.mark.parametrize(("n", "p"), [(100, 10), (200, 100), (40, 100), (100, 300)])
def test_noise_is_mostly_called_noise_in_any_units(n, p):
    rng = np.random.default_rng(0)
    problems = [(rng.normal(size=(n, p)), rng.normal(size=n) * 10.0**k) for k in range(-5, 5)]
    assert share_unexplained(problems) >= 0.8


def test_strong_signals_among_thousands_are_not_called_noise():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 5000))
    with pytest.warns(St2eWarning, match="over-selecting|score high") as given:
        st2e.rank(X, 2 * X[:, :4].sum(axis=1) + rng.normal(size=100), preset="paper", seed=1)
    assert any("over-selecting" in str(one.message) for one in given)


def test_the_papers_noisiest_design_is_mostly_not():
    simulations = [datasets.make_benchmark(sigma=6, seed=seed) for seed in range(20)]
    assert share_unexplained((s.X, s.y) for s in simulations) <= 0.1


def test_a_ranking_predicts_by_its_refit(diabetes):
    result = st2e.rank(diabetes, "y", kappa=4, n_paths=40, seed=1)
    np.testing.assert_array_equal(result.predict(diabetes), result.refit().predict(diabetes))


def test_a_stored_validation_keeps_its_metrics_and_predictions():
    found = pickle.loads((FORMATS / "validation-3.pickle").read_bytes())
    errors = found.predictions["observed"] - found.predictions["prediction"]
    assert found.metrics["estimate"][0] == pytest.approx(55.353135)
    assert found.metrics["estimate"][0] == pytest.approx((errors**2).mean() ** 0.5)
