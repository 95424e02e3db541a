"""How formulas are read, and what is said of those that cannot be used."""

import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from formulas.trial import full_fit, quietly, ranked, trial
from hypothesis import given
from hypothesis import strategies as st

import st2e
from st2e._formula.syntax import Name, parse_expression

TABLE = trial()


def test_a_dot_gives_the_run_of_a_plain_target():
    table = TABLE.drop("start", "stop")
    keywords = {"weights": "exposure", "offset": "c", "exclude": "count", "include": "h"}
    plain = quietly(st2e.rank, table, "y", n_paths=20, kappa=3, seed=1, **keywords)
    dotted = ranked(table, "y ~ .", **keywords)
    assert (dotted.variables, dotted.fingerprint) == (plain.variables, plain.fingerprint)
    assert dotted.importance.tolist() == plain.importance.tolist()


@pytest.mark.parametrize(
    ("formula", "variables"),
    [
        ("log(y) ~ . - a", ["c", "g", "exposure", "stop", "status"]),
        ("Surv(stop, status == 2) ~ . + strata(g)", ["a", "c", "exposure", "y"]),
        ("y ~ . + offset(c) + offset(log(exposure)) - g", ["a", "exposure", "stop", "status"]),
        ("y~1+a+c+-+c++g", ["a", "g"]),
        ("y ~ a * g +\n  {a * c} + Q('c')", ["a", "g", "I(a * c)", "c", "a:g"]),
        ("y ~ (a + c)**2 + np.log (a) + C(status)", ["a", "c", "np.log(a)", "C(status)", "a:c"]),
        ("y ~ g + a + a %in% g", ["g", "a", "g:a"]),
    ],
)
def test_what_a_formula_offers(formula, variables):
    table = TABLE["a", "c", "g", "exposure", "y", "stop", "status"]
    assert ranked(table, formula).variables == variables


@pytest.mark.parametrize(
    "name",
    [
        "a b",
        "Sepal.Length",
        "2nd",
        "a+b",
        "x)",
        "~",
        ".",
        "1",
        "it's",
        "a`b",
        "a\\",
        "lambda",
        "年齢",
    ],
)
def test_any_name_can_be_quoted(name):
    table = TABLE.select(pl.col("a").alias(name), "g", "y")
    quoted = str(Name(name))
    fit = full_fit(table, f"y ~ {quoted} * g + log({quoted})")
    variables = fit.coefficients["variable"].unique(maintain_order=True).to_list()
    assert variables == [None, name, "g", f"log({quoted})", f"{quoted}:g"]
    np.testing.assert_allclose(
        fit.predict(table), full_fit(TABLE, "y ~ a * g + log(a)").predict(TABLE)
    )


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("y", "has no ~"),
        ("", "has no ~"),
        ("y ~", "does not parse"),
        ("y ~ a +", "does not parse: operator `\\+` has too few arguments"),
        ("y ~ a b", "does not parse: missing operator between `a` and `b`"),
        ("y ~ (a + b", "brackets do not match"),
        ("y ~ log(a", "brackets do not match"),
        ("y ~ `a + b", "a ` is not closed"),
        ("y ~ a ~ b", "does not parse"),
        ("y + c ~ a", "left side must be one response"),
        ("~ a", "no response"),
        ("y ~ 1", "offers no terms"),
        ("y ~ a - 1", "has an intercept"),
        ("y ~ 0 + a", "has an intercept"),
        ("y ~ a + 2", "number 2 as a term"),
        ("y ~ 'a'", "in backticks, not in quotes"),
        ("y ~ (a + b)^c", "takes a whole number"),
        ("y ~ a + (a | g)", "random slopes"),
        ("y ~ a + agee", "column 'agee' is not in the data. Did you mean 'age'"),
        ("y ~ . - agee", "column 'agee' is not in the data"),
        ("y ~ log(agee)", "column 'agee' is not in the data"),
        ("yy ~ a", "target column 'yy' is not in the data"),
        ("y ~ y + a", "'y' is both the target and a term"),
        ("y ~ logg(a)", "never run as Python. Did you mean log"),
        ("y ~ s(a)", "use ns or bs"),
        ("y ~ log(a b)", "'b' is out of place"),
        (
            "y ~ log(c)",
            "'log\\(c\\)'.* undefined in \\d+ of the rows, first in row \\d+, where 'c' is -",
        ),
        ("log(start) ~ a", "infinite or undefined.*'start' is 0"),
        ("y ~ log(g)", "column 'g', a factor, stands where numbers are needed"),
        ("y ~ I(g == 'Top')", "'Top' is not among the levels"),
        ("y ~ I(a == 'x')", "numbers are compared with the text 'x'"),
        ("y ~ I(2)", "it is a constant"),
        ("y ~ bs(age, df = 2)", "df must be a whole number from 3"),
        ("y ~ bs(age, df = 1e9)", "df must be a whole number"),
        ("y ~ bs(age, dof = 4)", "the arguments of bs are 'x', 'df', 'knots'"),
        ("y ~ bs(age, knots = 500)", "knots, between 20 and 80"),
        ("y ~ poly(site, 3)", "needs more than 3 distinct values"),
        ("y ~ poly(a, b)", "a column stands where a constant is needed"),
        ("y ~ log(poly(a, 2))", "several columns"),
        ("y ~ factor(a)", "'factor\\(a\\)' cannot be used.* take it out of the formula"),
        ("y ~ factor(site, levels = c(1, 2))", "'10', which is not among its levels"),
        ("y ~ cut(age, 3)", "breaks must be two or more"),
        ("y ~ factor(age) * factor(round(b * 3))", "columns, past the limit of 1,000"),
        ("y ~ I(a * 1e200) * I(b * 1e200)", "overflows"),
        ("poly(y, 2) ~ a", "must be one column"),
        ("y ~ a * offset(c)", "cannot be part of an interaction"),
        ("y ~ a + offset(b, c)", "offset takes one expression"),
        ("y ~ a + strata(g)", "strata"),
        ("Surv(stop) ~ a", "Write Surv\\(time, event\\)"),
        ("Surv(stop, status, type = 'left') ~ a", "interval censoring"),
        ("Surv(stop, status) ~ a + tt(b)", "not supported"),
        ("Surv(stop, status) ~ g + a + strata(g)", "'g' is both the strata and a term"),
        (f"y ~ I({'+'.join(['a'] * 2000)})", "more than 150 operations"),
        (f"y ~ I({'(' * 2000}a{')' * 2000})", "more than 150 operations"),
    ],
    ids=lambda text: text[:30],
)
def test_what_cannot_be_used(formula, said):
    with pytest.raises(st2e.InputError, match=said):
        ranked(TABLE, formula)


def test_a_formula_and_a_target_are_told_apart():
    with pytest.raises(st2e.InputError, match="no target is needed"):
        st2e.rank(TABLE, "y", formula="y ~ a")
    with pytest.raises(st2e.InputError, match="Give a formula as formula"):
        st2e.rank(TABLE, "y ~ a")
    with pytest.raises(st2e.InputTypeError, match="formula must be text"):
        st2e.rank(TABLE, formula=["a"])


PIECES = "a c g y . 1 2 0.5 + - * : ^ / ( ) ( ) , ` ' ~ %in% == ! & log( bs( poly( I( factor( c("
PIECES += " ifelse( cut( mean( scale( relevel( quantile( offset( NA TRUE 'lo' df= { } [ ] is.na("


@given(st.lists(st.sampled_from(PIECES.split()), max_size=8), st.sampled_from(["{}", "I({})"]))
def test_any_text_is_ranked_or_refused(pieces, form):
    try:
        result = ranked(
            TABLE["a", "c", "g", "y"], "y ~ " + form.format(" ".join(pieces)), n_paths=2
        )
    except st2e.InputError:
        return
    assert np.isfinite(result.objective).all()


@given(st.text(min_size=1))
def test_a_name_survives_its_spelling(name):
    assert parse_expression(str(Name(name))) == Name(name)


def test_a_dot_leaves_out_what_cannot_be_used_but_a_name_is_an_error():
    table = TABLE.select("a", "y", day=pl.date(2020, 1, 1) + pl.duration(days=pl.col("age")))
    assert ranked(table, "y ~ .^2").variables == ["a"]
    with pytest.raises(st2e.InputError, match=r"'day' cannot be used.*out of the formula"):
        ranked(table, "y ~ a + day")


def test_a_term_may_not_take_the_name_of_a_ranked_column():
    table = TABLE.select("a", "b", "y", pl.col("c").alias("a:b"), pl.col("age").alias("log(a)"))
    for formula in ("y ~ . + a:b", "y ~ . + log(a)"):
        with pytest.raises(st2e.InputError, match="has the name of a column"):
            ranked(table, formula)
    np.testing.assert_allclose(
        full_fit(table, "y ~ a * b + log(a)").predict(table),
        full_fit(TABLE, "y ~ a * b + log(a)").predict(TABLE),
    )


def test_ties_move_a_knot_off_the_boundary():
    table = TABLE.with_columns(packs=pl.col("c").clip(0.3))
    result = ranked(table, "y ~ bs(packs, df = 5)")
    assert len(result.cautions) >= 1 and "quantiles of the distinct values" in result.cautions[0]
    assert full_fit(table, "y ~ bs(packs, df = 5)").coefficients["coefficient"].null_count() == 0


def test_wide_data():
    x = np.random.default_rng(1).normal(size=(60, 20_000))
    y = 3 * x[:, 7] + 3 * x[:, 0] * x[:, 1] + x[:, 5] / 9
    result = quietly(st2e.rank, x, y, formula="~ . - x5 + x0:x1", n_paths=8, seed=1)
    assert len(result.variables) == 20_000 and set(result.selected) == {"x0", "x1", "x7", "x0:x1"}
    spelled = "~ " + " + ".join(f"x{j}" for j in range(5000))
    assert len(quietly(st2e.rank, x, y, formula=spelled, n_paths=2).variables) == 5000
    for formula in ("~ .^2", "~ .^9", "~ . * .", "~ " + ":".join(f"x{j}" for j in range(40))):
        with pytest.raises(st2e.InputError, match="more than 100,000 interactions"):
            st2e.rank(x, y, formula=formula)


def test_formulaic_loads_only_for_a_formula(tmp_path):
    quietly(st2e.select, TABLE, formula="y ~ log(a) * b", n_paths=4).save(tmp_path / "r.arrow")
    code = f"""
import sys, st2e
st2e.rank(st2e.datasets.diabetes_path(), "y", n_paths=2, kappa=3)
st2e.load({str(tmp_path / "r.arrow")!r}).predict({{"a": [5.0], "b": [-20.0]}})
assert not {{"formulaic", "pandas", "scipy"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
