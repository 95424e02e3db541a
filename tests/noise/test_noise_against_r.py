"""Variances, effects and intervals against lme4, nlme, MASS, survey and survival, on their data."""

import json

import numpy as np
import polars as pl
import pytest
from noise.drawn import quietly

import st2e

# For each: R code that makes `d`, `fit` and any `noise`; our formula and keywords; and how far the
# noise may be off, as a share.
CASES = {
    "lmer": (
        "d <- sleepstudy; fit <- lmer(Reaction ~ Days + (1 | Subject), d)\n"
        "noise <- c(cluster_variance = VarCorr(fit)$Subject[1], residual_variance = sigma(fit)^2)",
        "Reaction ~ Days",
        {"cluster": "Subject", "robust": False},
        0.01,
    ),
    "lmer with weights and unequal clusters": (
        "d <- transform(as.data.frame(ChickWeight), w = 1 / (1 + Time))\n"
        "fit <- lmer(log(weight) ~ Time + Diet + (1 | Chick), d, weights = w)\n"
        "noise <- c(cluster_variance = VarCorr(fit)$Chick[1])",
        "log(weight) ~ Time + Diet",
        {"cluster": "Chick", "weights": "w", "factors": ["Diet"], "robust": False},
        0.01,
    ),
    "glmer, counts of trials": (
        "d <- cbpp; fit <- glmer(\n"
        "  cbind(incidence, size - incidence) ~ period + (1 | herd), d, binomial, nAGQ = 9)\n"
        "noise <- c(cluster_variance = VarCorr(fit)$herd[1])",
        "cbind(incidence, size - incidence) ~ period",
        {"cluster": "herd", "factors": ["period"]},
        0.02,
    ),
    "glmer, small binary clusters": (
        "d <- transform(bacteria, y = y == 'y', drug = +(trt != 'placebo'))\n"
        "fit <- glmer(y ~ drug + week + (1 | ID), d, binomial, nAGQ = 9)\n"
        "noise <- c(cluster_variance = VarCorr(fit)$ID[1])",
        "y ~ drug + week + cluster(ID)",
        {},
        0.03,
    ),
    "glmer, Poisson with an offset": (
        "d <- epil\n"
        "fit <- glmer(y ~ lage + V4 + offset(lbase) + (1 | subject), d, poisson, nAGQ = 9)\n"
        "noise <- c(cluster_variance = VarCorr(fit)$subject[1])",
        "y ~ lage + V4 + offset(lbase)",
        {"cluster": "subject", "family": "poisson", "robust": False},
        0.02,
    ),
    "frailty, pairs": (
        "d <- retinopathy\n"
        "fit <- coxph(Surv(futime, status) ~ trt + risk + frailty(id, dist = 'gaussian'), d)\n"
        "noise <- c(cluster_variance = fit$history[[1]]$theta)",
        "Surv(futime, status) ~ trt + risk + frailty(id)",
        {},
        0.15,
    ),
    "frailty, recurrent events": (
        "d <- cgd\n"
        "fit <- coxph(Surv(tstart, tstop, status) ~ treat + age + frailty.gaussian(id), d)\n"
        "noise <- c(cluster_variance = fit$history[[1]]$theta)",
        "Surv(tstart, tstop, status) ~ treat + age",
        {"cluster": "id"},
        0.15,
    ),
    "gls": (
        "d <- data.frame(level = c(LakeHuron), year = c(time(LakeHuron)))\n"
        "fit <- gls(level ~ year, d, corAR1()); d <- d[order(sin(d$year)), ]\n"
        "noise <- c(autocorrelation = unname(coef(fit$modelStruct$corStruct, FALSE)))",
        "level ~ year",
        {"serial": "year"},
        0.005,
    ),
    "lme with AR(1) errors": (
        "d <- transform(as.data.frame(Ovary), s = sin(2 * pi * Time), k = cos(2 * pi * Time))\n"
        "fit <- lme(follicles ~ s + k, d, ~ 1 | Mare, corAR1())\n"
        "noise <- c(autocorrelation = unname(coef(fit$modelStruct$corStruct, FALSE)),\n"
        "           cluster_variance = as.numeric(VarCorr(fit)[1, 1]))",
        "follicles ~ s + k",
        {"cluster": "Mare", "serial": "Time"},
        0.01,
    ),
    "rlm": (
        "set.seed(1); d <- data.frame(a = rnorm(400), b = runif(400))\n"
        "d$y <- d$a + 2 * d$b + rt(400, 2); fit <- rlm(y ~ a + b, d)",
        "y ~ a + b",
        {},
        0,
    ),
    "quasipoisson": (
        "d <- quine; fit <- glm(Days ~ Eth + Sex, quasipoisson, d)\n"
        "noise <- c(dispersion = summary(fit)$dispersion)",
        "Days ~ Eth + Sex",
        {"family": "poisson"},
        0.01,
    ),
    "svyglm, NHANES": (
        "data(nhanes); d <- transform(nhanes, race = factor(race))\n"
        "fit <- svyglm(HI_CHOL ~ race + agecat + RIAGENDR, family = quasibinomial,\n"
        "  svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE, data = d))",
        "HI_CHOL ~ race + agecat + RIAGENDR",
        {
            "cluster": "SDMVPSU",
            "strata": "SDMVSTRA",
            "sampling_weights": "WTMEC2YR",
            "factors": ["race"],
        },
        0,
    ),
    "svyglm, stratified": (
        "data(api); d <- apistrat; fit <- svyglm(api00 ~ ell + meals,\n"
        "  svydesign(~1, strata = ~stype, weights = ~pw, data = d))",
        "api00 ~ ell + meals",
        {"strata": "stype", "sampling_weights": "pw", "robust": False},
        0,
    ),
    "svycoxph": (
        "d <- transform(rats, w = 1 + (litter %% 3) + 2 * rx, late = +(litter > 50))\n"
        "design <- svydesign(~litter, weights = ~w, data = d)\n"
        "fit <- svycoxph(Surv(time, status) ~ rx + late, design)",
        "Surv(time, status) ~ rx + late",
        {"cluster": "litter", "sampling_weights": "w"},
        0,
    ),
}


@pytest.fixture(scope="module")
def in_r(rscript, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fits")
    lines = ["for (p in c('lme4', 'nlme', 'MASS', 'survey')) library(p, character.only = TRUE)"]
    for number, (code, *_) in enumerate(CASES.values()):
        lines += [
            f"noise <- NULL; {code}",
            "b <- if (inherits(fit, c('merMod', 'lme'))) fixef(fit) else coef(fit)",
            "slopes <- names(b) != '(Intercept)'; se <- sqrt(diag(as.matrix(vcov(fit))))",
            f"write.csv(d, '{folder.as_posix()}/{number}.csv', row.names = FALSE)",
            "found <- list(b = I(b[slopes]), se = I(se[slopes]), noise = as.list(noise))",
            f"jsonlite::write_json(found, '{folder.as_posix()}/{number}.json', digits = NA)",
        ]
    rscript("\n".join(lines))
    return folder


@pytest.mark.xdist_group("noise in R")
@pytest.mark.parametrize("case", CASES)
def test_the_fit_is_that_of_r(in_r, case):
    number, (_, formula, keywords, slack) = list(CASES).index(case), CASES[case]
    expected = json.loads((in_r / f"{number}.json").read_text())
    table = pl.read_csv(in_r / f"{number}.csv", null_values="NA", infer_schema_length=None)
    table = table.with_columns(idle=np.random.default_rng(1).normal(size=table.height))
    terms = [term for term in formula.partition(" ~ ")[2].split(" + ") if "(" not in term]
    # The prior leaves the idle column out, so that the model is R's.
    given = {"include": terms, "expected_signals": 1e-6, "chain_length": 32, "seed": 1}
    result = quietly(st2e.select, table, formula=f"{formula} + idle", **given, **keywords)

    for name, (value,) in dict(expected["noise"]).items():
        assert result.noise[name] == pytest.approx(value, rel=slack)
    effects, errors = result.effects, np.array(expected["se"])
    refitted = quietly(result.refit).coefficients.drop_nulls("variable")["coefficient"]
    for estimates in (effects["estimate"], refitted):
        np.testing.assert_array_less(np.abs(estimates.to_numpy() - expected["b"]), 0.25 * errors)
    widths = (effects["high"] - effects["low"]).to_numpy() / (2 * 1.96 * errors)
    # Ours also allow for the error in the variance, so they are a little wider.
    assert widths.min() > 0.9 and widths.max() < 1.25
