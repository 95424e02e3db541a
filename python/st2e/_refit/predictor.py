"""Predictions for new data from stored coefficients."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from st2e._cautions import caution
from st2e._data.frame import Floats
from st2e._design.columns import Columns
from st2e._design.encoder import Encoder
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
    # What is added to the slopes' part: a row for each model, with one for each linear predictor.
    constants: Floats | None = None

    def by_column(self) -> Floats:
        """The slopes by model, column and linear predictor."""
        predictors = len(FAMILIES[self.family].predictors(self.classes))
        return self.slopes.reshape(len(self.intercepts), -1, predictors)

    def predict(self, data: Any, scale: str, offset: Any) -> Floats:
        return self.average(*self.encoder.encode(data, offset), scale)

    def average(self, columns: Columns, shift: Floats, scale: str) -> Floats:
        """Over the models, for encoded rows. `scale` is "link" or "response"."""
        if self.encoder.transform is not None and scale == "response":
            caution(
                "The predictions are normal scores, not in the target's units, because of "
                "transform='normal'. Ask for them as such with scale='link'."
            )
        models = len(self.intercepts)
        mean = np.asarray(sum(one / models for one in self.each(columns, shift, scale)))
        if count := int(np.isnan(mean if mean.ndim == 1 else mean[:, -1]).sum()):
            caution(f"Predictions are NaN for {count:,} of {len(mean):,} rows, which lack a value.")
        return mean

    def each(self, columns: Columns, shift: Floats, scale: str) -> Iterator[Floats]:
        """Each model's predictions."""
        family, slopes = FAMILIES[self.family], self.by_column().transpose(1, 0, 2)
        _, models, predictors = slopes.shape
        own_estimates = self.intercepts.reshape(models, -1)
        constants = np.zeros((models, predictors)) if self.constants is None else self.constants
        together = max(_MOST_VALUES // (predictors * len(shift) + 1), 1)
        for first in range(0, models, together):
            owns = own_estimates[first : first + together]
            some = slopes[:, first : first + together].reshape(-1, len(owns) * predictors)
            added = constants[first : first + together].ravel()
            products = added + shift[:, None] + columns.times(some)
            for own, part in zip(owns, np.hsplit(products, len(owns)), strict=True):
                link = family.linear_predictor(own, part)
                yield link if scale == "link" else self._mean(link, own)

    def _mean(self, link: Floats, own: Floats) -> Floats:
        inverse = FAMILIES[self.family].inverse_link
        if not self.link_variance:
            return inverse(link, own)
        points, masses = np.polynomial.hermite_e.hermegauss(_NODES)
        shifts, masses = points * self.link_variance**0.5, masses / masses.sum()
        return np.asarray(
            sum(m * inverse(link + s, own) for s, m in zip(shifts, masses, strict=True))
        )
