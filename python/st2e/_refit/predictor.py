"""Predictions for new data from stored coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from st2e._cautions import caution
from st2e._data.frame import Floats
from st2e._design.encoder import Encoder
from st2e._errors import InputError
from st2e._families import FAMILIES

# One pass over the new data serves as many models as give this many linear predictors.
_MOST_VALUES = 1 << 20
# Of the Gauss-Hermite rule that averages over a random intercept.
_NODES = 15


@dataclass(frozen=True)
class Predictor:
    """One model, or several whose predictions are averaged, in the units of the data."""

    family: str
    encoder: Encoder
    # For each model, its intercept or a row of the family's own estimates.
    intercepts: Floats
    # A row for each model: for each of the encoder's columns, a slope in each linear predictor.
    slopes: Floats
    classes: Sequence[str] = ()
    # Of a new cluster's random intercept, which a prediction of the mean averages over.
    link_variance: float = 0.0

    def predict(self, data: Any, scale: str, offset: Any) -> Floats:
        if str(scale).lower() not in ("response", "link"):
            raise InputError(f"scale must be 'response' or 'link', not {scale!r}.")
        scale = scale.lower()
        if self.encoder.transform is not None and scale == "response":
            caution(
                "The predictions are normal scores, not in the target's units, because of "
                "transform='normal'. Ask for them as such with scale='link'."
            )
        columns, shift = self.encoder.encode(data, offset)
        family, models = FAMILIES[self.family], len(self.intercepts)
        predictors = len(family.predictors(self.classes))
        mean, own_estimates = np.zeros(()), self.intercepts.reshape(models, -1)
        slopes = self.slopes.reshape(models, -1, predictors).transpose(1, 0, 2)
        together = max(_MOST_VALUES // (predictors * len(shift) + 1), 1)
        for first in range(0, models, together):
            owns = own_estimates[first : first + together]
            some = slopes[:, first : first + together].reshape(-1, len(owns) * predictors)
            products = np.zeros(some.shape[1]) + shift[:, None] + columns.times(some)
            for own, part in zip(owns, np.hsplit(products, len(owns)), strict=True):
                link = family.linear_predictor(own, part)
                mean = mean + (link if scale == "link" else self._mean(link, own)) / models
        if count := int(np.isnan(mean if mean.ndim == 1 else mean[:, -1]).sum()):
            caution(f"Predictions are NaN for {count:,} of {len(mean):,} rows, which lack a value.")
        return mean

    def _mean(self, link: Floats, own: Floats) -> Floats:
        inverse = FAMILIES[self.family].inverse_link
        if not self.link_variance:
            return inverse(link, own)
        points, masses = np.polynomial.hermite_e.hermegauss(_NODES)
        shifts, masses = points * self.link_variance**0.5, masses / masses.sum()
        return np.asarray(
            sum(m * inverse(link + s, own) for s, m in zip(shifts, masses, strict=True))
        )
