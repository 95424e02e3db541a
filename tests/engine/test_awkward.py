"""Data and settings that are awkward or impossible, through the whole of `rank`."""

import math
import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import st2e


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    frame = pl.DataFrame(rng.normal(size=(80, 5)), list("abcde"))
    return frame.with_columns(y=2 * frame["a"] + frame["b"] + rng.normal(size=80))


def cautioned(pattern, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        result = st2e.rank(*arguments, seed=1, **keywords)
    assert {str(warning.message) for warning in given} == set(result.cautions)
    assert any(pattern in message for message in result.cautions), result.cautions
    assert np.isfinite(result.importance).all() and np.isfinite(result.objective).all()
    return result


@pytest.mark.parametrize("preset", ["paper", "sparse"])
def test_copies_share_their_importance(data, preset):
    copied = data.with_columns(copy=3 - 2 * pl.col("a"))
    # Tuning would choose paths so careless that a tenth of them try neither copy.
    result = cautioned("'copy' depends on 'a'", copied, "y", preset=preset, kappa=2)
    original, copy = result.importance[[0, -1]]
    assert abs(original - copy) < 0.12 and original + copy > 0.95


def test_dependence_is_named(data):
    summed = data.with_columns(total=pl.col("b") + pl.col("d"))
    cautioned("'total' depends on 'b', 'd'", summed, "y")
    result = cautioned(
        "'total' depends on the included 'b', 'd'", summed, "y", include=["b", "d"], kappa=1
    )
    assert "total" not in result.selected


def test_copies_are_found_in_wide_data():
    X = np.random.default_rng(0).normal(size=(40, 300))
    X[:, 250] = -X[:, 7]
    cautioned("'x250' depends on 'x7'.", X, 5 * X[:, 0] + np.sin(np.arange(40)), n_paths=50)


@pytest.mark.parametrize("preset", ["paper", "sparse"])
@pytest.mark.parametrize("digits", [6, 17])
def test_a_leaked_target_is_named(data, preset, digits):
    leaky = data.with_columns(leak=(1.7 * pl.col("y") + 1).round(digits))
    result = cautioned("most often with 'leak'.", leaky, "y", preset=preset)
    assert result.selected[0] == "leak"


def test_included_columns_that_fit_perfectly_are_named(data):
    cautioned(
        "('leak') fit the target perfectly", data.with_columns(leak="y"), "y", include=["leak"]
    )


@pytest.mark.parametrize("preset", ["paper", "sparse"])
@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_separation_is_finite_and_named(data, family, preset):
    marker = np.arange(80) < 25
    outcome = (data["y"].to_numpy() > 0) & ~marker
    frame = data.drop("y").with_columns(marker=marker)
    target = (np.arange(80.0, 0, -1) % 17 + 1, outcome) if family == "cox" else outcome * 1.0
    result = cautioned(
        "most often with 'marker':",
        frame,
        target,
        family=family,
        preset=preset,
        kappa=2,
        n_paths=100,
    )
    assert "marker" in result.selected


def test_complete_separation_by_a_number(data):
    result = cautioned("most often with 'c'", data.drop("y"), data["c"] > 0.1, kappa=2, n_paths=100)
    assert result.selected[0] == "c"


def test_one_predictor(data):
    result = st2e.rank(data.select("a", "y"), "y", seed=1)
    assert (result.importance.tolist(), result.selected) == ([1.0], ["a"])


def test_a_kappa_that_asks_too_much_is_told_the_smallest_that_does_not():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, 100))
    y = 9 * X[:, 0] + rng.normal(size=150)
    smallest = math.ceil(100 * math.log(math.comb(100, 50)) / math.log(50.5)) / 100
    cautioned(f"under the cap is {smallest}.", X, y, kappa=2, max_candidates=50, n_paths=20)
    result = st2e.rank(X, y, kappa=smallest, max_candidates=50, n_paths=20, seed=1)
    assert result.select(top=1).cautions == []


@pytest.mark.parametrize(
    "setting",
    [
        {"kappa": math.nan}, {"kappa": 0}, {"kappa": []}, {"kappa": [2, -1]}, {"kappa": "8"},
        {"n_paths": 0}, {"n_paths": 2.5}, {"n_paths": True}, {"n_paths": 10**30},
        {"group_fraction": math.nan}, {"group_fraction": 1.5}, {"max_candidates": 0},
        {"criterion": "cp"}, {"preset": "fast"}, {"screen": 0}, {"screen": "yes"},
        {"ebic_gamma": math.nan}, {"ebic_gamma": 1}, {"threshold": math.nan}, {"threshold": 2},
        {"max_false_positives": 0}, {"seed": -1}, {"seed": 2**64}, {"seed": 1.5},
        {"n_threads": 0}, {"precision": math.nan}, {"precision": 1e-12}, {"shard": (1, 2)},
        {"shard": 3}, {"keep_paths": "no"}, {"client": 3}, {"n_path": 5},
    ],
    ids=str,
)  # fmt: skip
def test_a_bad_setting_is_named(data, setting):
    with pytest.raises((st2e.InputError, st2e.InputTypeError), match=next(iter(setting))):
        st2e.rank(data, "y", **setting)


def test_jobs_too_large_for_memory_are_refused(data):
    with pytest.raises(st2e.InputError, match="memory"):
        st2e.rank(data, "y", kappa=4, n_paths=10**12, keep_paths=True)
    X = np.random.default_rng(0).normal(size=(5, 400_000))
    with pytest.raises(st2e.InputError, match="memory"):
        st2e.rank(X, X[:, 0], preset="paper", screen=False)


@pytest.mark.filterwarnings("ignore::st2e.St2eWarning")
@settings(max_examples=400)
@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(3, 25), st.sampled_from([1, 2, 5, 12, 30, 210])),
    levels=st.sampled_from([2, 3, 1000]),
    family=st.sampled_from(["gaussian", "binomial", "poisson", "cox"]),
    keywords=st.fixed_dictionaries(
        {"preset": st.sampled_from(["paper", "sparse"]), "kappa": st.just(8)},
        optional={
            "criterion": st.sampled_from(["aic", "aicc", "bic", "ebic"]),
            "screen": st.integers(1, 8),
            "max_false_positives": st.sampled_from([0.01, 1, 100]),
            "include": st.just(["x0"]),
            "groups": st.just({"pair": ["x1", "x2"]}),
        },
    ),
)
def test_any_small_problem_gives_a_finite_ranking_or_a_clear_error(
    seed, shape, levels, family, keywords
):
    rng = np.random.default_rng(seed)
    X, y = (
        rng.integers(levels, size=shape),
        rng.integers(2 if family == "binomial" else 4, size=shape[0]),
    )
    target = (y + 1, rng.random(shape[0]) < 0.7) if family == "cox" else y
    try:
        result = st2e.rank(X, target, family=family, n_paths=10, seed=seed, **keywords)
    except st2e.InputError:
        return
    assert ((result.importance >= 0) & (result.importance <= 1)).all()
    assert np.isfinite([*result.objective, result.strength, result.diversity]).all()


def test_a_numeric_identifier_is_ranked_with_a_warning(data):
    numbered = data.with_row_index("patient_id").with_columns(lipid=pl.col("patient_id") ** 2)
    result = cautioned("identifier: 'patient_id'. If", numbered, "y")
    assert "patient_id" in result.variables


@pytest.mark.parametrize("preset", ["paper", "sparse"])
def test_overdispersed_counts_are_told_from_poisson_ones(preset):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 6))
    mean, keywords = np.exp(3 + X[:, 0]), {"family": "poisson", "preset": preset, "n_paths": 50}
    assert st2e.rank(X, rng.poisson(mean), seed=1, **keywords).cautions == []
    cautioned("overdispersed", X, rng.poisson(mean * rng.gamma(4, 0.25, 300)), **keywords)
