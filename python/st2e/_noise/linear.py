"""The noise of a linear model: generalised least squares, on Huber's pseudo-observations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from st2e._data.frame import Floats, Integers
from st2e._design.design import Design
from st2e._families.whitening import Centring, Differences, Whitening
from st2e._noise import reml
from st2e._noise.fit import Estimate, ones_or, unit_of
from st2e._noise.groups import Groups, differenced, span
from st2e._noise.huber import pseudo_observations

_MOST_AUTOCORRELATION = 0.999
# Outliers and intercepts are estimated in turn, so many times.
_ROUNDS = 3


def estimate(model: Design, robust: bool) -> Estimate:
    response, structure = model.response, model.structure
    rows = len(response.y)
    precision, sampling = ones_or(response.weights, rows), ones_or(structure.sampling_weights, rows)
    offset = 0.0 if response.offset is None else response.offset
    # In units in which no square overflows.
    unit, heaviest = unit_of(response), float(precision.max())
    y, precision = (response.y - offset) / unit, precision / heaviest
    weights = precision * sampling
    groups = None if structure.cluster is None else Groups(structure.cluster)
    columns = span(model.columns.matrix())
    working, unclipped = (
        pseudo_observations(columns, y, precision, weights) if robust else (y, None)
    )
    is_weighted = response.weights is not None or structure.sampling_weights is not None
    if groups is None and structure.previous is None:
        return Estimate(
            model,
            replace(response, y=unit * working + offset, weights=weights if is_weighted else None),
            unclipped=unclipped,
        )

    for left in reversed(range(_ROUNDS if robust and groups else 1)):
        centred = working - working.mean()
        found, rho = _components(columns, centred, weights, model, groups)
        if left and groups is not None:
            means = groups.means(centred - found.coefficients[0] @ columns, weights)
            information = found.ratio * groups.sums(weights)
            intercepts = groups.spread(means * information / (1 + information))
            working, unclipped = pseudo_observations(columns, y - intercepts, precision, weights)
            working = working + intercepts

    differences, centring = _differences(np.sqrt(weights), structure.previous, rho), None
    if groups is not None:
        along = differences.own - differences.lag
        sizes = groups.sums(along * along)
        left_side = groups.spread(reml.shares(found, sizes) / sizes)
        centring = Centring(groups.codes, left_side * along, along, np.zeros(0))
    return Estimate(
        model,
        replace(
            response,
            y=unit * working + offset,
            weights=None,
            whitening=Whitening(differences, centring),
        ),
        variance=None if groups is None else found.ratio * found.scale * unit * unit,
        scale=found.scale * unit * unit * heaviest,
        autocorrelation=None if structure.previous is None else rho,
        unclipped=unclipped,
    )


def _components(
    columns: Floats, y: Floats, weights: Floats, model: Design, groups: Groups | None
) -> tuple[reml.Components, float]:
    """With the autocorrelation that maximises the restricted likelihood."""
    previous, table = model.structure.previous, np.vstack([columns, y])

    def at(rho: float) -> reml.Components:
        own, lag, _ = differences = _differences(np.sqrt(weights), previous, rho)
        rows = differenced(differences, table)
        found = reml.components(rows[:-1], rows[-1:], own - lag, groups)
        return found._replace(criterion=found.criterion - 2 * float(np.log(own).sum()))

    if previous is None:
        return at(0.0), 0.0
    most = float(np.arctanh(_MOST_AUTOCORRELATION))
    rho = float(np.tanh(reml.least(lambda z: at(np.tanh(z)).criterion, -most, most, 0.002)))
    return at(rho), rho


def _differences(roots: Floats, previous: Integers | None, rho: float) -> Differences:
    """The first row of a series is its own previous one."""
    rows = np.arange(len(roots))
    previous = rows if previous is None else previous
    factor = np.where(previous == rows, 1.0, (1 - rho * rho) ** -0.5)
    return Differences(
        factor * roots, rho * factor * roots[previous] * (previous != rows), previous
    )
