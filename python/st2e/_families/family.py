"""What a family of models must say about itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from st2e._cautions import caution
from st2e._data.frame import Floats, Integers, Mask
from st2e._data.scan import differ
from st2e._data.vectors import Vector
from st2e._errors import InputError
from st2e._families.whitening import Whitening

INTERCEPT = "(Intercept)"


@dataclass(frozen=True)
class Target:
    """The target as it was given. The weights and the offset are those of the `kept` rows."""

    vectors: list[Vector]
    kept: Mask
    weights: Floats | None
    offset: Floats | None
    # Whether the user named the family.
    family_stated: bool
    strata: list[Vector] = field(default_factory=list)
    event_value: object = None
    # The classes in the user's order.
    levels: object = None

    def options(self) -> list[str]:
        """The keywords that were given, of those that only some families take."""
        given = self.strata or None, self.event_value, self.levels
        names = "strata", "event_value", "target_levels"
        return [name for name, value in zip(names, given, strict=True) if value is not None]


@dataclass(frozen=True)
class Response:
    """The target as the core reads it. For the Cox family `y` is the time. Weights are positive."""

    family: str
    y: Floats
    event: Floats | None = None
    weights: Floats | None = None
    offset: Floats | None = None
    start: Floats | None = None
    strata: Floats | None = None
    # For a multinomial or an ordinal target, the label of each value of `y` from 0.
    classes: tuple[str, ...] = ()
    # From a model of the noise. A linear model's whitening stands in for its weights.
    whitening: Whitening | None = None
    # How many rows of a linear model count as one.
    design_effect: float = 1.0

    def of_rows(self, rows: Integers) -> Response:
        vectors: dict[str, Any] = {k: v for k, v in vars(self).items() if type(v) is np.ndarray}
        return replace(self, **{name: values[rows] for name, values in vectors.items()})


class Family(ABC):
    """The Python side of a family. Its likelihood is in the core, under the same `name`.

    The core reports a fit as the family's `own` estimates, such as intercepts and cut points, and
    then a slope for each column in each linear predictor.
    """

    name: str
    # As in "Logistic model".
    title: str
    # R's name for the link, if R has a family object for this model.
    link: str | None = None
    # What exp(coefficient) is called, if it means anything.
    ratio: str | None = None
    # The keywords of `Target.options` that it takes.
    options: frozenset[str] = frozenset()
    # Whether the target is a time and an event.
    is_survival = False
    # Whether a fit is one least-squares problem. Other fits iterate, and can meet separation.
    is_least_squares = False
    # Whether it has a `log_density`, and its mean changes when a random intercept is averaged out.
    has_density = False

    def suits(self, target: Target) -> bool:
        """Whether family="auto" should choose this family."""
        return False

    @abstractmethod
    def read(self, target: Target) -> tuple[Response, str]:
        """Check the target. Return the response on the kept rows, and what to call it."""

    def predictors(self, classes: Sequence[str]) -> list[str | None]:
        """The class that each linear predictor is for, if each has one."""
        return [None]

    def own_terms(self, classes: Sequence[str]) -> list[str | None]:
        """The name of each of its own estimates; None for one that is no coefficient."""
        return [INTERCEPT]

    def parameters(self, own: Floats) -> dict[str, float]:
        """Those of its own estimates that are no coefficients, by name."""
        return {}

    def how_to_read(self, classes: Sequence[str]) -> str:
        """A line to go under a table of coefficients, if they need one."""
        return ""

    def linear_predictor(self, own: Floats, products: Floats) -> Floats:
        """From the offset plus the slopes' part, which has a column for each predictor."""
        return np.asarray(own[0] + products[:, 0])

    @abstractmethod
    def inverse_link(self, link: Floats, own: Floats) -> Floats:
        """From the linear predictor to the scale of the response."""

    def variance(self, mean: Floats, own: Floats) -> Floats:
        """That of a single number with this mean, up to a common scale."""
        raise NotImplementedError

    def deviance(self, y: Floats, mean: Floats, own: Floats) -> Floats:
        """Each such number's deviance from its mean, at a weight of 1."""
        raise NotImplementedError

    def log_density(self, y: Floats, link: Floats, own: Floats) -> Floats:
        """Each row's, at a weight of 1, but for terms that the link and the cuts do not change."""
        raise NotImplementedError

    def raising(self, classes: Sequence[str]) -> Floats:
        """For each linear predictor, a column of the changes in `own` that raise it by 1."""
        is_intercept = np.array([term == INTERCEPT for term in self.own_terms(classes)])
        ones = np.eye(len(is_intercept), len(self.predictors(classes)))
        return np.asarray(ones * is_intercept[:, None])

    def scaled(self, own: Floats, scale: float, classes: Sequence[str]) -> Floats:
        """Its own estimates, along the last axis, when every coefficient is multiplied."""
        factors = [1.0 if term is None else scale for term in self.own_terms(classes)]
        return np.asarray(own * factors)

    def variance_of_logits(self, response: Response) -> float:
        """That of the link that a user knows, where each of the core's predictors has 1."""
        return 1.0

    def has_robust_model(self, response: Response) -> bool:
        """Whether `robust` can apply to this target."""
        return False

    def effective_n(self, response: Response) -> int:
        """The observations that limit a model's size."""
        return len(response.y)

    def effective_cases(self, response: Response, weights: Floats) -> float:
        """`effective_n`, with each row counted by its case weight."""
        return float(weights.sum())

    def events(self, response: Response) -> Floats | None:
        """Whether each row is an event, or its share of events. None for a family without them."""
        return response.event

    def most_effective_share(self, response: Response) -> float:
        """The largest share of the rows that `effective_n` can be."""
        return 1.0


def exponential(link: Floats) -> Floats:
    """The inverse of the log link."""
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        ratio: Floats = np.exp(link)
    if (np.isinf(ratio) | (ratio == 0)).any():
        caution("Some predictions are too large or small for a float. Use scale='link'.")
    return ratio


def logistic(link: Floats) -> Floats:
    """The inverse of the logit link."""
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        return np.asarray(np.exp(-np.logaddexp(0, -link)))


def softplus(link: Floats) -> Floats:
    """log(1 + exp(link)), which neither overflows nor loses a small value."""
    with np.errstate(under="ignore"):
        return np.asarray(np.maximum(link, 0) + np.log1p(np.exp(-np.abs(link))))


def times_log_ratio(y: Floats, mean: Floats) -> Floats:
    """y log(y / mean), which is 0 where y is."""
    return np.asarray(y * np.log(np.divide(y, mean, out=np.ones_like(y), where=y > 0)))


def require_varying(vector: Vector, y: Floats, less_offset: bool = False) -> None:
    if not differ(y.min(), y.max()):
        raise InputError(
            f"{vector}{', less the offset,' if less_offset else ''} is constant on the rows used, "
            "so there is nothing to explain. Check that it is the right column."
        )
