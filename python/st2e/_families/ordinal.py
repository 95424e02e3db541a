"""Proportional odds, on classes that have an order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from st2e._cautions import caution, listed
from st2e._data.factors import number_in
from st2e._data.frame import Floats
from st2e._data.vectors import Vector
from st2e._errors import InputError
from st2e._families.classes import ClassFamily
from st2e._families.family import Response, Target, logistic, softplus

_MOST_SHOWN = 6


class Ordinal(ClassFamily):
    name = "ordinal"
    title = "Proportional odds"
    ratio = "odds ratio"
    has_density = True
    most_classes = 200
    fewest_cases = 5
    why_rare_matters = (
        "The cut points beside it are poorly known. Check that it is no slip, or merge it with a "
        "neighbour."
    )

    def read(self, target: Target) -> tuple[Response, str]:
        (vector,) = target.vectors
        response = self.read_classes(target)
        if target.levels is None and vector.levels is not None:
            _check_order(vector, response.classes)
        return response, f"{vector.name or 'y'} ({_in_order(response.classes)})"

    def own_terms(self, classes: Sequence[str]) -> list[str | None]:
        return [f"{lower}|{upper}" for lower, upper in pairwise(classes)]

    def linear_predictor(self, own: Floats, products: Floats) -> Floats:
        return products[:, 0]

    def inverse_link(self, link: Floats, own: Floats) -> Floats:
        # The product keeps the digits of a small probability, which a difference would lose.
        cuts = np.concatenate([[-np.inf], np.sort(own), [np.inf]])
        beyond = link[:, None] - cuts
        with np.errstate(under="ignore"):
            between = logistic(beyond[:, :-1]) * logistic(-beyond[:, 1:])
            return np.asarray(between * -np.expm1(-np.diff(cuts)))

    def log_density(self, y: Floats, link: Floats, own: Floats) -> Floats:
        cuts, which = np.concatenate([[-np.inf], np.sort(own), [np.inf]]), y.astype(np.intp)
        gaps = np.log(-np.expm1(-np.maximum(np.diff(cuts), 1e-12)))
        return np.asarray(
            gaps[which] - softplus(cuts[which] - link) - softplus(link - cuts[which + 1])
        )

    def raising(self, classes: Sequence[str]) -> Floats:
        return -np.ones((len(classes) - 1, 1))

    def how_to_read(self, classes: Sequence[str]) -> str:
        return "Odds are those of a higher class, at any cut."


def _check_order(vector: Vector, classes: Sequence[str]) -> None:
    """Labels that spell numbers are in their order, and two have an order either way."""
    if len(classes) == 2 or not any(math.isnan(number_in(label)) for label in classes):
        return
    if not vector.has_declared_levels:
        raise InputError(
            f"{vector} has the labels {listed(classes)}, but nothing says what order they are in. "
            "List them from lowest to highest in target_levels, or make it an ordered factor."
        )
    if list(classes) in (sorted(classes), sorted(classes, key=str.casefold)):
        caution(
            f"{vector} declares its levels in the order of the alphabet, as a factor does by "
            f"default: {_in_order(classes)}. To confirm or correct that, give target_levels."
        )


def _in_order(classes: Sequence[str]) -> str:
    shown = classes if len(classes) <= _MOST_SHOWN else [*classes[:2], "...", classes[-1]]
    return " < ".join(shown)


FAMILY = Ordinal()
