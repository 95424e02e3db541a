"""Seeded studies whose rows are not independent, for every family."""

import warnings

import numpy as np
import polars as pl

import st2e

FAMILIES = ["gaussian", "binomial", "poisson", "negbinomial", "ordinal", "multinomial", "cox"]
QUICK = {"n_paths": 4, "chain_length": 32, "seed": 1}


def outcome(rng, family, link):
    """The target's columns."""
    n = len(link)
    if family == "cox":
        time, censored = rng.exponential(np.exp(-link)), rng.exponential(3, n)
        return {"y": np.minimum(time, censored), "event": time < censored}
    if family == "multinomial":
        return {"y": np.argmax(np.outer([0, 1, -1], link) + rng.gumbel(size=(3, n)), axis=0)}
    if family in ("poisson", "negbinomial"):
        extra = rng.gamma(3, 1 / 3, n) if family == "negbinomial" else 1
        return {"y": rng.poisson(extra * np.exp(0.5 + 0.6 * link))}
    if family == "gaussian":
        return {"y": link + rng.normal(size=n)}
    return {"y": np.digitize(link + rng.logistic(size=n), [0] if family == "binomial" else [-1, 1])}


def clustered(family, seed=0, count=40, size=12, idle=8):
    """`a` varies within clusters and `b` between them. So do the idle u0, u1, ..."""
    rng = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(count), size)
    own, b, *others = rng.normal(size=(2 + idle, count))[:, cluster]
    a = rng.normal(size=len(cluster))
    columns = {"id": cluster, "a": a, "b": b, **{f"u{j}": one for j, one in enumerate(others)}}
    return pl.DataFrame(columns | outcome(rng, family, 0.7 * a + 1.2 * b + 1.2 * own))


def target(family):
    return ("y", "event") if family == "cox" else "y"


def quietly(function, *args, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", st2e.St2eWarning)
        return function(*args, **keywords)


def select(table, family="gaussian", **keywords):
    return quietly(st2e.select, table, target(family), family=family, **QUICK | keywords)


def said(result, words):
    return " ".join(message for message in result.cautions if words in message)
