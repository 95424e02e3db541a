"""Random designs that are hard to sample, although the model holds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]
FAMILIES = ("gaussian", "binomial", "poisson", "cox")
# The first so many variables are the awkward ones. Any others are noise.
PLANTED = 6


@dataclass(frozen=True)
class Awkward:
    kinds: tuple[str, ...]
    family: str
    X: Floats
    # The columns of X that hold a factor's codes.
    factors: list[int]
    y: Any

    def columns(self, variable: int) -> Floats:
        values = self.X[:, [variable]]
        return 1.0 * (values == np.unique(values)[1:]) if variable in self.factors else values


# Each rewrites three columns, and returns a direction in which they affect the target.
def masked_pair(rng: Generator, X: Floats) -> Floats:
    r = 1 - 10 ** rng.uniform(-3, -0.5)
    X[:, 1] = r * X[:, 0] + np.sqrt(1 - r * r) * X[:, 1]
    return X[:, 0] - X[:, 1]


def collinear_triple(rng: Generator, X: Floats) -> Floats:
    own = X[:, 2].copy()
    X[:, 2] = X[:, 0] + X[:, 1] + 10 ** rng.uniform(-1.5, 0) * own
    return own if rng.random() < 0.6 else X[:, 2].copy()


def near_copies(rng: Generator, X: Floats) -> Floats:
    X[:, 1:] = X[:, :1] + rng.choice([0, 0.01, 0.1, 0.3]) * X[:, 1:]
    return X[:, 0].copy()


def rival_sums(rng: Generator, X: Floats) -> Floats:
    X[:, 2] = X[:, 0] + X[:, 1] + 0.2 * X[:, 2]
    return X[:, 0] + X[:, 1]


def rare_level(rng: Generator, X: Floats) -> Floats:
    X[:, 0] = rng.integers(3, size=len(X))
    X[: rng.integers(2, 7), 0] = 3
    return (X[:, 0] == 1) + rng.normal() * (X[:, 0] == 3)


def rare_marker(rng: Generator, X: Floats) -> Floats:
    X[:, 0] = rng.permutation(len(X)) < rng.integers(3, 12)
    return X[:, 0].copy()


def skewed(rng: Generator, X: Floats) -> Floats:
    X[:, 0] = np.exp(rng.uniform(1, 2.5) * X[:, 0])
    return -X[:, 0]


def far_value(rng: Generator, X: Floats) -> Floats:
    return X[:, 0].copy()


def huge_effect(rng: Generator, X: Floats) -> Floats:
    return X[:, 0].copy()


KINDS: tuple[Callable[[Generator, Floats], Floats], ...] = (
    *(masked_pair, collinear_triple, near_copies, rival_sums, rare_level, rare_marker),
    *(skewed, far_value, huge_effect),
)


def draw(seed: int) -> Awkward:
    rng = np.random.default_rng(seed)
    family, rows = FAMILIES[seed % len(FAMILIES)], int(rng.choice([40, 100, 250]))
    X = rng.normal(size=(rows, rng.choice([PLANTED, PLANTED, 30, 300])))
    kinds = [KINDS[k] for k in rng.integers(len(KINDS), size=2)]
    few_events = family != "gaussian" and rows > 40 and rng.random() < 0.3
    unit = {"binomial": 2.2}.get(family, 1.0) * (1.8 if few_events else 1) / np.sqrt(rows)
    eta = np.zeros(rows)
    for first, kind in zip((0, 3), kinds, strict=True):
        direction, t = kind(rng, X[:, first : first + 3]), rng.uniform(2, 9)
        if kind is huge_effect:
            t *= 10 ** rng.uniform(1, 4) if family == "gaussian" else 2
        eta += t * unit * (direction - np.median(direction)) / direction.std()
    y, lowest = _target(rng, family, eta, few_events)
    for first, kind in zip((0, 3), kinds, strict=True):
        # It must agree with its outcome, or else the model would not hold.
        if kind is far_value and lowest is not None:
            X[lowest, first] = -(10 ** rng.uniform(1.5, 4))
    factors = [first for first, kind in zip((0, 3), kinds, strict=True) if kind is rare_level]
    scales = 10.0 ** rng.integers(-6, 7, X.shape[1])
    scales[factors] = 1
    names = (*(kind.__name__ for kind in kinds), *["few_events"] * few_events)
    return Awkward(names, family, X * scales, factors, y)


def _target(rng: Generator, family: str, eta: Floats, few_events: bool) -> tuple[Any, int | None]:
    """With a row whose outcome is the lowest possible, if there is one."""
    if family == "gaussian":
        return eta + rng.normal(size=len(eta)), None
    share = 0.1 if few_events else 0.6
    if family == "cox":
        time = rng.exponential(np.exp(-eta))
        end = np.quantile(time, share)
        return (np.minimum(time, end * 1.000001), time <= end), int(time.argmax())
    if family == "binomial":
        latent = eta + rng.logistic(size=len(eta))
        y = 1.0 * (latent > np.quantile(latent, 1 - share))
    else:
        y = 1.0 * rng.poisson(np.exp(eta - np.log(np.exp(eta).mean())) * 2.5 * share)
    return y, int(y.argmin()) if y.min() == 0 else None
