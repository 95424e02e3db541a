"""Writes this folder. Run it here, with st2e and its R package at commit cd88472 and
ST2E_SIMD=scalar.

It holds for `select` what the folder above holds for the first release's methods. The files
record what that version did, so never write them with a later one.
"""

import pickle
import runpy
import subprocess
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl

import st2e

first = SimpleNamespace(**runpy.run_path("../write.py"))

TARGETS = ["y", "case", "count", "spread", "grade", "kind", "time", "event", "w", "exposure"]
WIDE = {"data": "../wide.csv", "chain_length": 256}
RUNS = {
    "gaussian": {"include": ["age"], "weights": "w", "groups": {"pair": ["x3", "x4"]}},
    "binomial": {"target": "case", "fdr": 0.1},
    "poisson": {"target": "count", "family": "poisson", "offset": "exposure"},
    "negbinomial": {"target": "spread", "family": "negbinomial", "expected_signals": 2},
    "ordinal": {"target": "grade", "family": "ordinal"},
    "multinomial": {"target": "kind", "family": "multinomial"},
    "cox": {"target": ["time", "event"], "strata": "site"},
    "formula": {"formula": "~ (x0 + x1 + site)^2 + ns(x2, 3) + log(age)"},
    "formula-binomial": {"target": "case", "formula": "~ x0 * x1 + poly(x2, 2)"},
    "wide": WIDE,
    "tall": {"data": "tall.csv", "target": "case"},
    "shard": {"n_paths": 4, "shard": [2, 2]},
}


def write_data():
    rng, n = np.random.default_rng(0), 120
    x, site = rng.normal(size=(n, 5)).round(1), rng.choice(["north", "south", "west"], n)
    eta = x[:, 0] - 0.7 * x[:, 1] + 0.3 * x[:, 2] + 0.8 * (site == "west")
    latent = eta + rng.logistic(size=n)
    trial = {f"x{j}": x[:, j] for j in range(5)} | {
        "age": rng.integers(30, 70, n),
        "site": site,
        "y": (eta + 0.3 * x[:, 0] * x[:, 1] + rng.normal(size=n)).round(2),
        "case": np.where(latent > 0, "yes", "no"),
        "count": rng.poisson(np.exp(eta / 2)),
        "spread": rng.poisson(np.exp(1 + eta / 2) * rng.gamma(3, 1 / 3, n)),
        "grade": np.digitize(latent, [-1, 1]),
        "kind": np.array(["a", "b", "c"])[np.digitize(latent, [-1, 1])],
        "time": np.ceil(10 * rng.exponential(np.exp(-eta / 2))),
        "event": (rng.random(n) < 0.8).astype(int),
        "w": rng.integers(1, 4, n),
        "exposure": rng.normal(0, 0.2, n).round(2),
    }
    pl.DataFrame(trial).write_csv("trial.csv")
    pl.DataFrame(trial).head(6).write_csv("new.csv")
    x = rng.integers(3, size=(2000, 4))
    case = (x - 1) @ [0.4, 0.15, 0, 0] > rng.logistic(size=2000)
    pl.DataFrame(x, list("abcd")).with_columns(case=case.astype(int)).write_csv("tall.csv")


def completed(given):
    run = {"function": "select", "data": "trial.csv", "target": "y", "n_paths": 2, "seed": 5}
    run |= {"chain_length": 512} | given
    if run["data"] == "trial.csv" and "formula" not in run:
        used = [*np.atleast_1d(run["target"]), run.get("weights"), run.get("offset")]
        run["exclude"] = [name for name in TARGETS if name not in used]
    return run


def write_pickles(runs):
    trial = pl.read_csv("trial.csv")
    families = [name for name in runs if name not in ("wide", "tall", "shard")]
    results = {name: first.call(runs[name]) for name in families}
    selector = st2e.ST2ESelector(2, method="select", random_state=5)
    objects = {f"refit-{name}": result.refit() for name, result in results.items()} | {
        "ranking": results["formula"].select(top=3),
        "refit": results["gaussian"].select(top=2).refit(),
        "selector": selector.fit(trial.drop(TARGETS), trial["y"]),
        "tuning": st2e.tune(trial.drop(TARGETS), trial["y"], kappa=[2, 8], seed=5),
        "stepwise": st2e.stepwise(trial.drop(TARGETS), trial["y"]),
    }
    expected = {name: {"printout": repr(value)} for name, value in objects.items()}
    for name, value in objects.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))
        if name.startswith(("refit", "ranking")):
            expected[name]["predictions"] = np.asarray(value.predict("new.csv")).tolist()
    expected["selector"]["support"] = selector.support_.tolist()
    expected["selector"]["importances"] = selector.feature_importances_.tolist()
    first.write_json("pickles.json", expected)
    predictions = {name: np.asarray(r.predict("new.csv")).tolist() for name, r in results.items()}
    first.write_json("predictions.json", predictions)
    return objects


def write_r_fits():
    """Each fit is saved with the coefficients and predictions that it gave."""
    code = """
        library(survival)
        d <- read.csv("trial.csv")
        calls <- list(
          gaussian = y ~ x0 * x1 + splines::ns(x2, 2), binomial = factor(case) ~ x0 + site,
          poisson = count ~ x0 + x1 + offset(exposure), negbinomial = spread ~ x0 + x1,
          ordinal = ordered(grade) ~ x0 + x1, multinomial = factor(kind) ~ x0 + x1,
          cox = Surv(time, event) ~ x0 + x1 + strata(site))
        saved <- lapply(setNames(nm = names(calls)), function(family) {
          formula <- calls[[family]]
          environment(formula) <- globalenv()
          fit <- st2e::select_st2e(formula, d, family = family, n_paths = 2, seed = 5)
          list(fit = fit, coef = coef(fit), predicted = predict(fit, head(d)))
        })
        saveRDS(saved, "fits.rds", compress = "xz")"""
    subprocess.run(["Rscript", "-e", code], check=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", st2e.St2eWarning)
    write_data()
    runs = {name: completed(given) for name, given in RUNS.items()}
    first.write_json("runs.json", runs)
    for name, run in runs.items():
        first.call(run).save(f"{name}.arrow")
        first.write_checkpoint(run, Path(f"{name}.ckpt"))
    first.call(runs["shard"], shard=(1, 2)).save("shard-first.arrow")
    first.write_interface(write_pickles(runs))
    write_r_fits()
