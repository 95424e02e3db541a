"""Negative binomial regression, on counts that vary more than Poisson's."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from st2e._data.frame import Floats
from st2e._families.counts import read_counts
from st2e._families.family import INTERCEPT, Family, Response, Target, exponential, times_log_ratio

# Past this, rounding swamps the derivative that estimates the dispersion.
_LARGEST_COUNT = 1e12


class NegativeBinomial(Family):
    name = "negbinomial"
    title = "Negative binomial"
    ratio = "rate ratio"
    has_density = True

    def read(self, target: Target) -> tuple[Response, str]:
        (vector,) = target.vectors
        y = read_counts(vector, target.kept, target.offset is not None)
        vector.refuse_rows(
            target.kept & (vector.values > _LARGEST_COUNT),
            f"counts can be at most {_LARGEST_COUNT:g}. Take logarithms, as a gaussian target",
        )
        return Response(self.name, y, None, target.weights, target.offset), vector.name or "y"

    def own_terms(self, classes: Sequence[str]) -> list[str | None]:
        return [INTERCEPT, None]

    def parameters(self, own: Floats) -> dict[str, float]:
        """The core gives 1 / theta, which is 0 for counts that are not overdispersed."""
        return {"theta": 1 / float(own[1]) if own[1] > 0 else math.inf}

    def inverse_link(self, link: Floats, own: Floats) -> Floats:
        return exponential(link)

    def log_density(self, y: Floats, link: Floats, own: Floats) -> Floats:
        mean, excess = np.exp(np.minimum(link, 200)), max(float(own[1]), 1e-12)
        return np.asarray(y * link - (y + 1 / excess) * np.log1p(excess * mean))

    def variance(self, mean: Floats, own: Floats) -> Floats:
        return mean + float(own[1]) * mean**2

    def deviance(self, y: Floats, mean: Floats, own: Floats) -> Floats:
        excess, rest = float(own[1]), y - mean
        if excess > 0:
            rest = (y + 1 / excess) * np.log1p(excess * rest / (1 + excess * mean))
        return 2 * (times_log_ratio(y, mean) - rest)


FAMILY = NegativeBinomial()
