"""Prior weights multiply the prior odds, however they are given and however a run is split."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from calibrated import enumeration as exact

import st2e
from st2e._cli import main
from st2e._report import repeat

pytestmark = pytest.mark.filterwarnings("ignore::st2e._errors.St2eWarning")
WEIGHTS = {"a": 1.0, "b": 6.0, "c": 0.25, "007": 2.0, "e": 1.0}
RUN = {"seed": 1, "n_paths": 4, "chain_length": 64}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(80, 5))
    X[:, 1] = X[:, 0]
    return pl.DataFrame(X, list(WEIGHTS)).with_columns(y=X[:, 0] + rng.normal(size=80))


@pytest.fixture(scope="module")
def weighted(table):
    return st2e.select(table, "y", prior_weights=WEIGHTS, **RUN)


def test_probabilities_are_those_of_enumeration():
    rng = np.random.default_rng(2)
    X = rng.normal(size=(60, 6)) + rng.normal(size=(60, 1))
    y, weights = X[:, :2] @ [0.5, 0.3] + rng.normal(size=60), np.array([1, 8, 0.2, 3, 1, 20])
    run = {"seed": 1, "n_paths": 16, "chain_length": 2000, "robust": False}
    result = st2e.select(X, y, prior_weights=weights, expected_signals=2, **run)
    multiples = np.array(result.record.plan["prior"]["odds"])
    np.testing.assert_allclose(multiples / multiples[0], weights, rtol=2e-3)
    odds = multiples * 2 / (6 - 2)
    assert (odds / (1 + odds)).sum() == pytest.approx(2, abs=0.002)
    evidence = exact.linear(np.hsplit(X, 6), y, np.ones((60, 1)))
    expected = exact.probabilities(
        lambda model, own: evidence(model, own) + np.log(multiples[list(model)]).sum(), 6, 2
    )
    np.testing.assert_array_less(abs(result.importance - expected), 4 * result.std_error + 5e-4)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("p", [8, 2500])
def test_zero_keeps_out_the_strongest_signal(family, p):
    rng = np.random.default_rng(3)
    X = rng.normal(size=(2000 if p == 8 else 300, p))
    X[:, 1] = X[:, 0] + 0.3 * X[:, 1]
    y = 5 * X[:, 0] + rng.normal(size=len(X))
    y = y > 0 if family == "binomial" else y
    result = st2e.select(X, y, prior_weights={"x0": 0}, **RUN)
    assert result.importance[0] == 0 and result.selected == ["x1"]


def test_every_form_gives_one_result(table, weighted, tmp_path):
    values = np.array(list(WEIGHTS.values()))
    rows = [f"{name},{weight}" for name, weight in WEIGHTS.items()]
    texts = [
        "\n".join(["name,weight", *reversed(rows), "other,3"]),
        "\n".join(rows).replace(",", " "),
        "\n".join(['"","x"', *rows]),
        "\n".join(['"","name","x"', *(f"{k},{row}" for k, row in enumerate(rows, 1))]),
        "\n".join(["name,weight", *rows]).replace(",", ";").replace(".", ","),
        "\n".join(["weight,name,note", *(f"{v},{k},seen" for k, v in WEIGHTS.items())]),
        "\n".join(map(str, values)),
    ]
    files = [tmp_path / f"{k}.txt" for k in range(len(texts))]
    for file, text in zip(files, texts, strict=True):
        file.write_text(text + "\n")
    frame = pl.DataFrame({"name": list(WEIGHTS), "weight": values})
    frame.write_parquet(tmp_path / "w.parquet")
    some = {"b": 6, "c": 0.25, "007": 2}
    forms = [values, list(1e-7 * values), some, pd.Series(WEIGHTS)[::-1], frame]
    for given in (*forms, *files, tmp_path / "w.parquet"):
        result = st2e.select(table, "y", prior_weights=given, **RUN)
        assert result.table.equals(weighted.table), given
    assert weighted.importance[1] / weighted.importance[0] > 2
    assert "from 0.25 to 6, which is that of 'b'" in str(weighted)


def test_equal_weights_change_nothing(table):
    plain, equal = (st2e.select(table, "y", prior_weights=w, **RUN) for w in (None, [3] * 5))
    assert plain.table.equals(equal.table)


@pytest.mark.parametrize(
    "keywords", [{"include": "e"}, {"exclude": "c"}, {"curves": True}, {"exposure": "e"}]
)
def test_a_vector_follows_the_columns(table, keywords):
    by_name, in_order = (
        st2e.select(table, "y", prior_weights=given, **keywords, **RUN)
        for given in (WEIGHTS, list(WEIGHTS.values()))
    )
    assert by_name.table.equals(in_order.table)
    assert by_name.importance[1] > by_name.importance[0] + 0.3


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ([1, 2], "has 2 values, but there are 5 variables"),
        ([1, 2, -1, 1, 1], "weight 3 is -1"),
        ({"a": np.nan}, "that of 'a' is missing"),
        ({"aa": 2}, "'aa', but no variable is called that"),
        ([0] * 5, "0 for every variable"),
        (pd.Series([1, 2], ["a", "a"]), "'a' more than once"),
        (np.ones((5, 5)), "must be a number for each variable"),
        ({"a": "high"}, "must be a number for each variable"),
        (3, "must be a number for each variable"),
        ("absent.csv", "Cannot read 'absent.csv'"),
    ],
)
def test_bad_weights_are_refused(table, given, said):
    with pytest.raises(st2e.St2eError, match=said):
        st2e.select(table, "y", prior_weights=given)


def test_a_file_that_lacks_a_variable_gets_a_caution(table, tmp_path):
    (file := tmp_path / "w.csv").write_text("name,weight\na,1e-6\nB,1e-5\nc,1e-6\n007,1e-6\n")
    cautions = st2e.select(table, "y", prior_weights=file, **RUN).cautions
    assert any("no weight for 'b', 'e', so 1 is used" in message for message in cautions)


def test_shards_checkpoints_and_folds_keep_the_weights(table, weighted, tmp_path):
    (file := tmp_path / "w.csv").write_text("".join(f"{k},{v}\n" for k, v in WEIGHTS.items()))
    shards = [st2e.select(table, "y", prior_weights=file, shard=(i, 2), **RUN) for i in (1, 2)]
    assert st2e.merge(shards).table.equals(weighted.table)
    with pytest.raises(st2e.InputError, match="different prior_weights"):
        st2e.merge([shards[0], st2e.select(table, "y", shard=(2, 2), **RUN)])
    run = RUN | {"prior_weights": file, "checkpoint": tmp_path / "run.ckpt"}
    st2e.select(table, "y", **run | {"n_paths": 2})
    st2e.select(table, "y", **run).save(tmp_path / "saved.arrow")
    file.write_text("a,100\nb,1\n")
    with pytest.raises(st2e.InputError, match="other prior_weights"):
        st2e.select(table, "y", **run)
    loaded = st2e.load(tmp_path / "saved.arrow")
    assert loaded.table.equals(weighted.table)
    stability = dict(loaded.validate(table, folds=3, seed=1).stability[:, :2].iter_rows())
    assert (stability["a"], stability["b"]) == (0, 1)


def test_the_command_and_the_selector(table, weighted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table.write_parquet("data.parquet")
    pl.DataFrame({"name": list(WEIGHTS), "weight": list(WEIGHTS.values())}).write_csv("w.csv")
    words = "select data.parquet --target y --prior-weights w.csv --seed 1 --paths 4"
    assert main([*words.split(), "--chain-length", "64", "--out", "out.arrow"]) == 0
    assert main([*words.split(), "--out", "w.csv"]) == 2
    saved = st2e.load("out.arrow")
    assert saved.table.equals(weighted.table)
    assert "--prior-weights w.csv" in repeat.shell_command(saved)
    selector = st2e.ST2ESelector(
        4, method="calibrated", chain_length=64, random_state=1, prior_weights=[1, 6, 0.25, 2, 1]
    ).fit(table.drop("y").to_numpy(), table["y"])
    np.testing.assert_array_equal(selector.feature_importances_, weighted.importance)
    assert "prior_weights=prior_weights" in repeat.python_call(selector.ranking_)
