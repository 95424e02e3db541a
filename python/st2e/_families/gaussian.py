"""Linear regression."""

from __future__ import annotations

import numpy as np

from st2e._data.frame import Floats
from st2e._families.family import Family, Response, Target, require_varying


class Gaussian(Family):
    name = "gaussian"
    title = "Linear"
    link = "identity"
    is_least_squares = True

    def suits(self, target: Target) -> bool:
        return True

    def read(self, target: Target) -> tuple[Response, str]:
        (vector,) = target.vectors
        vector.require_numbers()
        y, offset = vector.values[target.kept], target.offset
        require_varying(vector, y if offset is None else y - offset, offset is not None)
        return Response(self.name, y, None, target.weights, offset), vector.name or "y"

    def inverse_link(self, link: Floats, own: Floats) -> Floats:
        return link

    def has_robust_model(self, response: Response) -> bool:
        return True

    def variance(self, mean: Floats, own: Floats) -> Floats:
        return np.ones_like(mean)

    def deviance(self, y: Floats, mean: Floats, own: Floats) -> Floats:
        return (y - mean) ** 2


FAMILY = Gaussian()
