"""The scale of a mixed model's coefficients, by adaptive Gauss-Hermite quadrature.

Quasi-likelihood shrinks all the coefficients by much the same factor when clusters are small. So
the exact likelihood is maximised over that factor, the intercept and the intercepts' variance.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from st2e._data.frame import Floats
from st2e._design.design import Design
from st2e._engine import Fitted
from st2e._noise.fit import Estimate, ones_or
from st2e._noise.groups import Groups

_NODES = 11
# The nodes are placed afresh so many times, or until the variance settles.
_MOST_ROUNDS = 6
# With less information than this in a cluster, quasi-likelihood is right as it is.
_LEAST_INFORMATION = 0.15
_MOST_SCALE = 4.0


class Scaled(NamedTuple):
    scale: float
    # What the linear predictor gains, once it is scaled.
    shift: float
    variance: float
    # The standard error of the scale's logarithm that comes from not knowing the variance.
    error: float = 0.0


def maximum_likelihood(model: Design, found: Estimate, fit: Fitted) -> Scaled:
    """`fit` is that of the working response."""
    from scipy.optimize import minimize

    response, family = found.response, model.family
    assert model.structure.cluster is not None and found.variance is not None
    groups, rows = Groups(model.structure.cluster), len(response.y)
    sizes = groups.sums(fit.curvature[0])
    if not family.has_density or found.variance * sizes.mean() < _LEAST_INFORMATION or fit.diverges:
        return Scaled(1.0, 0.0, found.variance)
    products = np.zeros((rows, 1)) + model.columns.times(np.nan_to_num(fit.slopes)[:, None])
    link, weights = family.linear_predictor(fit.own, products), ones_or(response.weights, rows)
    fixed = groups.means(link, np.ones(rows))
    within, offset = (
        link - groups.spread(fixed),
        0.0 if response.offset is None else response.offset,
    )
    precision = sizes + 1 / found.variance
    centres, widths = fixed + found.deviations[0] * sizes / precision, precision**-0.5
    points, masses = np.polynomial.hermite_e.hermegauss(_NODES)
    best = np.array([0.0, 0.0, np.log(found.variance) / 2])
    # Steps of about a standard error suit the optimiser.
    units = np.array(
        [1 / np.sqrt(rows), np.sqrt(found.variance / groups.count), groups.count**-0.5]
    )

    for _ in range(_MOST_ROUNDS):
        nodes = centres + np.outer(points, widths)
        log_masses = (np.log(masses) + points**2 / 2)[:, None] + np.log(widths)

        @lru_cache(maxsize=4)
        def of_rows(scale: float, nodes: Floats = nodes) -> Floats:
            scaled = family.scaled(fit.own, scale, response.classes)
            links = (offset + scale * (within + groups.spread(node)) for node in nodes)
            densities = (family.log_density(response.y, link, scaled) for link in links)
            return np.array([groups.sums(weights * density) for density in densities])

        def joint(at: Floats, nodes: Floats = nodes, log_masses: Floats = log_masses) -> Floats:
            scale = min(float(np.exp(at[0])), _MOST_SCALE)
            prior = ((nodes - fixed - at[1]) / np.exp(at[2])) ** 2 / 2 + at[2]
            return np.asarray(of_rows(scale) + log_masses - prior)

        def loss(steps: Floats, start: Floats = best) -> float:
            return -float(_log_sum(joint(start + units * steps)).sum())

        # The nodes serve only nearby values.
        bounds = [(-reach, reach) for reach in np.array([0.25, 0.5, 0.4]) / units]
        options = {"eps": 1e-4, "gtol": 0.01, "ftol": 1e-12, "maxfun": 100}
        step = units * minimize(loss, np.zeros(3), bounds=bounds, options=options).x
        best = best + step
        table = joint(best)
        posterior = np.exp(table - _log_sum(table))
        centres = (posterior * nodes).sum(axis=0)
        widths = np.maximum(np.sqrt((posterior * (nodes - centres) ** 2).sum(axis=0)), widths / 2)
        if np.abs(step).max() < 0.03:
            break
    scale = min(float(np.exp(best[0])), _MOST_SCALE)
    error = _shared_error(lambda steps: loss(step / units + steps)) * units[0]
    return Scaled(scale, scale * float(best[1]), float(scale * np.exp(best[2])) ** 2, error)


def _shared_error(loss: Callable[[Floats], float]) -> float:
    """The part of the first estimate's standard error that goes with the last's, by differences."""
    steps, centre = np.eye(3) / 2, loss(np.zeros(3))
    rises = [loss(step) + loss(-step) - 2 * centre for step in steps]
    information = np.diag(rises)
    for a, b in combinations(range(3), 2):
        both = loss(steps[a] + steps[b]) + loss(-steps[a] - steps[b]) - 2 * centre
        information[a, b] = information[b, a] = (both - rises[a] - rises[b]) / 2
    if np.linalg.eigvalsh(information)[0] <= 1e-9:
        return 0.0
    covariance = np.linalg.inv(4 * information)
    return float(abs(covariance[0, 2]) / np.sqrt(covariance[2, 2]))


def _log_sum(table: Floats) -> Floats:
    top = table.max(axis=0)
    return np.asarray(top + np.log(np.exp(table - top).sum(axis=0)))
