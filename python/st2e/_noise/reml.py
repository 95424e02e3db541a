"""The variance of random intercepts in a linear model, by restricted maximum likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from st2e._data.frame import Floats
from st2e._noise.groups import Groups

# The most that the intercepts can multiply the variance of a cluster's mean by, as a logarithm.
_MOST_INFLATION = 20.0
# For derivatives, as a share of that logarithm.
_STEP = 0.02
# The tail in which a cluster-level variable is selected, and so where its test must hold.
_TAIL = 0.0025


class Components(NamedTuple):
    # The intercepts' variance over the rows', and the rows'.
    ratio: float
    scale: float
    # Minus twice the restricted log-likelihood, up to a constant.
    criterion: float
    # For each response, those of the columns.
    coefficients: Floats
    # The clusters, less the share of the coefficients that is estimated between them.
    df: float


def components(
    columns: Floats,
    responses: Floats,
    along: Floats,
    groups: Groups | None,
    scale: float | None = None,
    guess: float | None = None,
) -> Components:
    """For rows of equal variance, to which a cluster's intercept adds its multiple of `along`.

    The responses share one ratio. `scale` is the rows' variance if that is known, and `guess` the
    ratio of an earlier step.
    """
    table = np.vstack([columns, responses])
    sizes, means = np.zeros(0), np.zeros((len(table), 0))
    if groups is not None:
        sizes = groups.sums(along * along)
        means = groups.sums(table * along) / sizes
        table -= along * groups.spread(means)
    return of_products(table @ table.T, means, sizes, len(columns), len(along), scale, guess)


def of_products(
    within: Floats,
    means: Floats,
    sizes: Floats,
    size: int,
    rows: int,
    scale: float | None = None,
    guess: float | None = None,
) -> Components:
    """From the cross products within clusters, and the clusters' means and total weights.

    The first `size` of their variables are columns, and the rest responses. An eigenvector of a
    kinship matrix is like a cluster whose size is its eigenvalue.
    """
    count = len(within) - size
    df, ridge = count * max(rows - size, 1), 1 + 1e-12 * np.eye(size)

    def products(ratio: float) -> tuple[Floats, Floats]:
        between = (means * (sizes / (1 + ratio * sizes))) @ means.T
        return within + between, between

    def at(ratio: float) -> tuple[float, float, Floats]:
        """The criterion, the residual sum of squares and the coefficients."""
        whole = products(ratio)[0]
        information, scores = whole[:size, :size] * ridge, whole[:size, size:]
        solution = np.asarray(np.linalg.solve(information, scores), dtype=np.float64)
        total = whole[size:, size:].trace()
        rss = max(float(total - np.vdot(solution, scores)), 1e-14 * total)
        determinants = np.log(1 + ratio * sizes).sum() + np.linalg.slogdet(information)[1]
        fit = df * np.log(rss) if scale is None else rss / scale
        return float(fit + count * determinants), rss, solution

    ratio = 0.0
    if len(sizes):
        unit = 1 / sizes.mean()

        def criterion(log_inflation: float) -> float:
            return at(unit * math.expm1(log_inflation))[0]

        best = _near(criterion, math.log1p(guess / unit)) if guess else None
        if best is None:
            best = least(criterion, 0.0, _MOST_INFLATION, 0.005)
            best = min(0.0, best, key=criterion)
        ratio = unit * math.expm1(best)
    (value, rss, solution), (whole, between) = at(ratio), products(ratio)
    used = np.linalg.solve(whole[:size, :size] * ridge, between[:size, :size]).trace()
    return Components(ratio, scale or rss / df, value, solution.T, len(sizes) - float(used))


def _near(function: Callable[[float], float], guess: float) -> float | None:
    """One of Newton's steps from a guess, if that is short. The caller will come again."""
    below, at, above = (function(guess + step) for step in (-_STEP * guess, 0, _STEP * guess))
    if (bend := below + above - 2 * at) <= 0:
        return None
    step = _STEP * guess * (below - above) / (2 * bend)
    return guess + step if abs(step) < min(guess / 2, 0.4) else None


def least(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    from scipy.optimize import minimize_scalar

    return float(minimize_scalar(function, bounds=(low, high), options={"xatol": tolerance}).x)


def shares(found: Components, sizes: Floats) -> Floats:
    """The share of each cluster's mean to take off its rows, given their total weights.

    The ratio is only an estimate, so a test between clusters has a t distribution. The ratio is
    therefore raised until a normal test agrees with that one in the tail that matters.
    """
    from scipy.special import ndtri, stdtrit

    inflation = float(stdtrit(max(found.df, 2), _TAIL) / ndtri(_TAIL)) ** 2
    raised = inflation * found.ratio + (inflation - 1) / sizes.mean()
    return np.asarray(1 - (1 + raised * sizes) ** -0.5)
