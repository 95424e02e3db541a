"""Multinomial logistic regression, on classes that have no order."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from st2e._data.frame import Floats
from st2e._errors import InputError
from st2e._families.classes import ClassFamily
from st2e._families.family import INTERCEPT, Response, Target


class Multinomial(ClassFamily):
    name = "multinomial"
    title = "Multinomial"
    ratio = "odds ratio"
    most_classes = 50
    fewest_cases = 10
    why_rare_matters = (
        "Every variable pays for a coefficient in each class, and chance can separate a rare one "
        "from the rest. Check its spelling, merge it with another, or drop its rows."
    )

    def suits(self, target: Target) -> bool:
        vector, *others = target.vectors
        if others or vector.levels is None or target.event_value is not None:
            return False
        return len(np.unique(vector.values[target.kept])) > 2

    def read(self, target: Target) -> tuple[Response, str]:
        (vector,) = target.vectors
        if target.offset is not None:
            raise InputError(
                f"{vector} is multinomial, and an offset cannot say which class it is for. Adjust "
                "for that column with include instead."
            )
        response = self.read_classes(target)
        return response, f"{vector.name or 'y'} ({len(response.classes)} classes)"

    def predictors(self, classes: Sequence[str]) -> list[str | None]:
        return list(classes[1:])

    def own_terms(self, classes: Sequence[str]) -> list[str | None]:
        return [INTERCEPT] * (len(classes) - 1)

    def linear_predictor(self, own: Floats, products: Floats) -> Floats:
        """Each class's log odds against the first."""
        return np.column_stack([0 * products[:, 0], own + products])

    def inverse_link(self, link: Floats, own: Floats) -> Floats:
        with np.errstate(under="ignore", invalid="ignore"):
            odds: Floats = np.exp(link - link.max(axis=1, keepdims=True))
            return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def variance_of_logits(self, response: Response) -> float:
        """The mean over the classes, of each one's log odds against the first."""
        counts = np.bincount(response.y.astype(np.intp), response.weights)
        return float(counts.sum() * (1 / counts[0] + np.mean(1 / counts[1:])))

    def how_to_read(self, classes: Sequence[str]) -> str:
        return f"Odds are those of each class against {classes[0]}."


FAMILY = Multinomial()
