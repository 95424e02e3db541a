"""What a run keeps of its model of the noise."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Correction:
    """From the coefficients of the working model to those that are reported."""

    # It multiplies every coefficient.
    scale: float = 1.0
    # What the family's own estimates then gain, where the columns below are at their means.
    own_shifts: list[float] = field(default_factory=list)
    # Some slopes, as the draws number them: what multiplies the distance of each from its
    # estimate, and the mean of its column.
    places: list[int] = field(default_factory=list)
    widths: list[float] = field(default_factory=list)
    means: list[float] = field(default_factory=list)
    # A prediction of the mean gains this share of its distance from `centre`.
    stretch: float = 0.0
    centre: float = 0.0


@dataclass(frozen=True)
class Noise:
    robust: bool
    # The pilot's variables: those that the noise is estimated at, and further likely ones.
    sure: list[str]
    likely: list[str]
    # Such as "cluster_variance", for the user.
    parameters: dict[str, float] = field(default_factory=dict)
    correction: Correction = field(default_factory=Correction)
    # The variance of the random intercept that a prediction of the mean averages over.
    link_variance: float = 0.0
    # The pilot models whose estimates, each from the one before, gave the working rows. Empty if
    # that of `sure` alone did.
    steps: list[list[str]] = field(default_factory=list)
