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

# The logarithm of a ratio of variances that makes no difference.
_NEAR = 0.07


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
        """Whether they would weigh the evidence alike."""
        pairs = zip(self._inflations(), other._inflations(), strict=True)
        return all(abs(np.log(one / two)) < _NEAR for one, two in pairs)

    def _inflations(self) -> list[float]:
        """Of the variance of any score, and of a typical cluster's mean."""
        is_linear, whitening = self.model.family.is_least_squares, self.response.whitening
        found = [self.design_effect or 1.0, 1.0 if is_linear else self.scale or 1.0]
        if whitening is not None and (centring := whitening.centring) is not None:
            shares = np.bincount(centring.cluster, centring.left * centring.right)
            found.append(1 / float(np.mean((1 - shares) ** 2)))
        return found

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
    fitted = fit_all(replace(model, response=response), detail)
    if not model.family.is_least_squares:
        return fitted
    free = np.flatnonzero(~np.isnan(fitted.slopes))
    columns, units = standardised(model.columns.matrix(free))
    y = response.y if response.offset is None else response.y - response.offset
    link, rows, unit = (fitted.slopes[free] * units) @ columns, len(y), unit_of(model.response)
    residual, one = whitened(response, np.array([(y - y.mean() - link) / unit, np.ones(rows)]))
    largest = np.abs(one).max()
    residual, one = residual / largest, one / largest
    level = float(residual @ one / (one @ one))
    residual -= level * one
    scale = float(residual @ residual) / max(rows - len(free) - 1, 1) * response.design_effect
    fitted = replace(
        fitted,
        link=(y.mean() + level * unit + link)[None],
        residual=residual[None],
        curvature=np.full((1, rows), scale),
    )
    if detail != "influence":
        return fitted
    table = np.vstack([one, whitened(response, columns) / largest])
    inverse = np.linalg.pinv(table @ table.T, hermitian=True)
    variances, influence = np.full(len(fitted.slopes), np.nan), np.zeros((len(fitted.slopes), rows))
    variances[free] = scale * np.diag(inverse)[1:]
    influence[free] = inverse[1:] @ table * residual
    return replace(fitted, variances=variances, influence=influence)


def unit_of(response: Response) -> float:
    """A linear model's target, less any offset, spans this much."""
    y = response.y if response.offset is None else response.y - response.offset
    return float(np.ptp(y / 2)) or 1.0


def ones_or(values: Floats | None, rows: int) -> Floats:
    return np.ones(rows) if values is None else values
