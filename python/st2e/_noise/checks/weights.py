"""Whether `weights` are really those of a survey, or inverse probabilities."""

from __future__ import annotations

import numpy as np

from st2e._design.design import Design
from st2e._noise.checks.residuals import Residuals

# The factor by which the variances must be too small for it to matter.
_HARMFUL = 1.15
# How much lower the deviance must be with equal variances than with those of the weights.
_CLEAR = 8.0
# No table of frequencies has so many rows with such counts.
_MANY_ROWS, _MANY_CASES = 200, 100


def like_sampling_weights(design: Design, residuals: Residuals | None) -> str | None:
    weights = design.response.weights
    if weights is None or design.structure.sampling_weights is not None or np.ptp(weights) == 0:
        return None
    if design.family.is_least_squares:
        sign, meaning = _unrelated_to_noise(design, residuals), "precisions, as in lm"
    else:
        sign, meaning = _not_counts(design, residuals), "numbers of cases, as in glm"
    if sign is None:
        return None
    return (
        f"The weights look like a survey's or like inverse probabilities: {sign}. They are taken "
        f"as {meaning}, which would make noise variables look important. If they are sampling "
        "weights, give them as sampling_weights."
    )


def _unrelated_to_noise(design: Design, residuals: Residuals | None) -> str | None:
    if residuals is None or design.response.weights is None:
        return None
    weights = design.response.weights[residuals.rows]
    weights, squares = weights / weights.max(), residuals.fit.residual[0] ** 2
    gain = np.log(squares.mean() / np.mean(squares / weights)) - np.log(weights).mean()
    if len(weights) * gain < _CLEAR or np.mean(weights**2) < _HARMFUL * weights.mean() ** 2:
        return None
    return "rows with more weight are no less noisy"


def _not_counts(design: Design, residuals: Residuals | None) -> str | None:
    weights, y = design.response.weights, design.response.y
    assert weights is not None
    if weights @ weights < _HARMFUL * weights.sum():
        return None
    if (np.abs(weights - np.rint(weights)) > 1e-6).any():
        return "they are not whole numbers"
    if design.family.name == "binomial" and ((y > 0) & (y < 1)).any():
        return None
    if len(y) >= _MANY_ROWS and weights.mean() >= _MANY_CASES:
        return f"each row would stand for {weights.mean():,.0f} identical cases on average"
    if residuals is not None and weights.mean() >= 2:
        distinct = (np.diff(np.sort(residuals.values[:20, :1000])) > 0).mean(axis=1)
        if np.count_nonzero(distinct > 0.9) > 1:
            return "they count cases that agree in measurements which differ in nearly every row"
    return None
