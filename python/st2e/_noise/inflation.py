"""How much more each variable's score varies than the working model says, by sandwich estimates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from st2e._data.frame import Floats, Integers
from st2e._design.design import Design
from st2e._engine import Fitted
from st2e._noise.fit import Estimate, ones_or, row_fit
from st2e._noise.groups import Groups, standardised, whitened

# The columns whose mean inflation is a survey's design effect, and the values read at a time.
_SAMPLED_COLUMNS, _CELLS = 100, 1 << 20
# An inflation is believed from so many standard errors.
_CLEAR = 2.5
# About the chi-squared statistic from which a variable is selected.
_BAR = 8.0
# A smaller inflation costs more power to allow for than it lets in noise.
_HARMFUL = 1.5


def with_design_effect(design: Design, model: Design, found: Estimate) -> Estimate:
    """Scale the likelihood by the columns' mean design effect, as Rao and Scott do."""
    response, fit = found.response, row_fit(model, found.response)
    first, stop, rows = design.columns.forced, len(design.columns.labels), len(response.y)
    some = np.unique(np.linspace(first, stop - 1, _SAMPLED_COLUMNS).astype(np.int64))
    squares, curvature = (fit.residual**2).sum(axis=0), fit.curvature.sum(axis=0)
    ratios = [
        (columns**2 @ squares) / (columns**2 @ curvature + 1e-300)
        for columns in _centred(replace(design, response=response), fit, some)
    ]
    # The pilot's fit follows the heaviest rows, whose residuals are then too small.
    sampling = ones_or(design.structure.sampling_weights, rows)
    kish = sampling.sum() ** 2 / (sampling @ sampling)
    size = len(model.columns.labels) + 1
    if not design.structure.varies_within and design.structure.cluster is not None:
        # That of a column which is constant within clusters, as the target is.
        groups = Groups(design.structure.cluster)
        sums = groups.sums(fit.residual * whitened(response, np.ones(rows)))
        total = curvature @ whitened(response, np.ones(rows)) ** 2
        ratios, kish = [np.array([(sums**2).sum() / total])], min(kish, groups.count)
    effect = max(float(np.concatenate(ratios).mean()), 1e-6) / max(1 - size / kish, 0.5)
    if design.family.is_least_squares:
        response = replace(response, design_effect=max(effect, 1.0))
    else:
        response = replace(response, weights=ones_or(response.weights, rows) / effect)
    return replace(found, response=response, design_effect=effect)


def of_clipping(model: Design, found: Estimate) -> Floats:
    """For each of a pilot's columns, how much further Huber's slope varies than its score says.

    The pseudo-observations take the rows as clipped alike. If those that carry a column are clipped
    more, they hold its slope less firmly.
    """
    ratios = np.ones(len(model.columns.labels))
    if (is_held := found.unclipped) is None:
        return ratios
    squares, share = standardised(model.columns.matrix())[0] ** 2, max(float(is_held.mean()), 0.1)
    held = squares @ is_held / (share * len(is_held))
    error = np.sqrt((1 - share) / share * (squares**2).sum(axis=1)) / len(is_held)
    return np.where(1 - held > _CLEAR * error, 1 / np.maximum(held, 1 / 3), ratios)


def prior_odds(design: Design, fit: Fitted, clipping: Floats) -> Floats | None:
    """Multipliers that raise each variable's bar in proportion to its score's inflation.

    They do not depend on a variable's own evidence, so that near-copies are treated alike.
    `clipping` is that of each searched column.
    """
    structure, widths = design.structure, design.columns.widths
    sampling = ones_or(structure.sampling_weights, len(design.response.y))
    groups = None if structure.cluster is None else Groups(structure.cluster)
    curvature = fit.curvature.sum(axis=0)
    usual = curvature * sampling
    usual *= (fit.residual**2).sum() / (usual.sum() + 1e-300)
    excess = np.mean(((fit.residual**2).sum(axis=0) - usual) ** 2) / (np.mean(usual**2) + 1e-300)
    inflations = []
    for columns in _centred(
        design, fit, np.arange(design.columns.forced, len(design.columns.labels))
    ):
        expected, information = columns**2 * usual, columns**2 @ curvature + 1e-300
        if groups is None:
            observed = columns**2 @ (fit.residual**2).sum(axis=0)
        else:
            observed = sum((groups.sums(columns * one) ** 2).sum(axis=1) for one in fit.residual)
            expected, excess = groups.sums(expected), 2 / len(fit.residual)
        total, error = expected.sum(axis=1), np.sqrt(excess * (expected**2).sum(axis=1))
        known = total if structure.sampling_weights is not None else information
        inflations.append(
            np.where(observed > total + _CLEAR * error, observed, known) / information
        )
    by_variable = (
        np.add.reduceat(np.concatenate(inflations) * clipping**2, np.cumsum(widths) - widths)
        / widths
    )
    degrees = widths * design.predictors
    penalty = (by_variable - 1) * (by_variable > _HARMFUL) * (_BAR + degrees - 1) / 2
    # Coarse, so that machines which round differently agree on the plan.
    penalty = np.minimum(np.round(penalty * 4) / 4, 200)
    return np.exp(-penalty) if penalty.any() else None


def _centred(design: Design, fit: Fitted, wanted: Integers) -> Iterator[Floats]:
    """Blocks of these columns, whitened and less their fit on the intercept."""
    response, rows = design.response, len(design.response.y)
    one = whitened(response, np.ones(rows))
    weighted = one * fit.curvature.sum(axis=0)
    step = max(_CELLS // rows, 1)
    for first in range(0, len(wanted), step):
        columns = whitened(response, standardised(design.columns.matrix(wanted[first:][:step]))[0])
        yield columns - np.outer(columns @ weighted / (one @ weighted + 1e-300), one)
