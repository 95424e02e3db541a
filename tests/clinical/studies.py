"""Small simulated studies."""

import numpy as np
import polars as pl

TARGETS = {"gaussian": "y", "binomial": "y", "cox": ("time", "event")}


def with_target(columns, link, family, rng):
    if family == "cox":
        time, end = rng.exponential(np.exp(-link)), rng.exponential(2, len(link))
        target = {"time": np.minimum(time, end), "event": (time <= end) * 1}
    elif family == "binomial":
        target = {"y": (rng.logistic(size=len(link)) < link) * 1}
    else:
        target = {"y": link + rng.normal(size=len(link))}
    return pl.DataFrame(columns | target, nan_to_null=True)


def incomplete(family="gaussian", rows=300, seed=1):
    """a and g matter. a is missing more often where its stand-in b is high."""
    rng = np.random.default_rng(seed)
    a, b, c = rng.normal(size=(3, rows))
    b, g = 0.7 * (a + b), rng.choice(["p", "q", "r"], rows)
    link = a + 1.5 * (g == "q")
    a = np.where(rng.logistic(size=rows) < b - 1, np.nan, a)
    g = [None if rng.random() < 0.2 else str(level) for level in g]
    return with_target({"a": a, "b": b, "c": c, "g": g}, link, family, rng)


def confounded(family="gaussian", rows=300, width=20, seed=1, binary=False):
    """The exposure a has no effect. x0 to x4 predict it strongly, and the target weakly."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(width, rows))
    a = 0.8 * x[:5].sum(axis=0) + rng.normal(size=rows)
    columns = {"a": (a > 0) * 1 if binary else a} | {f"x{j}": x[j] for j in range(width)}
    return with_target(columns, 0.2 * x[:5].sum(axis=0) + x[5], family, rng)
