"""Poisson regression, on counts."""

from __future__ import annotations

import numpy as np

from st2e._data.frame import Floats
from st2e._families.counts import read_counts
from st2e._families.family import Family, Response, Target, exponential, times_log_ratio


class Poisson(Family):
    name = "poisson"
    title = "Poisson"
    link = "log"
    ratio = "rate ratio"
    has_density = True

    def read(self, target: Target) -> tuple[Response, str]:
        (vector,) = target.vectors
        y = read_counts(vector, target.kept, target.offset is not None)
        return Response(self.name, y, None, target.weights, target.offset), vector.name or "y"

    def inverse_link(self, link: Floats, own: Floats) -> Floats:
        return exponential(link)

    def log_density(self, y: Floats, link: Floats, own: Floats) -> Floats:
        return np.asarray(y * link - np.exp(np.minimum(link, 200)))

    def has_robust_model(self, response: Response) -> bool:
        return True

    def variance(self, mean: Floats, own: Floats) -> Floats:
        return mean

    def deviance(self, y: Floats, mean: Floats, own: Floats) -> Floats:
        return 2 * (times_log_ratio(y, mean) - (y - mean))


FAMILY = Poisson()
