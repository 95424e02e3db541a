"""The variance of random intercepts in a linear model, by restricted maximum likelihood."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from st2e._data.frame import Floats
from st2e._noise.groups import Groups

# The most that the intercepts can multiply the variance of a cluster's mean by, as a logarithm.
_MOST_INFLATION = 20.0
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
    *,
    scale: float | None = None,
) -> Components:
    """For rows of equal variance, to which a cluster's intercept adds its multiple of `along`.

    The responses share one ratio. `scale` is the rows' variance if that is known.
    """
    table = np.vstack([columns, responses])
    sizes, means = np.zeros(0), np.zeros((len(table), 0))
    if groups is not None:
        sizes = groups.sums(along * along)
        means = groups.sums(table * along) / sizes
        table -= along * groups.spread(means)
    return of_products(table @ table.T, means, sizes, len(columns), len(along), scale)


def of_products(
    within: Floats, means: Floats, sizes: Floats, size: int, rows: int, scale: float | None = None
) -> Components:
    """From the cross products within clusters, and the clusters' means and total weights.

    The first `size` of their variables are columns, and the rest responses. An eigenvector of a
    kinship matrix is like a cluster whose size is its eigenvalue.
    """
    count = len(within) - size
    df = count * max(rows - size, 1)

    def at(ratio: float) -> Components:
        between = (means * (sizes / (1 + ratio * sizes))) @ means.T
        products = within + between
        information, scores = products[:size, :size], products[:size, size:]
        information = information + 1e-12 * np.diag(np.diag(information))
        solution = np.asarray(np.linalg.solve(information, scores), dtype=np.float64)
        total = np.trace(products[size:, size:])
        rss = max(float(total - (solution * scores).sum()), 1e-14 * total)
        determinants = np.log1p(ratio * sizes).sum() + np.linalg.slogdet(information)[1]
        fit = df * np.log(rss) if scale is None else rss / scale
        left = len(sizes) - float(np.trace(np.linalg.solve(information, between[:size, :size])))
        return Components(ratio, scale or rss / df, fit + count * determinants, solution.T, left)

    if not len(sizes):
        return at(0.0)
    unit = 1 / sizes.mean()
    best = least(lambda s: at(unit * np.expm1(s)).criterion, 0.0, _MOST_INFLATION, 0.005)
    return min(at(0.0), at(unit * float(np.expm1(best))), key=lambda found: found.criterion)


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
