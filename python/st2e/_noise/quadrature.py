"""The scale of a mixed model's coefficients, by adaptive Gauss-Hermite quadrature.

Quasi-likelihood shrinks all the coefficients by much the same factor when clusters are small. So
the exact likelihood is maximised over that factor, the intercept and the intercepts' variance.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from st2e._data.frame import Floats, Integers
from st2e._design.design import Design
from st2e._engine import Fitted
from st2e._families import FAMILIES, Response
from st2e._noise.fit import Estimate, ones_or
from st2e._noise.groups import Groups

_POINTS, _MASSES = np.polynomial.hermite_e.hermegauss(11)
# The estimates move so many times at most, and each time by no more than the nodes allow.
_MOST_ROUNDS, _REACH = 6, np.array([0.25, 0.5, 0.4])
# A shorter move ends the search. The scale's derivatives are taken over this share of it.
_SETTLED, _STEP = 0.1, 0.02
# With so many rows the densities of all the nodes no longer fit in a processor's cache.
_ROWS = 2000
# With less information than this in a cluster, quasi-likelihood is right as it is.
_LEAST_INFORMATION = 0.15
# A Cox model's scale counts from so many standard errors.
_CLEAR = 1.5


class Scaled(NamedTuple):
    scale: float
    # What the linear predictor gains, once it is scaled.
    shift: float
    variance: float
    # The standard error of the scale's logarithm that comes from not knowing the variance.
    error: float = 0.0


def maximum_likelihood(model: Design, found: Estimate, fit: Fitted) -> Scaled:
    """`fit` is that of the working response. A model of (start, stop] intervals stays as it is."""
    response, family, cluster = found.response, model.family, model.structure.cluster
    assert cluster is not None and found.variance is not None
    information = found.variance * fit.curvature.mean() * len(cluster) / (cluster.max() + 1)
    if response.start is not None or information < _LEAST_INFORMATION or fit.diverges:
        return Scaled(1.0, 0.0, found.variance)
    products = model.columns.times(np.nan_to_num(fit.slopes).reshape(-1, model.predictors))
    link = family.linear_predictor(fit.own, np.zeros((len(cluster), model.predictors)) + products)
    if family.has_density:
        return _Likelihood(response, link, fit.own, cluster, found.variance).maximum()
    if family.is_survival:
        return _of_hazards(response, link, fit, cluster, found.variance)
    return _of_classes(response, link, cluster, found.variance)


def _of_hazards(
    response: Response, link: Floats, fit: Fitted, cluster: Integers, variance: float
) -> Scaled:
    """Given its baseline a Cox model is a Poisson one. The log baseline is scaled with the rest."""
    assert response.event is not None
    weights, rows = ones_or(response.weights, len(link)), np.flatnonzero(fit.curvature[0] > 0)
    baseline = np.log(fit.curvature[0, rows] / weights[rows]) - fit.link[0, rows]
    # The core takes its columns about their means.
    origin = np.mean(link - fit.link[0] + (0.0 if response.offset is None else response.offset))
    counts = replace(response.of_rows(rows), family="poisson", y=response.event[rows])
    link, events = baseline + link[rows] - origin, float(weights @ response.event)
    best = _Likelihood(counts, link, np.zeros(1), cluster[rows], variance, events).maximum()
    # A baseline from few events makes this scale too large, so it applies only as far as it is
    # clear. The rest widens the intervals.
    whole = float(np.log(best.scale))
    share = max(1 - _CLEAR**2 / (events * whole**2 + 1e-12), 0)
    variance *= (best.variance / variance) ** share
    return Scaled(
        best.scale**share, 0.0, variance, float(np.hypot(best.error, (1 - share) * whole))
    )


def _of_classes(response: Response, link: Floats, cluster: Integers, variance: float) -> Scaled:
    """Between its two commonest classes, a multinomial model is a logistic one."""
    shares = np.bincount(response.y.astype(np.intp), response.weights)
    first, second = np.argsort(-shares, kind="stable")[:2]
    rows = np.flatnonzero(np.isin(response.y, (first, second)))
    y, logits = (
        (response.y[rows] == first).astype(np.float64),
        link[rows, first] - link[rows, second],
    )
    pair = replace(response.of_rows(rows), family="binomial", y=y, classes=())
    unit = float(shares.sum() * (1 / shares[first] + 1 / shares[second]))
    best = _Likelihood(pair, logits, np.zeros(1), cluster[rows], variance * unit).maximum()
    return Scaled(best.scale, 0.0, best.scale**2 * variance, best.error)


class _Likelihood:
    """Its parameters are the logarithm of the scale, the shift, and that of the intercepts' spread.

    The nodes are values of a cluster's mean link once it is scaled, so the rows' densities depend
    on the scale alone. Within a round they are taken as quadratic in it.
    """

    def __init__(
        self,
        response: Response,
        link: Floats,
        own: Floats,
        cluster: Integers,
        variance: float,
        events: float = 0.0,
    ) -> None:
        """The scale also multiplies the hazard of each of so many `events`."""
        groups = Groups(np.unique(cluster, return_inverse=True)[1].astype(np.int64))
        self._response, self._own, self._groups, self._events = response, own, groups, events
        self._fixed = groups.sums(link) / groups.sizes
        self._within = link - groups.spread(self._fixed)
        self._start = np.array([0.0, 0.0, np.log(variance) / 2])
        self._centres, self._widths = self._fixed, np.full(groups.count, variance**0.5)
        self._nodes = self._centres[None]
        # The rows' part of `_joint` at some log scale, and its first two derivatives there.
        self._expansion: tuple[float, Floats, Floats | float, Floats | float]
        # About a standard error of each, which suits the optimiser.
        self._units = np.sqrt([1 / len(link), variance / groups.count, 1 / groups.count])

    def maximum(self) -> Scaled:
        from scipy.optimize import minimize

        best, units = self._start, self._units
        bounds = [(-reach, reach) for reach in _REACH / units]
        options = {"eps": 1e-4, "gtol": 0.01, "ftol": 1e-12, "maxfun": 100}
        for _ in range(_MOST_ROUNDS):
            self._expand(best)
            found = minimize(self._loss, np.zeros(3), (best,), bounds=bounds, options=options)
            best = best + units * found.x
            if np.abs(units * found.x).max() < _SETTLED:
                break
            self._centres, self._widths = self._posterior(best)
        scale = float(np.exp(best[0]))
        error = _shared_error(lambda steps: self._loss(steps, best), units)
        variance = float(scale * np.exp(best[2])) ** 2
        return Scaled(scale, scale * float(best[1]), variance, error)

    def _loss(self, steps: Floats, start: Floats) -> float:
        at = start + self._units * steps
        return -float(_log_sum(self._joint(at)).sum() + self._events * at[0])

    def _joint(self, at: Floats) -> Floats:
        """For each node and cluster, the logarithm of its part of the cluster's likelihood."""
        centre, value, slope, bend = self._expansion
        step = np.expm1(at[0] - centre)
        means, log_spread = np.exp(at[0]) * (self._fixed + at[1]), at[0] + at[2]
        prior = np.square((self._nodes - means) * (np.exp(-log_spread) / 2**0.5)) + log_spread
        return np.asarray(value + step * (slope + step / 2 * bend) - prior)

    def _of_rows(self, scale: float) -> Floats:
        """With the nodes' masses."""
        response, family = self._response, FAMILIES[self._response.family]
        own, parts = family.scaled(self._own, scale, response.classes), []
        for nodes in np.array_split(self._nodes, min(len(_POINTS), len(self._within) // _ROWS + 1)):
            link = scale * self._within + self._groups.spread(nodes)
            link = link if response.offset is None else link + response.offset
            densities = family.log_density(response.y, link, own)
            parts.append(
                self._groups.sums(
                    densities if response.weights is None else response.weights * densities
                )
            )
        masses = (np.log(_MASSES) + _POINTS**2 / 2)[:, None] + np.log(self._widths)
        return np.asarray(np.vstack(parts) + masses)

    def _expand(self, at: Floats) -> None:
        """Place the nodes, which when too far apart close in on each intercept's posterior."""
        scale = float(np.exp(at[0]))
        for left in reversed(range(30)):
            self._nodes = self._centres + np.outer(_POINTS, self._widths)
            self._expansion = at[0], (value := self._of_rows(scale)), 0.0, 0.0
            centres, spreads = self._posterior(at)
            is_inside = np.abs(centres - self._centres) < self._widths
            if not left or (is_inside & (spreads > 0.7 * self._widths)).all():
                break
            self._centres, self._widths = centres, np.maximum(spreads, self._widths / 2)
        below, above = (self._of_rows(scale * (1 + step)) for step in (-_STEP, _STEP))
        slope, bend = (above - below) / (2 * _STEP), (above + below - 2 * value) / _STEP**2
        self._expansion = at[0], value, slope, bend

    def _posterior(self, at: Floats) -> tuple[Floats, Floats]:
        """Each intercept's mean and spread."""
        table = self._joint(at)
        posterior = np.exp(table - _log_sum(table))
        centres = (posterior * self._nodes).sum(axis=0)
        return centres, np.sqrt((posterior * (self._nodes - centres) ** 2).sum(axis=0))


def _shared_error(loss: Callable[[Floats], float], units: Floats) -> float:
    """The part of the scale's standard error that goes with that of the spread, once scaled."""
    steps, centre = np.eye(3) / 2, loss(np.zeros(3))
    rises = [loss(step) + loss(-step) - 2 * centre for step in steps]
    information = np.diag(rises)
    for a, b in combinations(range(3), 2):
        both = loss(steps[a] + steps[b]) + loss(-steps[a] - steps[b]) - 2 * centre
        information[a, b] = information[b, a] = (both - rises[a] - rises[b]) / 2
    if np.linalg.eigvalsh(information)[0] <= 1e-9:
        return 0.0
    covariance = np.linalg.inv(4 * information) * np.outer(units, units)
    with_spread = covariance[0] + covariance[2]
    return float(abs(with_spread[0]) / np.sqrt(with_spread[0] + with_spread[2]))


def _log_sum(table: Floats) -> Floats:
    top = table.max(axis=0)
    return np.asarray(top + np.log(np.exp(table - top).sum(axis=0)))
