"""Multiple imputation: our own, and stacked tables."""

import numpy as np
import polars as pl
import pytest
from clinical.studies import TARGETS, incomplete

import st2e

FEW = {"missing": "multiple", "imputations": 4, "seed": 1, "n_threads": 1}
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "worker_dashboard_address": "127.0.0.1:0",
}


@pytest.mark.parametrize("family", TARGETS)
def test_a_stand_in_gains_nothing_from_the_gaps(family):
    result = st2e.select(incomplete(family, 1000), TARGETS[family], **FEW)
    assert sorted(result.select(0.9).selected) == ["a", "g"]
    assert all("too few imputations" in one for one in result.cautions)
    effects = {row["term"]: row for row in result.effects.to_dicts()}
    assert effects["a"]["estimate"] == pytest.approx(1, abs=0.25)
    assert effects["gq"]["estimate"] == pytest.approx(1.5, abs=0.5)


def test_filling_in_means_does_select_it_and_names_the_remedy():
    with pytest.warns(st2e.St2eWarning) as caught:
        assert (
            st2e.select(incomplete(rows=1000), "y", missing="impute", seed=1).importance[1] > 0.99
        )
    assert "missing='multiple'" in str(caught[0].message)


def stack(count=8):
    """Copies that differ much, after the original."""
    rng, data = np.random.default_rng(2), incomplete().drop("g")
    gaps = data["a"].is_null().to_numpy()
    copies = [data] + [
        data.with_columns(a=np.where(gaps, rng.normal(rng.normal(0, 0.6), 1, 300), data["a"]))
        for _ in range(count)
    ]
    numbered = (one.with_row_index(".id").with_columns(imp=k) for k, one in enumerate(copies))
    return pl.concat(numbered), copies[1:]


def test_intervals_have_the_variance_between_imputations():
    data, copies = stack()
    result = st2e.select(data, "y", imputation="imp", include=["a", "b"], robust=False, seed=1)
    assert result.variables == ["c"] and "(gaussian, 300 rows)" in str(result)
    slopes, variances = [], []
    for copy in copies:
        x = np.column_stack([copy["a"], copy["b"], np.ones(300)])
        fit, (rss,), *_ = np.linalg.lstsq(x, copy["y"].to_numpy())
        slopes.append(fit[0])
        variances.append(rss / 297 * np.linalg.inv(x.T @ x)[0, 0])
    a = result.effects.row(0, named=True)
    assert a["estimate"] == pytest.approx(np.mean(slopes), abs=0.01)
    total = np.sqrt(np.mean(variances) + np.var(slopes))
    assert total > 1.2 * np.sqrt(np.mean(variances))
    assert (a["high"] - a["low"]) / 3.92 == pytest.approx(total, rel=0.1)
    assert result.refit().coefficients["coefficient"][1] == pytest.approx(np.mean(slopes))


@pytest.mark.parametrize("count", [20, 48])
def test_every_imputation_has_the_same_weight_in_the_effects(count):
    rng = np.random.default_rng(1)
    a, c, noise = rng.normal(size=(3, 100))
    slopes = 1 + np.arange(count) / count
    data = pl.concat(
        pl.DataFrame({"a": a, "c": c, "y": slope * a + noise / 100, "imp": k + 1})
        for k, slope in enumerate(slopes)
    )
    result = st2e.select(data, "y", imputation="imp", include=["a"], robust=False, seed=1)
    assert result.effects["estimate"][-1] == pytest.approx(slopes.mean(), abs=0.02)


def test_intervals_that_rubins_rules_would_widen_are_named():
    from scipy.stats import t

    rng = np.random.default_rng(1)
    a, b, c, noise = rng.normal(size=(4, 400))
    slopes = np.array([0.9, 1, 1.1])
    data = pl.concat(
        pl.DataFrame({"a": a, "b": b, "c": c, "y": slope * a + b + noise, "imp": k + 1})
        for k, slope in enumerate(slopes)
    )
    with pytest.warns(st2e.St2eWarning, match="too few imputations for the intervals of 'a':"):
        result = st2e.select(data, "y", imputation="imp", include=["a", "b"], robust=False, seed=1)
    within, between = noise.var() / (400 * a.var()), 4 / 3 * slopes.var(ddof=1)
    rubins = t.ppf(0.975, 2 * (1 + within / between) ** 2) * np.sqrt(within + between)
    stated = float(result.cautions[0].split("up to ")[1].split()[0])
    assert stated == pytest.approx(rubins / 1.96 / np.sqrt(within + slopes.var()), abs=0.15)


def test_imputations_that_differ_are_not_chains_that_disagree():
    rng = np.random.default_rng(1)
    y, noise, c = rng.normal(size=(3, 200))
    data = pl.concat(
        pl.DataFrame({"a": noise + k % 2 * y, "c": c, "y": y, "imp": k}) for k in range(1, 5)
    )
    with pytest.warns(st2e.St2eWarning, match="too few imputations"):
        result = st2e.select(data, "y", imputation="imp", seed=1)
    assert 0.5 < result.importance[0] < 0.6 and result.std_error[0] < 0.01
    assert len(result.cautions) == 1


@pytest.mark.parametrize("run", [st2e.select, st2e.rank])
def test_shards_threads_and_checkpoints_give_the_plain_run(run, tmp_path):
    data = incomplete()
    plain = run(data, "y", n_paths=40, **FEW)
    shards = [run(data, "y", n_paths=40, shard=(i, 3), **FEW) for i in (1, 2, 3)]
    run(data, "y", n_paths=9, checkpoint=tmp_path / "run", **FEW)
    resumed = run(data, "y", n_paths=40, checkpoint=tmp_path / "run", **FEW | {"n_threads": 2})
    plain.save(tmp_path / "plain.arrow")
    loaded = st2e.load(tmp_path / "plain.arrow")
    for other in (st2e.merge(shards), resumed, loaded):
        assert other.table.equals(plain.table) and other.summary.tables == plain.summary.tables
        assert np.array_equal(other.paths, plain.paths)
    assert loaded.refit(data).coefficients.equals(plain.refit().coefficients)


def test_dask_gives_the_plain_run():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "threads_per_worker": 1, **LOOPBACK}
    with distributed.LocalCluster(**settings) as local, distributed.Client(local) as client:
        found = st2e.select(incomplete(), "y", client=client, **FEW)
    assert found.table.equals(st2e.select(incomplete(), "y", **FEW).table)


@pytest.mark.filterwarnings("ignore::st2e.St2eWarning")
@pytest.mark.parametrize(
    "design",
    [
        {"cluster": np.arange(300) // 5},
        {"serial": np.arange(300)},
        {"sampling_weights": 1 + np.arange(300) % 3},
        {"robust": True, "curves": True},
        {"formula": "~ ns(a, df=3) * g + b"},
    ],
)
def test_they_go_with_every_design(design):
    data = incomplete()
    result = st2e.select(data, "y", **FEW, **design)
    assert len(result.selected) == 2 and "g" in result.selected
    for model in (result, result.refit()):
        assert np.corrcoef(model.predict(data), data["y"])[0, 1] > 0.6


def test_rs_missing_value_is_a_gap_like_any_other():
    data = incomplete().drop("g").to_numpy()
    marked = data.copy()
    marked.view(np.uint64)[np.isnan(data)] = 0x7FF00000000007A2
    found, expected = (st2e.select(one[:, :3], one[:, 3], **FEW) for one in (marked, data))
    assert found.table.equals(expected.table)


def copies_of(data, **keywords):
    return st2e.select(data, "y", **FEW, **keywords)._design.copies()


def test_what_is_constant_within_a_cluster_stays_so():
    rng, patient = np.random.default_rng(1), np.arange(300) // 5
    age = rng.normal(size=60)[patient]
    y = age + rng.normal(size=60)[patient] + rng.normal(size=300)
    seen = np.where((patient < 10) | (rng.random(300) < 0.2), np.nan, age)
    for copy in copies_of({"age": seen, "y": y}, cluster=patient):
        values = copy.columns.source(0).reshape(60, 5)
        assert (values == values[:, :1]).all() and np.array_equal(values.ravel()[50:], age[50:])


def test_a_product_that_came_as_a_column_is_computed_again():
    data = incomplete().with_columns(ab=pl.col("a") * pl.col("b"))
    for copy in copies_of(data, requires={"ab": ["a", "b"]}):
        a, b, *_, ab = copy.columns.matrix()
        assert np.linalg.matrix_rank([a, b, ab, a * b], tol=1e-8) == 3


@pytest.mark.parametrize(
    ("run", "keywords", "cause"),
    [
        (st2e.select, {"imputations": 5}, "missing='multiple'"),
        (st2e.select, {"missing": "multiple", "imputation": "c"}, "one of them"),
        (st2e.select, {"imputation": "c"}, "copies of one table"),
        (st2e.select, FEW | {"n_paths": 3}, "cannot cover 4"),
        (st2e.rank, FEW | {"max_false_positives": 1}, "max_false_positives cannot"),
        (st2e.random_lasso, FEW, "random_lasso"),
        (st2e.stepwise, {"missing": "multiple"}, "stepwise"),
    ],
)
def test_what_cannot_be_done_is_refused(run, keywords, cause):
    with pytest.raises(st2e.InputError, match=cause):
        run(incomplete(), "y", **keywords)
