"""Cautions about proportionality and few events, and reference levels."""

import shlex

import numpy as np
import polars as pl
import pytest
from clinical.studies import TARGETS, with_target

import st2e
from st2e._cli.parser import parse
from st2e._report.repeat import shell_command


def columns(rng, rows=500, width=4):
    return {f"x{j}": rng.normal(size=rows) for j in range(width)}


@pytest.mark.parametrize("run", [st2e.select, st2e.rank])
def test_hazards_that_cross_are_named_and_strata_settle_it(run):
    rng = np.random.default_rng(1)
    x, arm = columns(rng), rng.integers(2, size=500)
    time = rng.exponential(np.exp(-x["x0"])) ** np.where(arm, 0.6, 1.4)
    data = x | {"arm": arm, "time": time, "event": rng.random(500) < 0.8}
    with pytest.warns(st2e.St2eWarning, match="hazards are clearly not proportional for .*'arm'"):
        run(data, TARGETS["cox"], n_paths=8, seed=1)
    data["time"] = rng.exponential(np.exp(-x["x0"] - x["x1"])) ** np.where(arm, 0.6, 1.4)
    assert not run(data, TARGETS["cox"], strata="arm", offset="x1", n_paths=40, seed=1).cautions


def test_odds_that_differ_between_cuts_are_named():
    rng = np.random.default_rng(1)
    x, noise = columns(rng), rng.logistic(size=500)
    y = np.digitize(x["x0"] + noise, [-1.5, 0, 1.5])
    assert not st2e.select(x, y, family="ordinal", seed=1).cautions
    y = np.digitize(x["x0"] + noise * np.exp(0.5 * x["x1"]), [-1.5, 0, 1.5])
    with pytest.warns(st2e.St2eWarning, match="odds are clearly not proportional for 'x1':"):
        st2e.select(x, y, family="ordinal", seed=1)


def test_too_few_events():
    rng = np.random.default_rng(1)
    x = columns(rng, 400, 12)
    data = with_target(x, x["x0"] - 3, "binomial", rng)
    with pytest.warns(st2e.St2eWarning, match=f"{data['y'].sum()} cases .* for 12 coefficients"):
        st2e.select(data, "y", seed=1)
    assert not st2e.select(data.select("x0", "x1", "y"), "y", seed=1).cautions


def test_a_reference_level_by_name_or_as_declared(tmp_path):
    rng, levels = np.random.default_rng(1), ["placebo", "low, daily", "high"]
    dose = rng.integers(3, size=200)
    data = with_target(
        {"arm": np.array(levels)[dose], "x": rng.normal(size=200)}, dose, "gaussian", rng
    )
    data.write_csv(file := tmp_path / "d.csv")
    named = st2e.select(str(file), "y", references={"arm": "low, daily"}, seed=1)
    assert named.effects["term"].to_list() == ["armhigh", "armplacebo"]
    assert named.effects["estimate"].to_list() == pytest.approx([1, -1], abs=0.35)
    assert parse(shlex.split(shell_command(named))[1:]).keywords["references"] == {"arm": levels[1]}
    declared = st2e.select(data.cast({"arm": pl.Enum(levels)}), "y", references="declared", seed=1)
    assert declared.effects["term"].to_list() == ["armlow, daily", "armhigh"]
    assert declared.predict(data) == pytest.approx(named.predict(data), abs=0.02)
    for wrong, cause in (
        ("declared", "declares an order"),
        ({"arm": "?"}, "no level"),
        ({"x": 1}, "no factor"),
    ):
        with pytest.raises(st2e.InputError, match=cause):
            st2e.select(data, "y", references=wrong)
