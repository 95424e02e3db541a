"""Each model of the noise keeps chance variables out, and works wherever a plain run does."""

import pickle
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from noise.drawn import FAMILIES, QUICK, clustered, outcome, quietly, said, select, target

import st2e


@pytest.mark.parametrize("family", FAMILIES)
def test_random_intercepts_keep_cluster_level_noise_out(family):
    table = clustered(family, count=30, size=20, idle=16)
    plain, mixed = (
        select(table, family, exclude=["id"], robust=False),
        select(table, family, cluster="id"),
    )
    assert sorted(mixed.selected) == ["a", "b"]
    assert plain.importance[2:].sum() > 1 + mixed.importance[2:].sum()
    assert "cluster='id'" in said(plain, "not independent") and not said(mixed, "not independent")
    assert "30 of id, with random intercepts of variance" in str(mixed)


@pytest.mark.parametrize("family", FAMILIES)
def test_sampling_weights_keep_noise_out_whatever_their_scale(family):
    rng = np.random.default_rng(3)
    X, weights = rng.normal(size=(500, 12)), np.ceil(rng.lognormal(5, 1, 500))
    table = pl.DataFrame(X).with_columns(**outcome(rng, family, 1.2 * X[:, 0]))
    one, other = (select(table, family, sampling_weights=k * weights) for k in (1, 2.0**-20))
    mistaken = select(table, family, weights=weights)
    assert one.selected == ["column_0"] and one.table.equals(other.table)
    assert one.importance[1:].sum() < mistaken.importance[1:].sum() / 2
    assert "sampling_weights" in said(mistaken, "look like a survey")


def test_neither_the_labels_nor_the_order_of_the_rows_matter():
    table = clustered("gaussian").with_columns(day=pl.int_range(pl.len()) % 12)
    other = table.sample(fraction=1, shuffle=True, seed=1).with_columns(
        id=pl.format("p{}", 99 - pl.col("id")), day=pl.date(2020, 1, 1 + 2 * pl.col("day"))
    )
    one, two = (select(rows, cluster="id", serial="day") for rows in (table, other))
    assert one.noise == pytest.approx(two.noise, rel=1e-6)
    np.testing.assert_allclose(one.importance, two.importance, atol=1e-4)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "multinomial", "cox"])
def test_whitened_columns_are_the_same_however_they_are_stored(family, storage):
    table = clustered(family).with_columns(
        pl.col("a") + 50,
        site=pl.format("s{}", pl.int_range(pl.len()) % 17),
        day=pl.int_range(pl.len()),
    )
    keywords = {"cluster": "id", "include": ["u0"], "family": family, "criterion": "bic"}
    keywords |= {"serial": "day"} if family == "gaussian" else {"exclude": ["day"]}
    keywords |= {"strata": np.arange(table.height) % 2} if family == "cox" else {}
    found = []
    for name in ("copied", "in place"):
        storage(name)
        run = {"preset": "sparse", "max_false_positives": 1, "n_paths": 4, "seed": 1}
        found.append(quietly(st2e.rank, table, target(family), **keywords, **run).objective)
    np.testing.assert_allclose(*found, rtol=1e-7)


def test_halves_take_whole_clusters():
    """With one trial for each cluster's many rows, a path's deviance counts its clusters."""
    rng = np.random.default_rng(0)
    cluster = np.repeat(np.arange(20), np.where(np.arange(20) < 10, 5, 45))
    X, y = rng.normal(size=(500, 6)), rng.normal(size=20)[cluster] + rng.normal(size=500)
    run = {"max_false_positives": 1, "n_paths": 200, "seed": 1}
    by_rows, by_clusters = (quietly(st2e.rank, X, y, cluster=one, **run) for one in (None, cluster))
    assert by_clusters.objective.std() > 5 * by_rows.objective.std()


def test_outliers_cost_no_signal_and_predictions_estimate_the_mean():
    rng = np.random.default_rng(3)
    X = rng.normal(size=(600, 20))
    y = X[:, :3] @ [0.3, 0.3, -0.3] + rng.lognormal(0, 1, 600)
    y[[10, 200]] += [80, 60]
    X[5] = np.nan
    result, plain = (quietly(st2e.select, X, y, seed=1, robust=how) for how in ("auto", False))
    assert sorted(result.selected) == ["x0", "x1", "x2"] and len(plain.selected) < 2
    assert "rows 11, 201" in said(result, "robust model") and not said(plain, "robust")
    kept = np.arange(600) != 5
    for model in (result, result.refit()):
        assert model.predict(X[kept]).mean() == pytest.approx(y[kept].mean(), abs=0.02)
    asked = quietly(st2e.select, X, y, seed=1, robust=True)
    assert asked.table.equals(result.table) and not said(asked, "robust")


def test_predictions_follow_the_mean_where_the_noise_multiplies():
    rng = np.random.default_rng(4)
    x = rng.uniform(1, 10, 20_000)
    y = x * rng.lognormal(-0.5, 1, len(x))
    result = quietly(st2e.select, {"x": x, "y": y}, "y", seed=1)
    assert result.effects["estimate"][0] < 0.85
    np.testing.assert_allclose(result.predict({"x": [2.0, 9.0]}), [2, 9], atol=0.3)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_auto_changes_nothing_where_the_model_holds(family):
    rng = np.random.default_rng(5)
    X = rng.normal(size=(300, 15))
    y = outcome(rng, family, 0.4 * X[:, 0])["y"]
    auto, plain = (st2e.select(X, y, family=family, robust=how, **QUICK) for how in ("auto", False))
    assert auto.table.equals(plain.table) and auto.effects.equals(plain.effects) and not auto.noise


@pytest.mark.parametrize("family", ["binomial", "poisson", "ordinal"])
def test_a_new_cluster_is_predicted_by_the_mean_of_all(family):
    table = clustered(family, count=2000, size=4, idle=1)
    result = select(table, family, cluster="id")
    fresh = clustered(family, seed=1, count=20_000, size=1, idle=1).filter(pl.col("b") > 0.5)
    observed = np.eye(3)[fresh["y"]] if family == "ordinal" else fresh["y"].to_numpy()
    for model in (result, result.refit()):
        predicted = model.predict(fresh.drop("id", "y"))
        np.testing.assert_allclose(predicted.mean(axis=0), observed.mean(axis=0), 0.08, 0.02)


def test_a_target_that_is_constant_in_its_clusters_counts_each_once():
    table = clustered("binomial", count=120, size=1).sample(1200, with_replacement=True, seed=1)
    table = table.with_columns(a=np.random.default_rng(0).normal(size=1200))
    result = select(table, "binomial", cluster="id")
    alone = select(table.unique("id", maintain_order=True).drop("id"), "binomial")
    assert said(result, "never varies") and result.selected == ["b"]
    np.testing.assert_allclose(result.importance[1:], alone.importance[1:], atol=0.15)


@pytest.fixture(scope="module")
def everything():
    table = clustered("gaussian").with_columns(
        w=1 + pl.col("u0") ** 2, y=pl.col("y") + pl.col("a") ** 2
    )
    return table, {"cluster": "id", "sampling_weights": "w", "robust": True, "curves": True}


def test_shards_checkpoints_and_files_give_the_plain_run(everything, tmp_path):
    table, keywords = everything
    whole = select(table, **keywords)
    shards = [select(table, **keywords, shard=(i, 2)) for i in (1, 2)]
    select(table, **keywords, n_paths=2, checkpoint=tmp_path / "run")
    whole.save(tmp_path / "whole.arrow")
    for other in (
        quietly(st2e.merge, shards),
        select(table, **keywords, checkpoint=tmp_path / "run"),
        st2e.load(tmp_path / "whole.arrow"),
        pickle.loads(pickle.dumps(whole)),
    ):
        assert other.table.equals(whole.table) and other.effects.equals(whole.effects)
        assert other.noise == whole.noise
        np.testing.assert_array_equal(other.predict(table), whole.predict(table))
        assert repr(other.refit(table, "y")) == repr(whole.refit())
    for changed, words in (
        ({"robust": False}, "its robust"),
        ({"cluster": np.arange(480) % 9, "exclude": "id"}, "other data"),
    ):
        with pytest.raises(st2e.InputError, match=words):
            select(table, **keywords | changed, checkpoint=tmp_path / "run")


def test_dask_gives_the_plain_run(everything):
    from distributed import Client

    table, keywords = everything
    with Client(
        processes=False, n_workers=1, dashboard_address=None, protocol="inproc://"
    ) as client:
        assert select(table, **keywords, client=client).table.equals(
            select(table, **keywords).table
        )


def test_a_checkpoint_of_the_plain_model_stays_plain(tmp_path):
    """Releases before the robust model wrote such checkpoints, with no keyword to say so."""
    table = clustered("gaussian").with_columns(pl.col("y").exp())
    select(table, robust=False, n_paths=2, checkpoint=tmp_path / "run")
    assert select(table, checkpoint=tmp_path / "run").table.equals(
        select(table, robust=False).table
    )
    assert select(table).record.noise.robust


@pytest.mark.parametrize(
    ("family", "keywords", "words"),
    [
        ("binomial", {"serial": "a"}, "serial is for the gaussian"),
        ("gaussian", {"serial": "a", "sampling_weights": np.ones(480)}, "cannot be used with"),
        ("gaussian", {"serial": "id"}, "the same in rows 1 and 2.*cluster"),
        ("gaussian", {"serial": [f"day {i}" for i in range(480)]}, "order in time is not plain"),
        ("cox", {"robust": True}, "no robust model"),
        ("binomial", {"robust": True}, "no robust model"),
        ("gaussian", {"robust": "yes"}, "robust must be"),
        ("gaussian", {"cluster": np.arange(480) % 2}, "only 2 values"),
        ("gaussian", {"sampling_weights": "a"}, "cannot be negative"),
        ("gaussian", {"strata": "id"}, "or with sampling_weights"),
        ("gaussian", {"curves": ["y"]}, "curves has 'y'"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(family, keywords, words):
    with pytest.raises(st2e.InputError, match=words):
        select(clustered(family), family, **keywords)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(FAMILIES), st.integers(6, 60), st.integers(1, 15))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward_small_studies_give_probabilities_or_a_clear_error(seed, family, rows, options):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, 4)).round(rng.integers(3)) * 10.0 ** rng.integers(-30, 30, 4)
    link = rng.choice([0, 1, 8]) * np.sign(X[:, 0])
    table = pl.DataFrame(X).with_columns(**outcome(rng, family, link))
    offered = {
        "cluster": rng.integers(0, rng.integers(3, rows), rows),
        "sampling_weights": rng.lognormal(0, 3, rows),
        "curves": True,
        "robust": family in ("gaussian", "poisson"),
    }
    keywords = {k: v for bit, (k, v) in enumerate(offered.items()) if options >> bit & 1}
    try:
        result = select(table, family, **keywords, n_paths=1, chain_length=8)
    except st2e.InputError as error:
        assert "whitening" not in str(error) and "finite" not in str(error)
        return
    assert ((result.importance >= 0) & (result.importance <= 1)).all()
    assert np.isfinite(list(result.noise.values())).all() and "nan" not in str(result)
    assert replace(result.record) == pickle.loads(pickle.dumps(result)).record
