"""Names, criteria, coefficients and predictions are R's."""

import numpy as np
import polars as pl
import pytest
from formulas.trial import full_fit, quietly, ranked, trial

import st2e
from st2e._formula.functions import FUNCTIONS
from st2e._formula.parse import parse_formula

TABLE, NEW = trial(), trial(30, seed=2).with_columns(pl.col("age") * 1.3 - 12)
TERMS = [
    "a * b + g * h",
    "b:a + a + c + b",
    "(a + g + h)^3 - a:g:h",
    "(a + b) * (g + c) - b:c",
    "(a + b + c)^2 + I(a^2)",
    "g * h * a",
    "bs(age, df=5) * h + log(`dose mg`+1)",
    "bs(age, knots=c(40,60), degree=2) + poly(a,3):g + g + poly(a,3)",
    "splines::ns(age, 4) + ns(a, knots = c(4.5, 5), Boundary.knots = c(3, 7)) + poly(c, 2, raw=T)",
    "`dose mg` * factor(site) + sqrt(age)/c + c",
    "I(a>5 & !(c< -.50)) + I(g=='top') * scale(b) + I(-a^2/2*c) + pmin(age, 6e1) + I(age%%7)",
    "relevel(factor(g), ref='mid') * c + cut(age, c(0, 40, 65, Inf)) + ifelse(c > 0, log(a), 1e5)",
    "I(site %in% c(1, 10)) + log(a, base = 2) + abs(c):a + abs(c) + a + offset(b/10)",
    "scale(a, center = 1, scale = 2) + I(scale(b, 0, 1)) + scale(c, center = T, scale = F)",
    "scale(age, center = 40)",
    "relevel(factor(g), 3) + relevel(factor(site), 3) + round(age/20, 1)",
    ". - count - failures - start - stop - status + a:g",
]
FORMULAS = [f"y ~ {terms}" for terms in TERMS] + ["log(y) ~ a * g", "I(y - c) ~ c * b"]


@pytest.fixture(scope="module")
def in_r(rscript, tmp_path_factory):
    """Run calls on the table `d`, and return each one's values as text."""
    folder = tmp_path_factory.mktemp("tables")
    TABLE.write_csv(folder / "d.csv")
    NEW.write_csv(folder / "new.csv")

    def run(calls):
        lines = ["library(splines); library(survival); options(digits = 15)"]
        for name in ("d", "new"):
            lines += [f"{name} <- read.csv('{folder.as_posix()}/{name}.csv', check.names = FALSE)"]
        lines += [f"cat({call}, sep = '\\t'); cat('\\n')" for call in calls]
        return [line.split("\t") for line in rscript("\n".join(lines)).splitlines()]

    return run


@pytest.fixture(scope="module")
def linear_models(in_r):
    parts = ("labels(terms({}))", "names(coef({}))", "coef({})", "predict({}, new)")
    answers = iter(in_r([part.format(f"lm({one}, d)") for one in FORMULAS for part in parts]))
    return {formula: [next(answers) for _ in parts] for formula in FORMULAS}


def unquoted(names):
    return ["dose mg" if name == "`dose mg`" else name for name in names]


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_full_model_is_that_of_lm(linear_models, formula):
    labels, names, coefficients, predictions = linear_models[formula]
    assert ranked(TABLE, formula).variables == unquoted(labels)
    fit = full_fit(TABLE, formula)
    assert fit.coefficients["term"].to_list() == unquoted(names)
    expected = np.array(coefficients, dtype=float)
    np.testing.assert_allclose(fit.coefficients["coefficient"], expected, rtol=1e-6, atol=1e-11)
    expected = np.array(predictions, dtype=float)
    np.testing.assert_allclose(quietly(fit.predict, NEW), expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("formula", "keywords", "model"),
    [
        ("y ~ (a + b + g + h)^3 + bs(age, df = 4)", {}, "lm(y ~ {}, d)"),
        ("y ~ a * b + bs(age, df = 4) + age + c + poly(c, 2)", {}, "lm(y ~ {}, d)"),
        ("y ~ (a + b + g + h)^2", {"preset": "sparse"}, "lm(y ~ {}, d)"),
        (
            "y ~ a * b * g + offset(c) + offset(log(age))",
            {"weights": "exposure", "include": ["a:g"]},
            "lm(y ~ a * g + offset(c) + offset(log(age)) + {}, d, weights = exposure)",
        ),
        (
            "count ~ a * (b + g) + offset(log(exposure))",
            {"family": "poisson"},
            "glm(count ~ offset(log(exposure)) + {}, poisson, d)",
        ),
        ("I(y > 9) ~ a * (b + g)", {}, "glm(I(y > 9) ~ {}, binomial, d)"),
        (
            "cbind(count, failures) ~ a * (b + g)",
            {},
            "glm(cbind(count, failures) ~ {}, binomial, d)",
        ),
        ("I(y > 9) ~ a * b + age + ns(age, 3)", {}, "glm(I(y > 9) ~ {}, binomial, d)"),
        ("Surv(stop, status) ~ a * (b + g)", {}, "coxph(Surv(stop, status) ~ {}, d)"),
        (
            "Surv(start, stop, event = status == 2) ~ a * (b + g) + strata(h, site)",
            {},
            "coxph(Surv(start, stop, status == 2) ~ strata(h, site) + {}, d)",
        ),
    ],
)
def test_each_paths_objective_is_rs_aic(in_r, formula, keywords, model):
    result = ranked(TABLE, formula, criterion="aic", kappa=30, **keywords)
    names = np.array(result.variables)
    models = [model.format(" + ".join(["1", *names[path > 0]])) for path in result.paths]
    assert any(":" in one for one in models)
    (expected,) = in_r([", ".join(f"AIC({one})" for one in models)])
    np.testing.assert_allclose(result.objective, np.array(expected, dtype=float), rtol=1e-7)


def test_an_empty_cell_costs_no_parameter(in_r):
    table = TABLE.filter((pl.col("g") != "lo") | (pl.col("h") != "m"))
    with pytest.warns(st2e.St2eWarning, match="singular.*left out: 'gtop:hm'"):
        search = st2e.stepwise(table, formula="y ~ g * h", direction="backward")
    (expected,) = in_r(["AIC(lm(y ~ g * h, d, g != 'lo' | h != 'm'))"])
    assert search.start == pytest.approx(float(expected[0]), rel=1e-9)


def test_backward_elimination_is_that_of_step(in_r):
    formula = "y ~ (a + b + c + g + h)^2"
    search = st2e.stepwise(TABLE, formula=formula, direction="backward")
    (expected,) = in_r([f"labels(terms(step(lm({formula}, d), trace = 0)))"])
    assert search.selected == expected


def test_operators_bind_as_in_r(in_r):
    rng, signs = np.random.default_rng(1), ["+", "*", ":", "/", "%in%"]
    sides = [
        "a " + " ".join(f"{sign} {name}" for sign, name in zip(some, "bcde", strict=True))
        for some in rng.choice(signs, (150, 4))
    ]
    for side, labels in zip(sides, in_r([f"labels(terms(~ {s}))" for s in sides]), strict=True):
        terms = parse_formula(f"~ {side}").expand([], lambda name: ord(str(name)))
        assert {":".join(map(chr, term)) for term in terms} == set(labels), side


@pytest.mark.parametrize("digits", [-1, 0, 1, 2, 3, 14])
def test_halves_are_rounded_as_in_r(in_r, digits):
    values = np.arange(-2000, 2000) * 5 / 10.0 ** min(digits + 1, 4)
    halves = f"-2000:1999 * 5 / 10^{min(digits + 1, 4)}"
    (expected,) = in_r([f"sprintf('%.17g', round({halves}, {digits}))"])
    rounded = FUNCTIONS["round"](values, digits)
    np.testing.assert_array_equal(rounded, np.array(expected, dtype=float))


def test_a_number_that_is_both_a_level_and_a_position():
    table, formula = TABLE.with_columns(k=pl.col("site") % 10), "y ~ relevel(factor(k), 2)"
    assert "level '2'. R would count the levels, and take '1'" in ranked(table, formula).cautions[0]
    assert [term[-1] for term in full_fit(table, formula).coefficients["term"][1:]] == ["0", "1"]


@pytest.mark.parametrize("term", ["a^2", "a**2", "a:a", "a * a", "(a)^2"])
def test_a_power_that_crosses_gets_a_caution(term):
    assert "write I(a^2)" in ranked(TABLE, f"y ~ a + b + {term}").cautions[0]
    assert "I(" not in str(ranked(TABLE, "y ~ (a + b)^2 + a * (a + c)").cautions)
