"""Logistic regression, on two classes or on proportions."""

from __future__ import annotations

import numpy as np

from st2e._cautions import caution, listed
from st2e._data.factors import LOGICAL
from st2e._data.frame import Floats
from st2e._data.scan import differ
from st2e._data.vectors import Vector
from st2e._errors import InputError
from st2e._families.classes import rows_with
from st2e._families.family import Family, Response, Target, logistic, softplus, times_log_ratio

# The tolerance of R's glm.
_WHOLE_SUCCESSES = 1e-3


class Binomial(Family):
    name = "binomial"
    title = "Logistic"
    link = "logit"
    ratio = "odds ratio"
    has_density = True
    options = frozenset({"event_value"})

    def suits(self, target: Target) -> bool:
        vector = target.vectors[0]
        has_classes = vector.levels is not None or target.event_value is not None
        return has_classes or _two_values(vector.values[target.kept])

    def read(self, target: Target) -> tuple[Response, str]:
        (vector,) = target.vectors
        y, name = vector.values[target.kept], vector.name or "y"
        shares = target.family_stated and vector.levels is None and y.min() >= 0 and y.max() <= 1
        event: str | None = None
        if target.event_value is not None:
            y, event = rows_with(vector, target.kept, target.event_value)
        elif not shares:
            y, event = _binary(vector, y)
        _check_successes(vector, y, target.weights)
        name += "" if event is None else f" (event: {event})"
        return Response(self.name, y, None, target.weights, target.offset), name

    def inverse_link(self, link: Floats, own: Floats) -> Floats:
        return logistic(link)

    def log_density(self, y: Floats, link: Floats, own: Floats) -> Floats:
        return y * link - softplus(link)

    def has_robust_model(self, response: Response) -> bool:
        """One trial has no dispersion to estimate."""
        return response.weights is not None and bool(((response.y > 0) & (response.y < 1)).any())

    def variance(self, mean: Floats, own: Floats) -> Floats:
        return mean * (1 - mean)

    def deviance(self, y: Floats, mean: Floats, own: Floats) -> Floats:
        return 2 * (times_log_ratio(y, mean) + times_log_ratio(1 - y, 1 - mean))

    def effective_n(self, response: Response) -> int:
        """The size of the rarer class."""
        return int(min(np.count_nonzero(response.y), np.count_nonzero(1 - response.y)))

    def effective_cases(self, response: Response, weights: Floats) -> float:
        return float(min(weights @ response.y, weights @ (1 - response.y)))

    def events(self, response: Response) -> Floats:
        return response.y

    def most_effective_share(self, response: Response) -> float:
        return 0.5


def _two_values(y: Floats) -> bool:
    low, high = y.min(), y.max()
    return bool(differ(low, high) and ((y == low) | (y == high)).all())


def _binary(vector: Vector, y: Floats) -> tuple[Floats, str | None]:
    """Code the later of two values as 1, and name it unless it speaks for itself."""
    values, levels = np.unique(y), vector.levels
    labels = vector.labels(values)
    if len(values) == 1:
        raise InputError(
            f"{vector} is constant on the rows used: it has only one class, {labels[0]!r}. "
            "A binomial target needs two."
        )
    if len(values) > 2 and levels is None:
        raise InputError(
            f"{vector} has {len(values):,} values from {labels[0]} to {labels[-1]}, but a binomial "
            "target has two, or proportions from 0 to 1. Recode it, or choose another family."
        )
    if len(values) > 2:
        raise InputError(
            f"{vector} has {len(values):,} levels ({listed(labels)}), but a binomial target must "
            "have two. Name one with event_value, or use the multinomial or the ordinal family."
        )
    event = None if labels in (["0", "1"], LOGICAL) else labels[1]
    return (y == values[1]).astype(np.float64), event


def _check_successes(vector: Vector, y: Floats, weights: Floats | None) -> None:
    if not differ(y.min(), y.max()):
        raise InputError(
            f"{vector} is constant on the rows used: it has only one class or proportion, "
            f"{y[0]:g}. A binomial target needs two."
        )
    successes = y if weights is None else y * weights
    if (np.abs(successes - np.round(successes)) > _WHOLE_SUCCESSES).any():
        caution(
            f"{vector} gives numbers of successes that are not whole. As in glm, a binomial weight "
            "is a number of trials (1 by default), so its scale changes what is selected."
        )


FAMILY = Binomial()
