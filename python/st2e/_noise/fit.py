"""One model's fit under a working response, in the same form for every family."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from st2e._data.frame import Floats, Mask
from st2e._design.design import Design
from st2e._engine import Detail, Fitted, fit_all
from st2e._families import Response
from st2e._memory import require_memory
from st2e._noise.groups import standardised, whitened


@dataclass(frozen=True)
class Estimate:
    """A model of the noise, and the response that makes the core's model of it."""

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
