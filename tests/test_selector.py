import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import st2e
from st2e import ST2ESelector
from st2e._errors import InputError, InputTypeError, St2eWarning

# The checks fit tiny tables of noise.
on_noise = pytest.mark.filterwarnings("ignore::st2e._errors.St2eWarning")


def quick(**keywords):
    return ST2ESelector(**{"n_paths": 50, "kappa": 3, "random_state": 0, "n_jobs": 1} | keywords)


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(120, 6))
    return X, 3 * X[:, 1] - 2 * X[:, 4] + rng.normal(size=120)


@on_noise
@pytest.mark.filterwarnings("ignore:No features were selected")
@pytest.mark.parametrize("missing", [None, "error"])
def test_check_estimator(missing):
    estimator_checks.check_estimator(quick(missing=missing), on_skip=None)


@on_noise
@pytest.mark.filterwarnings("ignore:X .* feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_get_feature_names_out_error",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_output_transform_pandas",
        "check_global_set_output_transform_polars",
    ],
)
def test_the_checks_that_check_estimator_leaves_out(check):
    getattr(estimator_checks, check)("ST2ESelector", quick(top=2))


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, pd.DataFrame, pl.DataFrame])
@pytest.mark.filterwarnings("ignore:The weights look like")
def test_it_gives_what_rank_gives(data, container):
    X, y = data
    weights = np.linspace(0, 3, len(y))
    weights[0] = 1
    selector = ST2ESelector(random_state=7).fit(container(X), y, sample_weight=weights)
    ranking = st2e.rank(X, y, seed=7, weights=weights)
    np.testing.assert_array_equal(selector.feature_importances_, ranking.importance)
    assert selector.get_support(indices=True).tolist() == [1, 4]


def test_roles_and_factors_map_back_to_columns(data):
    X, y = data
    frame = pl.DataFrame(X, schema=list("abcdef")).insert_column(0, pl.Series("flat", [1.0] * 120))
    site = np.arange(120) % 3
    frame = frame.with_columns(site=np.array(["n", "s", "w"])[site])
    selector = quick(include=["f"], exclude=["e"], groups={"pair": ["d", "b"]}, top=2)
    with pytest.warns(St2eWarning, match="flat"):
        kept = selector.set_output(transform="polars").fit_transform(frame, y + 5 * (site == 1))
    assert kept.equals(frame.select("b", "d", "f", "site"))
    importance = dict(zip(frame.columns, selector.feature_importances_, strict=True))
    ranked = dict(zip(selector.ranking_.variables, selector.ranking_.importance, strict=True))
    assert importance["b"] == importance["d"] == ranked["pair"]
    assert (importance["f"], importance["e"], importance["flat"]) == (1, 0, 0)


def test_a_grid_search_finds_the_size_and_pickles(data):
    X, y = data
    pipeline = make_pipeline(quick(), LinearRegression())
    search = GridSearchCV(pipeline, {"st2eselector__top": [1, 2]}, cv=3, error_score="raise")
    with pytest.warns(St2eWarning, match="tie"):
        search.fit(X, y)
    assert search.best_params_ == {"st2eselector__top": 2}
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(search)).predict(X), search.predict(X))


def test_labels_and_survival_targets_choose_their_family(data):
    X, y = data
    noisy = y + np.random.default_rng(1).normal(scale=3, size=len(y))
    assert quick().fit(X, np.where(noisy > 0, "case", "control")).ranking_.family == "binomial"
    survival = np.rec.fromarrays([np.arange(120) % 4 > 0, np.exp(noisy)], names="status,time")
    selector = quick(top=2).fit(X, survival)
    assert selector.ranking_.family == "cox"
    assert selector.get_support(indices=True).tolist() == [1, 4]


def test_a_generator_gives_a_repeatable_seed(data):
    def seed(state):
        return quick(random_state=np.random.RandomState(state)).fit(*data).ranking_.seed

    assert seed(1) == seed(1) != seed(2)


def test_bad_settings_are_refused_at_fit(data):
    with pytest.raises(InputError, match="threshold and top"):
        quick(threshold=0.5, top=2).fit(*data)
    with pytest.raises(InputError, match="n_jobs"):
        quick(n_jobs=0).fit(*data)
    with pytest.raises(InputTypeError, match="not names"):
        quick().fit(data[0], "x0")


@on_noise
def test_whole_number_weights_keep_the_bound_on_false_selections():
    false = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        selector = quick(n_paths=100, kappa=None, max_false_positives=1)
        selector.fit(rng.normal(size=(60, 40)), rng.normal(size=60), rng.integers(1, 9, 60))
        false.append(selector.get_support().sum())
    assert np.mean(false) <= 1


@pytest.mark.parametrize("weight", [2, 0.5])
def test_a_scalar_weight_is_that_of_every_row(data, weight):
    scalar, vector = (quick().fit(*data, sample_weight=w) for w in (weight, np.full(120, weight)))
    assert scalar.ranking_.to_json() == vector.ranking_.to_json()


def test_columns_of_zeros_and_ones_are_not_taken_for_survival(data):
    X, y = data
    with pytest.raises(InputError, match="2 columns of 0 and 1"):
        quick().fit(X, np.column_stack([y > 0, y < 1]).astype(int))


@pytest.mark.parametrize("given", ["pandas", "polars"])
@pytest.mark.parametrize("wanted", ["pandas", "polars"])
def test_columns_keep_their_types_between_libraries(data, given, wanted):
    X, y = data
    frame = pl.DataFrame({"a": X[:, 1], "n": np.arange(120), "s": ["u", "v"] * 60, "z": X[:, 0]})
    selector = quick(include=["n", "s"], top=1).set_output(transform=wanted)
    kept = selector.fit_transform(frame if given == "polars" else frame.to_pandas(), y)
    assert isinstance(kept, pl.DataFrame if wanted == "polars" else pd.DataFrame)
    assert pl.DataFrame(kept).schema == frame.drop("z").schema


@on_noise
def test_the_target_can_be_transformed(data):
    X, y = data
    one, other = (quick(target_transform="normal").fit(X, target) for target in (y, np.exp(y)))
    np.testing.assert_array_equal(one.ranking_.objective, other.ranking_.objective)
