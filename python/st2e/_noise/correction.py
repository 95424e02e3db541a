"""From the working model's coefficients to those of the model that the user asked for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from st2e._cautions import caution, listed
from st2e._data.frame import Floats, Integers
from st2e._design.design import Design
from st2e._engine import Fitted
from st2e._noise import quadrature
from st2e._noise.fit import Estimate, ones_or, unit_of
from st2e._noise.groups import Groups
from st2e._noise.survey import Survey
from st2e._result.noise import Correction, Noise

# A difference is believed from so many standard errors.
_CLEAR = 3.0
# An interval is called too narrow if it should be this many times as wide.
_TOO_NARROW = 1.4


class Estimates(NamedTuple):
    # All but what it says of single slopes.
    common: Correction
    # That of the random intercepts, and the relative error in the slopes that it brings.
    variance: float
    error: float


def estimates(found: Estimate, robust: bool) -> Estimates:
    model, fit = found.model, found.fit
    family, classes = model.family, model.response.classes
    raising = family.raising(classes)
    scaled = quadrature.Scaled(1.0, 0.0, found.variance or 0.0)
    own = np.zeros(len(fit.own))
    if found.variance is not None and not family.is_least_squares:
        scaled = quadrature.maximum_likelihood(model, found, fit)
        own = raising[:, 0] * scaled.shift
    stretch = centre = 0.0
    if robust and family.is_least_squares:
        level, stretch, centre = _to_the_mean(model, found, fit)
        own, centre = own + level, centre + level
    common = Correction(scaled.scale, own.tolist(), stretch=stretch, centre=centre)
    return Estimates(common, scaled.variance, scaled.error)


def widths(found: Estimate, noise: Noise, error: float) -> Floats:
    """For each slope, how many times wider its interval must be than the working model's."""
    model = found.model
    structure, rows, robust = model.structure, len(model.response.y), noise.robust
    is_survey = structure.sampling_weights is not None
    factors = np.ones(len(model.columns.labels) * model.predictors)
    if not len(factors) or (structure.cluster is None and not (is_survey or robust)):
        return factors
    fit = found.fit
    if is_survey:
        from scipy.special import ndtri, stdtrit

        variances, df = Survey(structure).variances_and_df(fit.influence)
        factors = np.sqrt(variances / fit.variances) * stdtrit(df, 0.975) / ndtri(0.975)
    elif robust:
        left = max(1 - (len(factors) + 1) / rows, 0.5)
        factors = np.sqrt(np.maximum((fit.influence**2).sum(axis=1) / left / fit.variances, 1))
    if structure.cluster is not None and not (is_survey or fit.diverges):
        _caution_about_slopes(model, fit, Groups(structure.cluster), factors, noise.sure)
    if error:
        factors = np.sqrt(factors**2 + (error * fit.slopes) ** 2 / fit.variances)
    # Under separation the residuals vanish, and with them a sandwich.
    factors = np.maximum(factors, 1) if fit.diverges else factors
    return np.where(np.isfinite(factors) & (factors > 0), factors, 1.0)


def places(design: Design, model: Design) -> Integers:
    """Where a run on the whole design numbers this model's slopes."""
    columns = np.flatnonzero(design.columns_of(model.variables))
    own, count = len(design.family.own_terms(design.response.classes)), design.predictors
    return np.asarray((own + count * columns[:, None] + np.arange(count)).ravel(), dtype=np.int64)


def _to_the_mean(model: Design, found: Estimate, fit: Fitted) -> tuple[float, float, float]:
    """What skewed noise adds to Huber's fit: a constant, and any clear share of the fit itself."""
    rows = len(model.response.y)
    weights = ones_or(model.response.weights, rows) * ones_or(
        model.structure.sampling_weights, rows
    )
    left_out, centre = model.response.y - found.response.y, np.average(fit.link[0], weights=weights)
    level, unit = float(np.average(left_out, weights=weights)), unit_of(model.response)
    fitted = (fit.link[0] - centre) / unit
    terms, square = weights * fitted * (left_out - level) / unit, float(np.sum(weights * fitted**2))
    is_clear = square > 0 and terms.sum() ** 2 > _CLEAR**2 * (terms @ terms)
    return level, float(terms.sum()) / square if is_clear else 0.0, float(centre)


def _caution_about_slopes(
    model: Design, fit: Fitted, groups: Groups, factors: Floats, sure: list[str]
) -> None:
    ratios = (groups.sums(fit.influence) ** 2).sum(axis=1) / (fit.variances * factors**2)
    # A sandwich rests on as many clusters as carry the column.
    shares = groups.sums(fit.influence**2)
    carriers = shares.sum(axis=1) ** 2 / ((shares**2).sum(axis=1) + 1e-300)
    bar = np.maximum(_TOO_NARROW**2, 1 + _CLEAR * np.sqrt(2 / np.maximum(carriers, 1)))
    is_sure = np.repeat(model.columns_of(sure), model.predictors)
    if (varying := np.flatnonzero(is_sure & (ratios > bar))).size:
        names = dict.fromkeys(model.columns.labels[j // model.predictors] for j in varying.tolist())
        caution(
            f"The effect of {listed(names, 5)} seems to vary between clusters, which random "
            f"intercepts do not allow for. Its interval should be up to "
            f"{np.sqrt(ratios[varying].max()):.1f} times as wide. For intervals that allow for "
            "this, give sampling_weights that are all 1 together with cluster. The effects are "
            "then those of the whole population, which also compare one cluster with another."
        )
