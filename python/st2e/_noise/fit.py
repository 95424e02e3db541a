"""One model's fit under a working response, in the same form for every family."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from st2e._data.frame import Floats, Mask
from st2e._design.design import Design
from st2e._engine import Detail, Fitted, fit_all
from st2e._families import Response
from st2e._memory import require_memory
from st2e._noise.groups import standardised, whitened

# These make no difference: the logarithm of a ratio of variances, and a slope's standard errors.
_NEAR, _NEAR_SLOPE = 0.07, 0.3
# The least ratio of eigenvalues at which the normal equations keep nine digits.
_WELL_CONDITIONED = 1e-7


@dataclass(frozen=True)
class Estimate:
    """A model of the noise, and the response that makes the core's model of it."""

    # The included variables and the pilot's, at which it was estimated.
    model: Design
    response: Response
    # Of the random intercepts or of the background, on the scale of the link.
    variance: float | None = None
    # A linear model's rows'; or the dispersion of counts, where that is estimated.
    scale: float | None = None
    autocorrelation: float | None = None
    # Under sampling weights, how many rows count as one.
    design_effect: float | None = None
    # The rows that Huber's fit takes at their value.
    unclipped: Mask | None = None

    def is_near(self, other: Estimate) -> bool:
        """Whether their working rows weigh evidence alike, and give one model the same slopes."""
        if np.abs(np.log(self._inflations() / other._inflations())).max() > _NEAR:
            return False
        moves = self.comparable_slopes - other.comparable_slopes
        return not (moves**2 > _NEAR_SLOPE**2 * self.fit.variances).any()

    def _inflations(self) -> Floats:
        """Of the variance of any score, and of a typical cluster's mean."""
        response, whitening = self.response, self.response.whitening
        found = [response.design_effect, 1 / ones_or(response.weights, 1).max()]
        if whitening is not None and (centring := whitening.centring) is not None:
            shares = np.bincount(centring.cluster, centring.left * centring.right)
            found.append(1 / float(np.mean((1 - shares) ** 2)))
        return np.array(found)

    @property
    def comparable_slopes(self) -> Floats:
        """Those of `fit`, in the units of its variances and influences."""
        if not self.model.family.is_least_squares:
            return self.fit.slopes
        return np.asarray(self.fit.slopes * standardised(self.columns)[1] / unit_of(self.response))

    @cached_property
    def columns(self) -> Floats:
        return self.model.columns.matrix()

    @cached_property
    def fit(self) -> Fitted:
        return row_fit(self.model, self.response, "influence")


def row_fit(model: Design, response: Response, detail: Detail = "rows") -> Fitted:
    """A row's part of a column's score is its residual times its whitened value.

    The curvature is the variance that the model gives that residual. So that no square overflows,
    a linear model's residuals and influences are for a standardised target and columns.
    """
    cells = len(response.y) * model.predictors**2 * (len(model.columns.labels) + 2)
    require_memory(8 * 6 * cells, "the pilot model of the noise")
    model = replace(model, response=response)
    return (
        _least_squares(model, detail) if model.family.is_least_squares else fit_all(model, detail)
    )


def _least_squares(model: Design, detail: Detail) -> Fitted:
    """Its `own` is the fit at the columns' means."""
    response, (columns, units) = model.response, standardised(model.columns.matrix())
    y = response.y if response.offset is None else response.y - response.offset
    rows, unit, centre = len(y), unit_of(response), y.mean()
    table = whitened(response, np.vstack([np.ones(rows), columns, (y - centre) / unit]))
    table = table / np.abs(table[0]).max()
    table, target = table[:-1], table[-1]
    products, free = table @ table.T, np.arange(len(columns))
    values, vectors = np.linalg.eigh(products)
    if values[0] > _WELL_CONDITIONED * values[-1]:
        inverse = vectors / values @ vectors.T
        solution = inverse @ (table @ target)
    else:
        # The core's QR says which columns the others determine.
        slopes = fit_all(model).slopes
        free = np.flatnonzero(~np.isnan(slopes))
        table, columns = table[np.append(0, free + 1)], columns[free]
        inverse = np.linalg.pinv(table @ table.T, hermitian=True)
        solution = np.append(0, slopes[free] * units[free] / unit)
        solution[0] = (target - solution @ table) @ table[0] / products[0, 0]
    residual, own = target - solution @ table, centre + unit * solution[:1]
    scale = float(residual @ residual) / max(rows - len(free) - 1, 1) * response.design_effect
    slopes, variances = np.full((2, len(units)), np.nan)
    with np.errstate(over="ignore", under="ignore"):
        slopes[free] = solution[1:] * unit / units[free]
    variances[free] = scale * np.diag(inverse)[1:]
    influence = np.zeros((len(units) * (detail == "influence"), rows))
    if detail == "influence":
        influence[free] = inverse[1:] @ table * residual
    link, curvature = own + unit * (solution[1:] @ columns), np.full((1, rows), scale)
    return Fitted(own, slopes, False, link[None], residual[None], curvature, variances, influence)


def unit_of(response: Response) -> float:
    """A linear model's target, less any offset, spans this much."""
    y = response.y if response.offset is None else response.y - response.offset
    return float(np.ptp(y / 2)) or 1.0


def ones_or(values: Floats | None, rows: int) -> Floats:
    return np.ones(rows) if values is None else values
