"""Checks of a model's assumptions, on the residuals of its pilot. docs/cautions.md lists them."""

from __future__ import annotations

from collections.abc import Sequence

from st2e._cautions import caution, listed
from st2e._design.design import Design
from st2e._engine import Engine
from st2e._noise.checks import (
    curvature,
    dependence,
    events,
    proportionality,
    relatedness,
    spread,
    weights,
)
from st2e._noise.checks.residuals import Residuals
from st2e._noise.fit import Estimate

# The share of the noise that a curve must explain if the rows are not independent.
_BEND_AMONG_ALIKE = 0.15


class Checks:
    def __init__(self, design: Design, pilot: Sequence[str], found: Estimate | None) -> None:
        self._design, self._residuals = design, Residuals.of(design, pilot, found)
        self._weights = weights.like_sampling_weights(design, self._residuals)

    def against_the_plain_model(self, engine: Engine | None) -> str | None:
        """What calls for the robust model, if anything does."""
        design = self._design
        # Misread weights also make the spread uneven, and have a better remedy.
        if self._weights or not design.family.has_robust_model(design.response):
            return None
        # A survey is for the population's means, and its variances allow for any spread.
        if design.structure.sampling_weights is not None:
            return None
        if design.family.is_least_squares:
            return spread.of_linear_model(design, self._residuals) if self._residuals else None
        return spread.of_counts(design, self._residuals, engine)

    def caution_about_robust_model(self, reason: str, lost: Sequence[str]) -> None:
        """`lost` are the variables that only the plain model is sure of."""
        model = "allows for that, as a quasi-likelihood does."
        if self._design.family.is_least_squares:
            model = (
                "limits the pull of any one row, as Huber's regression does. Its effects are those "
            )
            model += "on a typical row, and under skewed noise they differ from those on the mean."
            model += f" Only the plain model selects {listed(lost, 5)}." * bool(lost)
        other = " For a full likelihood of such counts, give family='negbinomial'."
        other *= self._design.family.name == "poisson"
        worst = self._residuals and spread.worst_rows(self._design, self._residuals)
        caution(
            f"{reason}. So the robust model is used, which {model} {worst or ''}For the plain "
            f"model give robust=False, and for this one without a caution, robust=True.{other}"
        )

    def caution(self, engine: Engine | None, robust: bool, takes_curves: bool) -> None:
        design, residuals = self._design, self._residuals
        found = [self._weights, dependence.few_clusters(design), events.too_few(design)]
        is_plain = not robust and design.structure.sampling_weights is None
        if is_plain and not design.family.is_least_squares:
            found.append(spread.caution_about_counts(design, residuals, engine))
        if not (robust or is_plain) and residuals and design.family.is_least_squares:
            found.append(spread.caution_about_survey(design, residuals))
        stacked = dependence.stacked_imputations(design)
        if residuals is not None:
            curved = curvature.curved_columns(residuals)
            found.append(dependence.trend(residuals))
            are_alike, message = dependence.of_rows(design, residuals, curved)
            # Rows that are alike make chance bends look clear.
            least = _BEND_AMONG_ALIKE if stacked or are_alike else 0
            clear = [name for name, share in curved.items() if share > least]
            found.append(curvature.described(design, clear, takes_curves))
            found.append(stacked or message)
            found.append(None if stacked else relatedness.caution_about(design, residuals))
            found.append(None if stacked else proportionality.caution_about(residuals))
        for message in filter(None, [*found, stacked]):
            caution(message)
