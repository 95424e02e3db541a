"""The noise of the other families: random intercepts by quasi-likelihood, and a dispersion.

The family keeps its own likelihood. Each column loses a share of its cluster's mean, and the linear
predictor gains that share of the cluster's mean working response. Near the pilot's fit the scores
and the information are then those of the mixed model's penalised quasi-likelihood.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from st2e._design.design import Design
from st2e._engine import Fitted
from st2e._families.whitening import Centring, Whitening
from st2e._noise import reml
from st2e._noise.fit import Estimate, ones_or, row_fit
from st2e._noise.groups import Groups, span

_MOST_STEPS = 40
# The furthest that a step moves a cluster, and the mean move at which they have settled.
_LONGEST_STEP, _SETTLED = 1.5, 0.01
# A count's variance is taken as at least this, so that no one row decides the dispersion.
_LEAST_VARIANCE = 0.2


def estimate(model: Design, robust: bool, earlier: Estimate | None) -> Estimate:
    """It starts from the `earlier` estimate, which was made at another model."""
    structure, rows = model.structure, len(model.response.y)
    response = model.response
    if structure.sampling_weights is not None:
        # A design effect allows for any dispersion.
        weights = ones_or(response.weights, rows) * structure.sampling_weights
        return Estimate(model, replace(response, weights=weights))
    found = Estimate(model, response)
    if structure.cluster is not None:
        if earlier is not None:
            start = replace(response, whitening=earlier.response.whitening)
            found = replace(earlier, model=model, response=start)
        found = _with_intercepts(model, found, Groups(structure.cluster), robust)
    elif robust:
        found = replace(found, scale=dispersion(row_fit(model, response)))
    if not robust:
        return found
    assert found.scale is not None
    weights = ones_or(response.weights, rows) / found.scale
    return replace(found, response=replace(found.response, weights=weights))


def dispersion(fit: Fitted) -> float:
    """Pearson's estimate, or 1 if that is lower."""
    variance = fit.curvature[0]
    floored = np.maximum(variance, _LEAST_VARIANCE)
    squares, expected = (fit.residual[0] ** 2 / floored).sum(), (variance / floored).sum()
    size = int(np.count_nonzero(~np.isnan(fit.slopes))) + 1
    left = max(len(variance) - size, 1) / len(variance)
    return max(float(squares / (left * expected)), 1.0)


def _with_intercepts(model: Design, found: Estimate, groups: Groups, robust: bool) -> Estimate:
    columns, offset = span(model.columns.matrix()), model.response.offset
    damping, last_step, intercepts = np.ones(groups.count), np.zeros(()), None
    for _ in range(_MOST_STEPS):
        fit = row_fit(model, found.response)
        # One set of weights serves all the linear predictors, since they share their columns.
        weights = fit.curvature.mean(axis=0)
        weights = np.maximum(weights, 1e-8 * weights.mean() + 1e-100)
        link = fit.link if offset is None else fit.link - offset
        working = link + fit.residual / weights
        roots, sizes = np.sqrt(weights), groups.sums(weights)
        scale = dispersion(fit) if robust else 1.0
        guess = found.variance and found.variance / (found.scale or 1)
        mixed = reml.components(columns * roots, working * roots, roots, groups, scale, guess)
        shares, variance = reml.shares(mixed, sizes), mixed.ratio * scale

        fixed = groups.means(mixed.coefficients @ columns, weights)
        now, wanted = groups.means(link, weights) - fixed, groups.means(working, weights) - fixed
        # A predictor with more than the common weight would overshoot.
        excess = np.maximum(groups.sums(fit.curvature) / groups.sums(weights), 1)
        step = np.clip((shares * wanted - now) / excess, -_LONGEST_STEP, _LONGEST_STEP)
        damping = np.where((step * last_step).sum(axis=0) < -0.01, damping / 2, damping)
        # The next fit may undo a part of each step, so it is the intercepts that must stop moving.
        last = now if intercepts is None else intercepts
        intercepts, last_step = now + damping * step, step
        if model.family.is_survival:
            # Its likelihood has no intercept, and takes its columns about their means.
            fixed = fixed - np.average(fixed[0], weights=groups.sizes * (1 - shares) ** 2)
        right = weights / groups.spread(groups.sums(weights))
        offsets = (intercepts + shares * fixed).ravel()
        whitening = Whitening(None, Centring(groups.codes, groups.spread(shares), right, offsets))
        before, response = found.variance, replace(found.response, whitening=whitening)
        found = Estimate(model, response, variance, scale if robust else None)
        moved = float(np.sqrt(np.mean((intercepts - last) ** 2)))
        if before is not None and max(moved, abs(before**0.5 - variance**0.5)) < _SETTLED:
            break
    return found
