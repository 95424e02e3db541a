"""A numeric variable may bend, and stays one variable."""

import numpy as np
import polars as pl
import pytest
from noise.drawn import FAMILIES, outcome, quietly, said, select

import st2e


def bent(family, rows=700):
    rng = np.random.default_rng(1)
    u, line, idle = rng.normal(size=(3, rows))
    columns = {"u": u, "flag": rng.integers(0, 2, rows), "line": line, "idle": idle}
    return pl.DataFrame(columns | outcome(rng, family, 1.5 * np.abs(u) - 1.2 + 0.8 * line))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_u_shape_is_found_and_called_curved(family):
    table = bent(family)
    result, plain = select(table, family, curves=True), select(table, family, robust=False)
    assert result.variables == plain.variables and sorted(result.selected) == ["line", "u"]
    curved = dict(result.table.select("variable", "curved").rows())
    assert curved["u"] > 0.95 and curved["line"] < 0.3 and curved["flag"] is None
    assert set(result.effects["term"]) == {"u", "line"}
    assert "curves=['u']" in said(plain, "clearly curved") and not said(result, "curved")


def test_predictions_follow_the_curve_and_are_straight_beyond_the_data():
    table = bent("gaussian", 4000).with_columns(u=pl.when(pl.int_range(pl.len()) > 9).then("u"))
    result = select(table, curves=["u"], missing="impute")
    grid = np.array([-2, -1, 1, 2, 1e6, 2e6, 3e6])
    for model in (result, result.refit()):
        found = model.predict({"u": grid, "line": 0 * grid, "idle": 0 * grid, "flag": 0 * grid})
        np.testing.assert_allclose(found[:4], 1.5 * np.abs(grid[:4]) - 1.2, atol=0.25)
        assert found[6] - found[5] == pytest.approx(found[5] - found[4], rel=1e-9)
    assert result.refit().coefficients["variable"].to_list().count("line") == 1


def test_the_curve_is_the_natural_spline_on_its_knots():
    table = bent("gaussian")
    knots = np.quantile(table["u"], [0.05, 0.275, 0.5, 0.725, 0.95], method="inverted_cdf").tolist()
    spline = f"ns(u, knots=c{tuple(knots[1:4])}, Boundary.knots=c({knots[0]}, {knots[4]}))"
    written = quietly(st2e.select, table, formula=f"y ~ {spline} + line", seed=1).refit()
    found = select(table, curves=True).refit().predict(table)
    np.testing.assert_allclose(found, written.predict(table), atol=1e-7)


def test_curves_go_with_included_variables_and_interactions():
    table = bent("gaussian").with_columns(y=pl.col("y") + 2 * pl.col("flag") * pl.col("idle"))
    given = {"formula": "y ~ u + line + idle * flag", "include": ["u"], "curves": True}
    result = st2e.select(table, **given, seed=1)
    assert set(result.selected) == {"line", "idle", "flag", "idle:flag"}
    for model in (result, result.refit()):
        assert np.std(table["y"].to_numpy() - model.predict(table)) < 1.05
