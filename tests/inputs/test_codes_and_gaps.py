"""`factors` and `missing="indicate"`, against columns that are built here."""

import pickle

import numpy as np
import polars as pl
import pytest
from formulas.trial import full_fit, ranked, trial

import st2e

pytestmark = pytest.mark.filterwarnings("ignore::st2e.St2eWarning")
TABLE = trial()["a", "b", "age", "g", "site", "y"]
RNG = np.random.default_rng(4)
HOLED = TABLE.with_columns(
    pl.when(pl.Series(RNG.random(TABLE.height) > 0.25)).then(name) for name in TABLE.columns[:-1]
)


def whole_model(table, **keywords):
    result = st2e.rank(table, "y", n_paths=2, kappa=3, seed=1, **keywords)
    return result.select(top=len(result.variables)).refit()


def least_squares(*columns):
    x = np.column_stack([np.ones(TABLE.height), *columns]).astype(float)
    return x @ np.linalg.lstsq(x, TABLE["y"].to_numpy(), rcond=None)[0]


def indicated(name):
    column = HOLED[name]
    return np.column_stack([column.fill_null(column.mean()), column.is_null()])


def dummies(column):
    return column.cast(pl.String).fill_null("none").to_dummies(drop_first=True).to_numpy()


@pytest.mark.parametrize("kind", [pl.Int64, pl.Float32, pl.String])
def test_codes_become_a_factor_in_numeric_order(kind):
    table = TABLE.select("a", pl.col("site").cast(kind), "y")
    fit = whole_model(table, factors="site")
    assert fit.coefficients["term"].to_list() == ["(Intercept)", "a", "site2", "site10"]
    np.testing.assert_allclose(
        fit.predict(TABLE), least_squares(TABLE["a"], dummies(TABLE["site"]))
    )


def test_a_matrix_a_formula_and_a_target_take_factors():
    x = TABLE["a", "site"].to_numpy()
    selector = st2e.ST2ESelector(4, factors=["x1"], random_state=1).fit(x, TABLE["y"])
    assert selector.ranking_.select(top=2).refit().coefficients["term"][-1] == "x110"
    coded, called = ranked(TABLE, "y ~ a * site", factors="site"), ranked(TABLE, "y ~ a * C(site)")
    assert coded.fingerprint == called.fingerprint
    assert ranked(TABLE, "site ~ a", factors="site").family == "multinomial"


def test_what_cannot_be_a_factor():
    with pytest.raises(st2e.InputError, match=r"'a' cannot be used.*take it out of factors"):
        st2e.rank(TABLE, "y", factors="a")
    with pytest.raises(st2e.InputError, match="'a' cannot be a factor: it has 2,000 levels"):
        st2e.rank(trial(2000), "y", factors="a")
    with pytest.raises(st2e.InputError, match="factors column 'sight' is not in the data"):
        st2e.rank(TABLE, "y", factors="sight")


def test_a_table_with_holes_everywhere_keeps_its_rows():
    with pytest.raises(st2e.InputError, match=r"over half.*'indicate'"):
        st2e.rank(HOLED, "y")
    result = st2e.rank(HOLED, "y", missing="indicate", factors="site", n_paths=4, seed=1)
    assert (result.record.rows, result.variables) == (TABLE.height, TABLE.columns[:-1])
    assert "selected just for where it is missing" in result.cautions[0]
    fit = pickle.loads(pickle.dumps(result.select(top=5).refit()))
    assert fit.coefficients.filter(variable="a")["term"].to_list() == ["a", "a(missing)"]
    assert fit.coefficients.filter(variable="g")["term"].to_list()[-1] == "g(missing)"
    columns = [*map(indicated, ("a", "b", "age")), dummies(HOLED["g"]), dummies(HOLED["site"])]
    np.testing.assert_allclose(fit.predict(HOLED), least_squares(*columns))
    alone = [fit.predict(HOLED[row])[0] for row in range(10)]
    np.testing.assert_allclose(alone, fit.predict(HOLED)[:10])


def test_a_gap_that_the_fit_never_saw_is_imputed():
    fits = [whole_model(TABLE, missing=rule) for rule in ("indicate", "impute")]
    np.testing.assert_allclose(fits[0].predict(HOLED), fits[1].predict(HOLED))


def test_a_variable_can_matter_only_by_being_missing():
    high = pl.col("y") > 9
    table = TABLE.select(
        "a", "y", tick=pl.when(high).then(0.1), word=pl.when(~high).then(pl.lit("x"))
    )
    for column in ("tick", "word"):
        settings = {"missing": "indicate", "robust": False, "n_paths": 4, "seed": 1}
        result = st2e.select(table["a", "y", column], "y", **settings)
        assert result.selected[0] == column and len(result.cautions) == 1
        assert f"{column}(missing)" in result.effects["term"]
        assert np.corrcoef(result.predict(table), table["y"])[0, 1] > 0.7


def test_columns_that_are_missing_together_share_an_indicator():
    table = HOLED.select("a", "b", "y", twice=pl.col("a") ** 2)
    for keywords in ({"groups": {"both": ["a", "twice"]}}, {"include": ["a", "twice"]}):
        terms = whole_model(table, missing="indicate", **keywords).coefficients["term"]
        assert terms.to_list() == ["(Intercept)", "a", "a(missing)", "twice", "b", "b(missing)"]


def test_indicators_go_through_splines_and_interactions():
    fit = full_fit(HOLED, "y ~ a * g + poly(age, 2)", missing="indicate")
    a, g, age = indicated("a"), dummies(HOLED["g"]), indicated("age")
    crossed = (a[:, :, None] * g[:, None, :]).reshape(len(a), -1)
    np.testing.assert_allclose(
        fit.predict(HOLED), least_squares(a, g, crossed, age, age[:, 0] ** 2)
    )
    assert {"a(missing):gtop", "poly(age, 2)(missing)"} <= set(fit.coefficients["term"])


def test_a_formula_drops_rows_only_for_the_columns_that_it_uses():
    result = ranked(HOLED, "y ~ bs(age, df = 4)")
    lost = HOLED["age"].null_count()
    assert f"dropped for missing values: {lost} in 'bs(age, df = 4)'." in result.cautions[0]


def test_the_selector_gives_an_indicators_importance_to_its_column():
    table = TABLE.select("site", tick=pl.when(pl.col("y") > 9).then(1.0))
    selector = st2e.ST2ESelector(8, missing="indicate", method="calibrated", random_state=1)
    assert selector.fit(table, TABLE["y"]).support_.tolist() == [False, True]
    assert selector.feature_importances_[1] == 1


@pytest.mark.parametrize("rule", ["impute", "indicate"])
@pytest.mark.parametrize("formula", ["y ~ a + I(a^2) + b", "y ~ a + I(a^2) * g"])
def test_needing_another_term_changes_no_fill(formula, rule):
    plain, needing = (
        full_fit(HOLED, formula, missing=rule, requires=needs) for needs in (None, {"I(a^2)": "a"})
    )
    np.testing.assert_allclose(needing.predict(HOLED), plain.predict(HOLED))


def test_variables_that_are_missing_together_are_not_called_redundant_without_more():
    table = HOLED.select("a", "y", b=TABLE["b"] + 0 * pl.col("a"))
    result = st2e.rank(table, "y", missing="indicate", n_paths=4, seed=1)
    assert "share only their indicator, and can stay" in result.cautions[1]
