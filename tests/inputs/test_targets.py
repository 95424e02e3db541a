"""Families and their targets."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from inputs.building import SITE, A, B, Y, build, cautioned, table

import st2e
from st2e._errors import InputError

EVENT = [1, 0, 1, 1, 0, 0]
X = {"a": A, "b": B}


def coded(no, yes):
    return [yes if event else no for event in EVENT]


@pytest.mark.parametrize(
    ("target", "called"),
    [
        (EVENT, "y"),
        (coded(False, True), "y"),
        (coded("false", "true"), "y"),
        (coded(1, 2), "y (event: 2)"),
        (coded(0.25, 0.75), "y (event: 0.75)"),
        (coded("no", "Yes"), "y (event: Yes)"),
        (pl.Series(coded("well", "ill"), dtype=pl.Enum(["x", "well", "ill"])), "y (event: ill)"),
        (pd.Categorical(coded("well", "ill"), ["well", "ill"]), "y (event: ill)"),
    ],
)
def test_two_values_are_binomial(target, called):
    design = build(table(y=target))
    assert (design.response.family, design.target) == ("binomial", called)
    assert design.response.y.tolist() == EVENT


def test_other_numbers_are_gaussian_and_a_family_can_be_chosen():
    assert build(table(y=A)).response.family == "gaussian"
    assert build(table(y=A), family="poisson").response.family == "poisson"
    assert build(table(y=coded(1, 2)), family="gaussian").response.y.tolist() == coded(1, 2)


def test_proportions_are_as_in_glm():
    shares = coded(0.25, 0.75)
    assert build(X, shares, family="binomial", weights=[4] * 6).response.y.tolist() == shares
    assert "not whole" in cautioned(X, shares, family="binomial")[1]
    assert "not whole" in cautioned(X, EVENT, weights=[1.5] * 6)[1]


def test_equal_counts_over_different_exposures_are_a_target():
    assert build(X, [1] * 6, family="poisson", offset=B).response.y.tolist() == [1] * 6


def record(*fields):
    return np.rec.fromarrays([values for _, values in fields], names=[name for name, _ in fields])


@pytest.mark.parametrize(
    "target",
    [
        (Y, EVENT),
        [np.array(Y), coded(False, True)],
        (Y, coded(1, 2)),
        (Y, pd.Categorical(coded(1, 2), [2, 1])),
        ([datetime.timedelta(days=time) for time in Y], EVENT),
        np.column_stack([Y, EVENT]),
        list(zip(Y, EVENT, strict=True)),
        pd.DataFrame({"t": Y, "d": EVENT}),
        record(("died", coded(False, True)), ("days", Y)),
        record(("status", EVENT), ("days", Y)),
        record(("days", Y), ("died", EVENT)),
    ],
)
def test_survival_targets(target):
    response = build(X, target).response
    assert (response.family, response.y.tolist(), response.event.tolist()) == ("cox", Y, EVENT)


def test_survival_columns_are_no_predictors():
    design = build(table(d=EVENT), ("y", "d"))
    assert (design.variables, design.target) == (["a", "b"], "(y, d)")


def test_event_codes_are_read_before_rows_are_dropped():
    assert build(X, (Y, [1] * 6)).response.event.all()
    with pytest.raises(InputError, match="no events"):
        build(X, (Y, [2, 1, 1, 1, 1, 1]), weights=[0, 1, 1, 1, 1, 1])


@pytest.mark.parametrize("unit", [1, 1e-160, 1e160])
def test_times_that_differ_by_rounding_are_tied(unit):
    times = unit * np.array([0.3 + 1e-12, 0.3, 0.300001, 2, 5, 5 - 1e-9])
    assert build(X, (times, EVENT)).response.y.tolist() == times[[1, 1, 2, 3, 5, 5]].tolist()


@pytest.mark.parametrize(
    ("target", "roles", "message"),
    [
        ([2.5] * 6, {}, "constant"),
        (coded(0.3, 0.1 + 0.2), {}, "constant"),
        (Y, {"offset": np.array(Y) + 1}, "less the offset, is constant"),
        ([None] * 6, {}, "missing in every row"),
        (SITE, {"family": "binomial"}, "3 levels"),
        (["ill"] * 6, {}, "only one class, 'ill'"),
        ([1] * 6, {"family": "binomial"}, "only one class"),
        (A, {"family": "binomial"}, "6 values from 1 to 8"),
        (coded("no", "yes"), {"family": "gaussian"}, "labels, not numbers"),
        ([datetime.date(2020, 1, 1)] * 6, {}, "dates"),
        ([1, 2, -3, 4, 5, 6], {"family": "poisson"}, "-3 in row 3, but counts cannot be negative"),
        (Y, {"family": "poisson"}, "0.5 in row 1, but counts are whole"),
        ([0] * 6, {"family": "poisson", "offset": B}, "constant"),
        (Y, {"family": "cox"}, r"\(time, event\)"),
        ((A, EVENT), {"family": "binomial"}, "proportion with the totals as weights"),
        ((Y, [0] * 6), {}, "no events"),
        ((Y, [False] * 6), {}, "no events"),
        ((Y, [0, 1, 2] * 2), {}, "must be 0/1"),
        ((Y, coded("alive", "dead")), {}, "'alive', 'dead'"),
        ((EVENT, Y), {}, "must be 0/1"),
        (([-1, *Y[1:]], EVENT), {}, "-1 in row 1, but times cannot be negative"),
        ((coded(1, 9), EVENT), {}, "nobody else is at risk"),
    ],
)
def test_impossible_targets(target, roles, message):
    with pytest.raises(InputError, match=message):
        build(X, target, **roles)


@pytest.mark.parametrize(("origin", "tick"), [(1.7e9, 1), (1.7e9, 0.001), (1.7e12, 1), (4e8, 1)])
def test_times_far_from_zero_are_not_tied(origin, tick):
    rng = np.random.default_rng(1)
    x, start = rng.normal(size=200), rng.integers(0, 2000, 200)
    stop = start + np.ceil(100 * rng.exponential(np.exp(-x)))

    def slope(origin, tick):
        target = (origin + tick * start, origin + tick * stop, np.ones(200))
        result = st2e.rank({"x": x}, target, n_paths=2, kappa=2, seed=1)
        return result.refit().coefficients["coefficient"][0]

    assert slope(origin, tick) == slope(0, 1)
