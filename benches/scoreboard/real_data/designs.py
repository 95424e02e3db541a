"""Designs that each break one assumption. Settings were chosen on TUNING, and never on REPORT."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from ..predictors import Autoregressive, Floats

# Effects in these families are multiplied by this, so that all have about the same power.
_STRENGTH = {
    "binomial": 1.6,
    "ordinal": 1.5,
    "multinomial": 2.0,
    "poisson": 0.7,
    "negbinomial": 0.8,
}


@dataclass(frozen=True)
class Study:
    X: Floats
    y: Any
    beta: Floats
    # What an analyst who knows the design would say, and one who does not.
    declared: dict[str, Any] = field(default_factory=dict)
    undeclared: dict[str, Any] = field(default_factory=dict)
    # Words of the caution that the second should get.
    caution: str | None = None
    # Whether `beta` is what the effects estimate.
    has_slopes: bool = True


def _effects(rng: Generator, p: int, count: int, size: float) -> Floats:
    sizes = size * rng.uniform(0.5, 1.5, count) * rng.choice([-1, 1], count)
    return rng.permutation(np.append(sizes, np.zeros(p - count)))


def outcome(rng: Generator, family: str, link: Floats, other: Floats | float = 0.0) -> Any:
    """`other` is the link of a multinomial model's third class."""
    n = len(link)
    if family == "cox":
        time, censored = rng.exponential(np.exp(-link)), rng.exponential(3, n)
        return np.minimum(time, censored), time < censored
    draw = {
        "gaussian": lambda: link + rng.standard_normal(n),
        "binomial": lambda: link + rng.logistic(size=n) > 0,
        "poisson": lambda: rng.poisson(np.exp(link)),
        "negbinomial": lambda: rng.poisson(np.exp(link + 0.5) * rng.gamma(2, 0.5, n)),
        "ordinal": lambda: np.digitize(link + rng.logistic(size=n), [-1.5, 0, 1.5]),
        "multinomial": lambda: np.argmax(
            np.array([0 * link, link, other + 0 * link]) + rng.gumbel(size=(3, n)), 0
        ),
    }
    return draw[family]()


def textbook(
    rng: Generator, family: str = "gaussian", is_sorted: bool = False, **declared: Any
) -> Study:
    X, beta = (
        Autoregressive(0.4)(rng, 400, 40),
        _STRENGTH.get(family, 1) * _effects(rng, 40, 5, 0.25),
    )
    y = outcome(rng, family, X @ beta)
    if is_sorted:
        order = np.argsort(y[0] if family == "cox" else y, kind="stable")
        X, y = X[order], tuple(part[order] for part in y) if family == "cox" else y[order]
    return Study(X, y, beta, {"family": family, **declared}, {"family": family})


def noisy(rng: Generator, noise: str) -> Study:
    n, p = (200, 300) if noise == "heavy" else (400, 40)
    X, beta = (
        Autoregressive(0.4)(rng, n, p),
        _effects(rng, p, 5, 0.45 if noise == "heavy" else 0.25),
    )
    errors = rng.standard_normal(n)
    if noise in ("heavy", "uneven"):
        X = np.exp(X * (1.2 if noise == "heavy" else 0.8))
        X = (X - X.mean(axis=0)) / X.std(axis=0)
    if noise == "heavy":
        errors = 0.7 * rng.standard_t(2.5, n)
    elif noise == "uneven":
        spread = 0.3 + np.abs(X[:, np.flatnonzero(beta == 0)[::12]]).sum(axis=1) ** 1.3
        errors *= spread / np.sqrt(np.mean(spread**2))
    elif noise == "skewed":
        errors = rng.lognormal(0, 1, n) / 1.5
    else:
        errors[rng.choice(n, n // 100, replace=False)] += rng.choice([-25, 25], n // 100)
    return Study(X, X @ beta + errors, beta, caution="robust model")


def overdispersed(rng: Generator, family: str) -> Study:
    X, beta = Autoregressive(0.4)(rng, 400, 40), _effects(rng, 40, 5, 0.2)
    y, given = rng.poisson(np.exp(1.5 + X @ beta) * rng.gamma(2, 0.5, 400)), {"family": family}
    if family == "binomial":
        mean, given["weights"] = 1 / (1 + np.exp(-X @ beta)), rng.integers(10, 40, 400)
        y = rng.binomial(given["weights"], rng.beta(8 * mean, 8 * (1 - mean))) / given["weights"]
    return Study(X, y, beta, given, given, "robust model")


def clustered(
    rng: Generator,
    family: str = "gaussian",
    count: int = 60,
    size: int = 8,
    *,
    unequal: bool = False,
    slopes: float = 0.0,
    shuffled: bool = False,
) -> Study:
    """Half of the columns, and two of the five signals, are constant within clusters."""
    sizes = np.ceil(size * rng.lognormal(-0.7, 1.1, count)).astype(int) if unequal else size
    cluster, strength = np.repeat(np.arange(count), sizes), _STRENGTH.get(family, 1)
    cluster = rng.permutation(cluster) if shuffled else cluster
    columns = Autoregressive(0.4)
    X = np.hstack([columns(rng, count, 20)[cluster], columns(rng, len(cluster), 20)])
    beta = strength * np.append(_effects(rng, 20, 2, 0.5), _effects(rng, 20, 3, 0.25))
    own, other = 0.8 * strength * rng.standard_normal((2, count))[:, cluster]
    own = own + slopes * (X[:, 20:25] * rng.standard_normal((count, 5))[cluster]).sum(axis=1)
    y = outcome(rng, family, X @ beta + own, other)
    return Study(X, y, beta, {"family": family, "cluster": cluster}, {"family": family}, "cluster")


def series(rng: Generator, rho: float = 0.9, count: int = 1) -> Study:
    n = 400 // count
    X = np.vstack([Autoregressive(rho)(rng, 40, n).T for _ in range(count)])
    beta, errors = _effects(rng, 40, 5, 0.4), Autoregressive(rho)(rng, count, n)
    declared: dict[str, Any] = {"serial": np.tile(np.arange(n), count)}
    if count > 1:
        errors, declared["cluster"] = errors + rng.standard_normal((count, 1)), np.arange(400) // n
    return Study(
        X, X @ beta + errors.ravel(), beta, declared, {}, "serial" if count == 1 else "cluster"
    )


def survey(rng: Generator, family: str = "gaussian", n: int = 1200, kind: str = "plain") -> Study:
    X, beta = Autoregressive(0.4)(rng, n, 40), _STRENGTH.get(family, 1) * _effects(rng, 40, 5, 0.25)
    weights, declared, own = rng.lognormal(0, 1, n), {"family": family}, 0.0
    if kind == "related":
        weights = np.exp(0.6 * rng.standard_normal(n) + 0.6 * X[:, 3] + 0.6 * X[:, 20])
    elif kind == "units":
        declared["cluster"] = unit = np.arange(n) // 20
        X[:, :10] = Autoregressive(0.4)(rng, n // 20, 10)[unit]
        own, of_unit = 0.5 * rng.standard_normal((2, n // 20))[:, unit]
        weights = np.sqrt(weights) * np.exp(of_unit)
    y = outcome(rng, family, X @ beta + own)
    undeclared = {"family": family, "weights": weights}
    declared["sampling_weights"] = weights
    # A survey's effects are those of the whole population, which differ on a curved link.
    has_slopes = kind != "units" or family == "gaussian"
    return Study(X, y, beta, declared, undeclared, "sampling_weights", has_slopes)


def curved(rng: Generator, shape: str, family: str = "gaussian", p: int = 30) -> Study:
    X, beta = Autoregressive(0.6 if shape == "log" else 0.4)(rng, 600, p), _effects(rng, p, 5, 1)
    a, b, c, d, e = X[:, beta != 0].T
    link = 0.4 * (a + b**2 + e) + 0.8 * np.abs(c) + 0.6 * np.sin(2.5 * d)
    if shape == "log":
        X, link = np.exp(0.7 * X), X @ np.sign(beta)
    y = outcome(rng, family, _STRENGTH.get(family, 1) * (link - link.mean()))
    return Study(
        X, y, beta, {"family": family, "curves": True}, {"family": family}, "curved", False
    )


def related(
    rng: Generator,
    signals: int = 0,
    families: int = 150,
    size: int = 4,
    p: int = 2000,
    by_pedigree: bool = False,
) -> Study:
    """Siblings' genotypes. Half of the noise is inherited through variants that are not typed."""

    def siblings(count: int) -> Floats:
        frequency = rng.uniform(0.1, 0.5, count)
        parents = rng.random((2, 2, families, 1, count)) < frequency
        is_first = rng.random((2, families, size, count)) < 0.5
        dosage = np.where(is_first, parents[0], parents[1]).sum(axis=0).reshape(-1, count)
        return (dosage - 2 * frequency) / np.sqrt(2 * frequency * (1 - frequency))

    X, beta = siblings(p), _effects(rng, p, signals, 0.3)
    inherited = siblings(500) @ rng.standard_normal(500) / np.sqrt(500)
    y = X @ beta + inherited + rng.standard_normal(len(X))
    pedigree = np.kron(np.eye(families), (1 + np.eye(size)) / 2)
    # Or else the plain model would be cautioned for its neighbouring rows.
    order = rng.permutation(len(y))
    declared = {"background": pedigree[np.ix_(order, order)] if by_pedigree else True}
    return Study(X[order], y[order], beta, declared, {}, "background")


def batches(rng: Generator, n: int = 200, p: int = 1000) -> Study:
    """Three hidden factors move the target and every column."""
    hidden, beta = rng.standard_normal((n, 3)), _effects(rng, p, 5, 0.45)
    X = 0.6 * hidden @ rng.standard_normal((3, p)) + rng.standard_normal((n, p))
    y = X @ beta + hidden @ [0.8, 0.8, -0.8] + rng.standard_normal(n)
    return Study(X, y, beta, {"background": True}, {}, "background")


Maker = Callable[[Generator], Study]
TUNING: dict[str, Maker] = {
    "textbook": textbook,
    "outliers": partial(noisy, noise="outliers"),
    "uneven": partial(noisy, noise="uneven"),
    "heavy-tails": partial(noisy, noise="heavy"),
    "clusters": clustered,
    "clusters-logistic": partial(clustered, family="binomial", count=80, size=10),
    "pairs-logistic": partial(clustered, family="binomial", count=400, size=2),
    "pairs-cox": partial(clustered, family="cox", count=300, size=2),
    "random-slopes": partial(clustered, slopes=0.4),
    "series": series,
    "survey": partial(survey, n=600),
    "survey-related": partial(survey, kind="related"),
    "textbook-curves": partial(textbook, curves=True),
    "logarithms": partial(curved, shape="log"),
    "bends": partial(curved, shape="bends"),
    "siblings-of-six": partial(related, signals=4, families=60, size=6, p=1000),
    "batches-narrow": partial(batches, n=300, p=300),
    "textbook-background": partial(textbook, background=True),
}
REPORT: dict[str, Maker] = {
    "skewed-noise": partial(noisy, noise="skewed"),
    **{f"overdispersed-{k}": partial(overdispersed, family=k) for k in ("poisson", "binomial")},
    **{
        f"clusters-{family}": partial(clustered, family=family, shuffled=family == "ordinal")
        for family in ("poisson", "negbinomial", "ordinal", "multinomial", "cox")
    },
    "unequal-clusters": partial(clustered, unequal=True),
    "twenty-clusters": partial(clustered, count=20, size=20),
    "eight-clusters": partial(clustered, count=8, size=50),
    "panel": partial(series, rho=0.7, count=40),
    **{f"survey-{k}": partial(survey, family=k) for k in ("binomial", "poisson", "cox")},
    "survey-units": partial(survey, kind="units"),
    **{f"bends-{k}": partial(curved, shape="bends", family=k) for k in ("binomial", "cox")},
    "bends-wide": partial(curved, shape="bends", p=500),
    "siblings": partial(related, signals=5),
    "siblings-pedigree": partial(related, signals=5, by_pedigree=True),
    "batches": batches,
    "sorted": partial(textbook, is_sorted=True),
    **{f"sorted-{k}": partial(textbook, family=k, is_sorted=True) for k in ("binomial", "cox")},
    "textbook-poisson": partial(textbook, family="poisson"),
}
# With no signal at all.
NULL: dict[str, Maker] = {
    "150-families": related,
    "150-families-pedigree": partial(related, by_pedigree=True),
}
DESIGNS, SETS = TUNING | REPORT | NULL, {"tuning": TUNING, "report": REPORT}


def draw(name: str, seed: int) -> Study:
    return DESIGNS[name](np.random.default_rng([zlib.crc32(name.encode()), seed]))
