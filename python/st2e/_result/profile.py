"""What a model keeps of its data for curves, smaller models and survival. Terms go by `column`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# The percentiles at which a curve is tabulated. It is relative to the middle one.
PERCENTILES = (10, 25, 50, 75, 90)


@dataclass(frozen=True)
class Input:
    """One of the user's columns, at some of its values."""

    values: list[float]
    # A factor's labels. Its values are places among them.
    levels: list[str]
    # For numbers, the place of each of the percentiles.
    marks: list[int]
    # For each main effect that reads it, a row for each of its columns. Empty if that is unknown.
    terms: dict[str, list[list[float]]]


@dataclass(frozen=True, eq=False)
class Hazard:
    """One stratum's baseline, for a row at the columns' means."""

    labels: list[str]
    times: NDArray[np.float64]
    at_risk: NDArray[np.float64]
    events: NDArray[np.float64]
    cumulative: NDArray[np.float64]
    # Of the logarithm of that, given the coefficients.
    variance: NDArray[np.float64]
    last_seen: float
    # At a few places among the times: how far the `detailed` columns' means among those at risk
    # so far lie from their means in the sample. That says how the baseline moves with the slopes.
    knots: list[int]
    drifts: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Baseline:
    # The columns of the strata; None for a vector.
    names: list[str | None]
    strata: list[Hazard]
    # Those of the `detailed` columns, at which it was estimated.
    slopes: NDArray[np.float64]
    # Of a frailty, which a survival curve averages over.
    frailty: float


@dataclass(frozen=True, eq=False)
class Profile:
    means: dict[str, list[float]]
    # The likeliest terms, and the covariance of their columns over their `units`.
    detailed: list[str]
    units: NDArray[np.float64]
    covariance: NDArray[np.float64]
    inputs: dict[str, Input]
    # For each column of an interaction: the terms that are multiplied, and for a factor one level.
    products: dict[str, list[tuple[str, int | None]]]
    # The terms whose coefficients mean nothing alone, as a spline's.
    bases: list[str]
    baseline: Baseline | None
