"""The target is read as meant, by `rank` and by `select`."""

from functools import partial

import numpy as np
import polars as pl
import pytest
from cautions.saying import linear, quick, run, said
from scipy import stats

import st2e

X, Y = linear(90, [1, 0, 0])
TIME, FLAG = np.exp(Y), np.arange(90) % 3 == 0
both = pytest.mark.parametrize(
    "method", [quick, partial(run, function=st2e.select, n_paths=4)], ids=["rank", "select"]
)


def table(**columns):
    return pl.DataFrame(X, schema=list("abc")).with_columns(**columns)


def genotypes(seed):
    rng = np.random.default_rng(seed)
    return rng.binomial(2, rng.uniform(0.01, 0.2, 1000), (47, 1000)), rng.normal(size=47)


@both
@pytest.mark.parametrize(
    ("status", "keywords", "expected"),
    [
        (FLAG * 1, {}, "status = 1 (30 events)"),
        (2 - FLAG, {}, "status = 2 (60 events)"),
        (2 - FLAG, {"event_value": 1}, "status = 1 (30 events)"),
        (FLAG, {}, "status = TRUE (30 events)"),
    ],
)
def test_the_event_and_its_count_are_stated(method, status, keywords, expected):
    data = table(time=TIME, status=status)
    for target in (("time", "status"), "status"):
        text = method(data, target, **keywords).to_text()
        assert expected in text
        assert expected[-10:-1] in " ".join(text.split("\n\n")[0].split())


def test_events_are_counted_in_trials_and_on_the_rows_used():
    assert (
        "180 events" in quick(X, FLAG * 0.5 + 1 / 3, weights=[4] * 90, family="binomial").to_text()
    )
    assert "29 events" in quick(X, np.where(np.arange(90) > 0, FLAG, np.nan)).to_text()
    assert "event" not in quick(X, Y).to_text()


@both
@pytest.mark.parametrize("name", ["CNSR", "censored", "OS_CNSR", "isCensored", "cens"])
def test_a_flag_of_censoring_is_questioned(method, name):
    data, target = table(time=TIME, **{name: FLAG * 1}), ("time", name)
    assert "event_value=0" in said(method(data, target), f"{name} = 1 is taken as the event")
    assert not said(method(data, target, event_value=1), "taken as the event")


@pytest.mark.parametrize("name", ["status", "uncensored", "not_censored", "census_death"])
def test_other_names_are_not(name):
    assert not said(quick(table(time=TIME, **{name: FLAG}), ("time", name)), "taken as the event")


@both
def test_a_few_whole_numbers_may_be_classes(method):
    codes = np.digitize(Y, [-1, 1])
    assert "family='multinomial'" in said(method(X, codes), "only the values 0, 1, 2,")
    assert not said(method(X, codes, family="gaussian"), "only the values")
    assert not said(method(X, np.round(5 * Y)), "only the values")


@both
def test_skew_with_rare_columns_names_the_transform(method):
    G, normal = genotypes(0)
    for skewed in (np.exp(normal), -np.exp(normal)):
        caution = said(method(G, skewed), f"skewness {stats.skew(skewed):.1f}")
        assert "transform='normal'" in caution and "only a few rows, such as 'x" in caution
    assert not said(method(G, normal), "transform=")
    assert not said(method(G, np.exp(normal), transform="normal"), "transform=")


def test_normal_scores_stop_the_false_selections():
    sets = [(G, np.exp(1.5 * y)) for G, y in map(genotypes, range(10))]
    counts = [
        sum(bool(run(*one, n_paths=50, transform=transform).selected) for one in sets)
        for transform in (None, "normal")
    ]
    assert counts[0] >= 7 and counts[1] <= 3


def test_normal_scores_are_bloms_on_the_rows_used(tmp_path):
    y = np.round(TIME, 1)
    y[0] = np.nan
    scores = stats.norm.ppf((stats.rankdata(y[1:]) - 3 / 8) / (89 + 1 / 4))
    result, expected = quick(X, y, transform="normal"), quick(X[1:], scores)
    np.testing.assert_allclose(result.objective, expected.objective)
    assert "for normal scores of y" in result.to_text()
    result.save(tmp_path / "r.arrow")
    model = st2e.load(tmp_path / "r.arrow").refit(X, y)
    np.testing.assert_allclose(model.predict(X, scale="link"), expected.predict(X))
    with pytest.warns(st2e.St2eWarning, match="predictions are normal scores"):
        model.predict(X)


@pytest.mark.parametrize(
    ("y", "keywords", "message"),
    [
        (Y, {"transform": "log"}, "one of 'normal'"),
        (FLAG, {"transform": "normal"}, "for a gaussian target"),
        (Y, {"transform": "normal", "offset": X[:, 0]}, "with an offset"),
        (np.column_stack([FLAG, ~FLAG]) * 1, {}, "2 columns of 0 and 1"),
    ],
)
def test_what_cannot_be_meant_is_refused(y, keywords, message):
    with pytest.raises(st2e.InputError, match=message):
        quick(X, y, **keywords)


@both
@pytest.mark.parametrize(("rows", "columns"), [(90, 30), (90, 300), (1000, 5)])
def test_overdispersion_is_seen_with_few_rows_for_each_column(method, rows, columns):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(rows, columns))
        mean = np.exp(1.5 + 0.5 * X[:, 0])
        spread = method(X, rng.poisson(mean * rng.gamma(2, 0.5, rows)), family="poisson")
        assert "family='negbinomial'" in said(spread, "overdispersed")
        assert not said(method(X, rng.poisson(mean), family="poisson"), "overdispersed")


def test_choices_may_be_in_any_case():
    upper = quick(X, Y, family="Gaussian", missing="Drop", transform="NORMAL", threshold="Gap")
    assert (
        upper.to_json()
        == quick(
            X, Y, family="gaussian", missing="Drop", transform="normal", threshold="gap"
        ).to_json()
    )


@pytest.mark.parametrize("event", ["CNSR == 0", "1 - CNSR", "!CNSR"])
def test_a_formula_that_turns_a_censoring_flag_round_needs_no_caution(event):
    rng = np.random.default_rng(1)
    table = {
        "x": rng.normal(size=60),
        "t": rng.exponential(size=60),
        "CNSR": np.arange(60) % 3 // 2,
    }
    result = st2e.select(table, formula=f"Surv(t, {event}) ~ x", seed=1)
    assert result.cautions == [] and result.record.events.count == 40
    assert result.record.events.marked_by in (event, "1 - CNSR = 1")
