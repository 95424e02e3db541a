"""A background of small effects, against a mixed model that is fitted from its definition."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from noise.drawn import QUICK, clustered, said, select
from scipy import optimize, sparse

import st2e
from st2e._cli import main
from st2e._report import repeat

pytestmark = pytest.mark.filterwarnings("ignore::st2e._errors.St2eWarning")
CAUTION = "alike in their variables"


def families(seed, count=24, size=8, p=300):
    """The first column is a signal. Every column, and the noise, is half a family's own."""
    rng = np.random.default_rng(seed)
    family = rng.permutation(np.repeat(np.arange(count), size))
    both = rng.normal(size=(count, p + 1))[family] + rng.normal(size=(count * size, p + 1))
    kinship = np.eye(len(family)) + (family == family[:, None])
    return both[:, :p], 0.8 * both[:, 0] + both[:, p], kinship


def by_reml(A, y, kinship, weights):
    """The coefficients of the columns A, and the variance of the independent noise."""

    def fit(log_ratio):
        inverse = np.linalg.inv(np.diag(1 / weights) + np.exp(log_ratio) * kinship)
        information = A.T @ inverse @ A
        beta = np.linalg.solve(information, A.T @ inverse @ y)
        df = len(y) - len(beta)
        scale = (y - A @ beta) @ inverse @ (y - A @ beta) / df
        logs = np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
        return df * np.log(scale) + logs, beta, scale

    return fit(optimize.minimize_scalar(lambda s: fit(s)[0], bounds=(-8, 8)).x)[1:]


@pytest.mark.parametrize("p", [40, 150])
@pytest.mark.parametrize("is_given", [False, True])
def test_a_refit_is_generalised_least_squares_by_reml(p, is_given):
    rng = np.random.default_rng(p)
    X, weights, offset = rng.normal(size=(100, p)), rng.uniform(1, 4, 100), rng.normal(size=100)
    Z = (X - X.mean(axis=0))[:, 1:] / X.std(axis=0)[1:]
    kinship = Z @ Z.T / p
    y = X[:, 0] + 3 * X[:, 1] + Z @ rng.normal(size=p - 1) / p**0.5 + rng.normal(size=100)
    given = {"weights": weights, "offset": offset, "include": "x0", "robust": False}
    result = st2e.select(
        X + 1e6, y + offset, background=7 * kinship if is_given else True, **given, **QUICK
    )
    fit = result.select(top=1).refit()
    beta, scale = by_reml(np.column_stack([np.ones(100), X[:, :2]]), y, kinship, weights)
    assert fit.coefficients["coefficient"][-2:].to_list() == pytest.approx(beta[1:], rel=2e-3)
    assert fit.parameters["residual_variance"] == pytest.approx(scale, rel=0.01)
    left = y - fit.predict(X + 1e6, offset=0 * y)
    assert np.average(left, weights=weights) == pytest.approx(0, abs=1e-5)


def test_a_kinship_of_clusters_is_their_random_intercept():
    table = clustered("gaussian")
    same = table["id"].to_numpy() == table["id"].to_numpy()[:, None]
    one, other = select(table, cluster="id"), select(table, exclude="id", background=same)
    assert sorted(other.selected) == sorted(one.selected)
    assert other.noise["residual_variance"] == pytest.approx(one.noise["residual_variance"], 0.01)
    assert other.noise["background_variance"] == pytest.approx(one.noise["cluster_variance"], 0.1)


def test_it_keeps_chance_variables_out_and_a_caution_names_it():
    false = {"plain": 0, "all": 0, "kinship": 0}
    for seed in range(4):
        X, y, kinship = families(seed)
        for name, given in zip(false, (False, True, kinship), strict=True):
            result = st2e.select(X, y, background=given, **QUICK)
            assert result.support[0]
            assert bool(said(result, CAUTION)) == (name == "plain")
            false[name] += result.importance[1:].sum()
    assert false["plain"] > 3 * max(false["all"], false["kinship"])
    assert "cluster" in said(st2e.select(X[:, 1:], y > 0, **QUICK), CAUTION)


def test_weak_signals_among_correlated_columns_get_no_caution():
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X = np.repeat(rng.normal(size=(150, 40)), 5, axis=1) + rng.normal(size=(150, 200)) / 2
        y = X[:, ::14] @ np.full(15, 0.2) + rng.normal(size=150)
        assert not said(st2e.select(X, y, **QUICK), CAUTION)


def test_hidden_batches_among_few_columns_and_none_at_all():
    rng = np.random.default_rng(1)
    hidden, own = rng.normal(size=(400, 3)), rng.normal(size=(400, 60))
    X, noise = 0.6 * hidden @ rng.normal(size=(3, 60)) + own, rng.normal(size=400)
    y = X[:, :3].sum(axis=1) / 2 + hidden.sum(axis=1) + noise
    assert len(st2e.select(X, y, **QUICK).selected) > 6
    assert sorted(st2e.select(X, y, background=True, **QUICK).selected) == ["x0", "x1", "x2"]
    y = own[:, :8].sum(axis=1) / 4 + noise
    plain, mixed = (st2e.select(own, y, background=given, **QUICK) for given in (False, True))
    assert plain.support.sum() >= 7 and (mixed.support == plain.support).all()


def test_outliers_are_found_and_clipped_beside_it():
    X, y, _ = families(1)
    y[[3, 50]] += 60
    result = st2e.select(X, y, background=True, **QUICK)
    assert result.selected == ["x0"] and said(result, "robust model")
    assert result.effects["estimate"][0] == pytest.approx(0.8, abs=0.2)


def test_a_factors_reference_level_does_not_matter():
    table = clustered("gaussian").with_columns(id=pl.format("p{}", pl.col("id") % 7))
    one, other = (select(table, background=True, references={"id": k}) for k in ("p0", "p3"))
    # At one model, since the chains' paths differ, and with them a pilot's doubtful variables.
    one, other = (result.select(top=3).refit().parameters for result in (one, other))
    assert one == pytest.approx(other, rel=1e-6) and one["background_variance"] > 0.05


def test_a_kinship_in_any_form_gives_one_result(tmp_path):
    X, y, kinship = families(2, count=10, size=5, p=6)
    names = [f"p{i}" for i in range(50)]
    frame = pd.DataFrame(kinship, names, names)
    np.save(tmp_path / "k.npy", kinship)
    np.savetxt(tmp_path / "k.rel", kinship, "%g", "\t")
    frame.to_csv(tmp_path / "named.csv")
    frame.to_csv(tmp_path / "header.csv", index=False)
    frame.to_csv(tmp_path / "r.txt", sep=" ", index_label=False)
    pd.DataFrame(kinship).to_csv(tmp_path / "numbered.csv")
    expected = st2e.select(X, y, background=kinship, **QUICK)
    for given in (frame, kinship.tolist(), sparse.csr_array(kinship), *tmp_path.iterdir()):
        assert st2e.select(X, y, background=given, **QUICK).table.equals(expected.table), given
    with pytest.raises(st2e.InputError, match="in another order"):
        st2e.select(pd.DataFrame(X, names[::-1]), y, background=frame)


def test_rows_that_are_dropped_or_imputed_keep_their_kinship():
    X, y, kinship = families(3, count=12, size=5, p=6)
    X[[0, 7], 2] = np.nan
    kept = ~np.isnan(X[:, 2])
    dropped = st2e.select(X, y, background=kinship, **QUICK)
    assert dropped.table.equals(
        st2e.select(X[kept], y[kept], background=kinship[kept][:, kept], **QUICK).table
    )
    for given in (kinship, True):
        result = st2e.select(X, y, background=given, missing="multiple", imputations=2, **QUICK)
        assert result.order[0] == 0 and "background_variance" in result.noise
        # A background that is made of six variables can take the signal for its own.
        assert result.support[0] or given is True


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"background": np.eye(5)}, "is 5 x 5, but the data has 30 rows"),
        ({"background": np.tril(np.ones((30, 30)))}, "not symmetric"),
        ({"background": 1 - np.eye(30)}, "Distances will not do"),
        ({"background": np.ones((30, 30))}, "the same for all pairs"),
        ({"background": np.full((30, 30), np.nan)}, "no finite number in row 1, column 1"),
        ({"background": np.arange(30)}, "must be True, False, or a kinship"),
        ({"background": 1}, "must be True, False, or a kinship"),
        ({"background": "family"}, "Cannot read 'family'"),
        ({"background": True, "cluster": np.arange(30) // 3}, "cannot be used with cluster"),
        ({"background": True, "serial": np.arange(30)}, "cannot be used with serial"),
        ({"background": True, "family": "poisson"}, "is for the gaussian family"),
    ],
)
def test_what_cannot_be_used_is_refused(keywords, words):
    rng = np.random.default_rng(1)
    with pytest.raises(st2e.St2eError, match=words):
        st2e.select(rng.normal(size=(30, 4)), rng.poisson(9, 30), **keywords)


def test_shards_checkpoints_files_and_folds(tmp_path):
    X, y, kinship = families(4, count=15, size=6, p=20)
    run = QUICK | {"background": kinship}
    whole = st2e.select(X, y, **run)
    merged = st2e.merge([st2e.select(X, y, shard=(i, 2), **run) for i in (1, 2)])
    assert merged.table.equals(whole.table)
    run["checkpoint"] = tmp_path / "run.ckpt"
    st2e.select(X, y, **run | {"n_paths": 2})
    assert st2e.select(X, y, **run).table.equals(whole.table)
    with pytest.raises(st2e.InputError, match="other data"):
        st2e.select(X, y, **run | {"background": kinship + np.eye(90)})
    whole.save(tmp_path / "saved.arrow")
    loaded = st2e.load(tmp_path / "saved.arrow")
    assert "background=background" in repeat.python_call(loaded)
    with pytest.raises(st2e.InputError, match="had a matrix as background"):
        loaded.refit(X, y)
    found = loaded.validate(X, y, background=kinship, folds=3, seed=1)
    assert found.stability.row(0) == ("x0", 1.0, True)


def test_the_command_rank_and_the_selector(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, y, kinship = families(5, count=15, size=6, p=20)
    pl.DataFrame(X).with_columns(y=y).write_parquet("data.parquet")
    np.savetxt("k.rel", kinship)
    words = "select data.parquet --target y --seed 1 --paths 4 --chain-length 32 --out out.arrow"
    for given, flag in ((True, ["--background"]), (kinship, ["--background", "k.rel"])):
        assert main([*words.split(), *flag]) == 0
        saved = st2e.load("out.arrow")
        selector = st2e.ST2ESelector(
            4, method="calibrated", chain_length=32, random_state=1, background=given
        )
        np.testing.assert_allclose(selector.fit(X, y).feature_importances_, saved.importance)
        assert "background_variance" in saved.noise
    assert "--background k.rel" in repeat.shell_command(saved)
    ranked = st2e.rank(X, y, background=kinship, preset="sparse", n_paths=50, seed=1)
    assert ranked.support[0] and "follow the kinship" in str(ranked)
