"""How much more each variable's score varies than the working model says, by sandwich estimates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from st2e._cautions import caution, listed
from st2e._data.frame import Floats, Integers
from st2e._design.design import Design
from st2e._engine import Fitted
from st2e._families import Response
from st2e._noise.fit import Estimate, ones_or, row_fit
from st2e._noise.groups import Groups, Values, single_standardised, standardised, whitened
from st2e._noise.survey import Survey

# The columns whose inflations give a survey's design effect, and the values read at a time.
_SAMPLED_COLUMNS, _CELLS = 100, 1 << 17
# An inflation is believed from so many standard errors.
_CLEAR = 2.5
# A residual that would overflow single precision, as under separation, counts as this.
_FAR = 1e6
# A smaller one is not even tested.
_WORTH_TESTING = 1.15
# About the chi-squared statistic from which a variable is selected.
_BAR = 8.0
# A smaller inflation costs more power to allow for than it lets in noise.
_HARMFUL = 1.5
# A sandwich test's chi-squared statistic that leaves no doubt of a variable.
_DECISIVE = 20.0
# The most that log odds fall: under clusters, and for rows, whose sandwich one row can decide.
_MOST_FOR_CLUSTERS, _MOST_FOR_ROWS = 200, 12
# From such a fall in its log odds, a variable's probability is rough.
_ROUGH = 4.0


def with_design_effect(design: Design, found: Estimate) -> Estimate:
    """Scale the likelihood by the columns' typical design effect, as Rao and Scott do."""
    model, response, fit = found.model, found.response, row_fit(found.model, found.response)
    first, stop, rows = design.columns.forced, len(design.columns.labels), len(response.y)
    some = np.unique(np.linspace(first, stop - 1, _SAMPLED_COLUMNS).astype(np.int64))
    structure, scores = design.structure, _Scores(replace(design, response=response), fit)
    ratios = np.concatenate([sandwich / known for _, sandwich, known in scores.of(some)])
    # The pilot's fit follows the heaviest rows, whose residuals are then too small.
    sampling = ones_or(structure.sampling_weights, rows)
    left = 1 - (len(model.columns.labels) + 1) * (sampling @ sampling) / sampling.sum() ** 2
    # Columns that differ only between sampling units have far larger ratios, and odds of their own.
    typical = ratios.mean() if structure.cluster is None else np.median(ratios)
    effect = max(float(typical), 1e-6) / max(left, 0.5)
    if design.family.is_least_squares:
        response = replace(response, design_effect=max(effect, 1.0))
    else:
        response = replace(response, weights=ones_or(response.weights, rows) / effect)
    return replace(found, response=response, design_effect=effect)


def of_clipping(found: Estimate) -> Floats:
    """For each of a pilot's columns, how much further Huber's slope varies than its score says.

    The pseudo-observations take the rows as clipped alike. If those that carry a column are clipped
    more, they hold its slope less firmly.
    """
    ratios = np.ones(len(found.model.columns.labels))
    if (is_held := found.unclipped) is None:
        return ratios
    squares, share = standardised(found.columns)[0] ** 2, max(float(is_held.mean()), 0.1)
    held = squares @ is_held / (share * len(is_held))
    error = np.sqrt((1 - share) / share * (squares**2).sum(axis=1)) / len(is_held)
    return np.where(1 - held > _CLEAR * error, 1 / np.maximum(held, 1 / 3), ratios)


def with_prior_odds(design: Design, found: Estimate) -> Design:
    """The working design, in which each variable's bar rises with its score's inflation."""
    design = replace(design, response=found.response)
    widths, forced = design.columns.widths, design.columns.forced
    clipping, starts = np.ones(len(design.columns.labels)), np.cumsum(widths) - widths
    of_model = of_clipping(found)
    clipping[design.columns_of(found.model.variables)] = of_model
    inflation = (
        np.add.reduceat(_of_scores(design, found.fit) * clipping[forced:] ** 2, starts) / widths
    )
    degrees = widths * design.predictors
    penalty = (inflation - 1) * (inflation > _HARMFUL) * (_BAR + degrees - 1) / 2
    if penalty.any():
        most = _MOST_FOR_ROWS if design.structure.cluster is None else _MOST_FOR_CLUSTERS
        penalty = np.minimum(penalty, most)
        lowered = np.flatnonzero(np.repeat(penalty > 0, widths))
        likeness = np.zeros(widths.sum())
        likeness[lowered] = _likeness(design, _decisive(found, of_model), lowered + forced)
        penalty *= 1 - np.maximum.reduceat(likeness, starts)
    # Coarse, so that machines which round differently agree on the plan.
    penalty = np.round(penalty * 4) / 4
    return replace(design, odds=np.exp(-penalty) if penalty.any() else None)


def caution_about_odds(design: Design, sure: Sequence[str], are_used: bool) -> None:
    """Only the calibrated method has prior odds."""
    if design.odds is None:
        return
    names = [design.searched_names[j] for j in np.flatnonzero(design.odds < np.exp(-_ROUGH))]
    if not (names := [name for name in names if name in sure] if are_used else names):
        return
    rests_on = "rows" if design.structure.cluster is None else "clusters"
    harm = "A ranking does not allow for that, and can place them too high; st2e.select does."
    if are_used:
        harm = "Their prior odds are lowered for that, so take their probabilities as rough."
    caution(
        f"Few {rests_on} carry the evidence about {listed(names, 5)}, which is far less certain "
        f"than that about the other variables. {harm}"
    )


def _decisive(found: Estimate, clipping: Floats) -> Floats:
    """The pilot's columns that a sandwich test leaves no doubt of."""
    model, columns, fit = found.model, found.columns, found.fit
    slopes = found.comparable_slopes
    if fit.diverges or not len(slopes):
        return columns[:0]
    variances = np.maximum(Survey(model.structure).variances(fit.influence), fit.variances)
    variances *= np.repeat(clipping, model.predictors) ** 2
    is_decisive = (slopes**2 > _DECISIVE * variances).reshape(len(columns), -1).any(axis=1)
    return np.asarray(columns[is_decisive])


def _likeness(design: Design, others: Floats, wanted: Integers) -> Floats:
    """Each column's largest squared correlation with those, so that near-copies fare alike."""
    rows, others = len(design.response.y), standardised(others)[0]
    blocks = (standardised(block)[0] @ others.T / rows for block in _blocks(design, wanted))
    return np.concatenate([(block**2).max(axis=1, initial=0) for block in blocks])


def _of_scores(design: Design, fit: Fitted) -> Floats:
    """For each searched column. The sandwich is believed only if it is clearly the larger."""
    structure, scores = design.structure, _Scores(design, fit)
    usual = scores.curvature * ones_or(structure.sampling_weights, len(design.response.y))
    usual *= scores.squares.sum() / (usual.sum() + 1e-300)
    excess = 2 / len(fit.residual)
    if scores.groups is None:
        excess = np.mean((scores.squares - usual) ** 2) / (np.mean(usual**2) + 1e-300)
    inflations, usual = [], usual.astype(np.float32)
    for block in scores.of(np.arange(design.columns.forced, len(design.columns.labels))):
        squares, observed, information = block
        total = squares @ usual
        doubtful = np.flatnonzero(observed > _WORTH_TESTING * total)
        expected = squares[doubtful] * usual
        expected = expected if scores.groups is None else scores.groups.sums(expected)
        error = np.sqrt(excess * np.einsum("ij,ij->i", expected, expected))
        clear = doubtful[observed[doubtful] > total[doubtful] + _CLEAR * error]
        known = np.array(information if structure.sampling_weights is None else total, np.float64)
        known[clear] = observed[clear]
        inflations.append(known / information)
    return np.concatenate(inflations)


class _Scores:
    """Of columns that are whitened, and less their fit on the intercept.

    They are in single precision, and in units in which the mean curvature is 1.
    """

    def __init__(self, design: Design, fit: Fitted) -> None:
        structure, unit = design.structure, float(fit.curvature.sum(axis=0).mean()) + 1e-300
        self._design, self._survey = design, Survey(structure)
        self.groups = None if structure.cluster is None else Groups(structure.cluster)
        self._residual = np.clip(fit.residual / np.sqrt(unit), -_FAR, _FAR).astype(np.float32)
        self.curvature = (fit.curvature.sum(axis=0) / unit).astype(np.float32)
        self.squares = np.square(self._residual).sum(axis=0)

    def of(self, wanted: Integers) -> Iterator[tuple[Values, Floats, Floats]]:
        """For each block of columns: their squares, sandwich variances and information."""
        response = _of_unit_weight(self._design.response)
        one = whitened(response, np.ones_like(self.curvature), self.groups)
        weighted = one * self.curvature
        weighted /= one @ weighted + 1e-30
        for block in _blocks(self._design, wanted):
            columns = whitened(response, single_standardised(block), self.groups)
            columns -= np.outer(columns @ weighted, one)
            squares = np.square(columns)
            information = (squares @ self.curvature).astype(np.float64) + 1e-300
            yield squares, self._sandwich(columns, squares), information

    def _sandwich(self, columns: Values, squares: Values) -> Floats:
        if (groups := self.groups) is None:
            parts = [squares @ self.squares]
        elif self._design.structure.has_sampling_units:
            parts = [self._survey.variances(columns * one) for one in self._residual]
        else:
            parts = [np.square(groups.sums(columns * one)).sum(axis=1) for one in self._residual]
        return np.asarray(np.sum(parts, axis=0), dtype=np.float64)


def _of_unit_weight(response: Response) -> Response:
    """So that a linear model's whitened columns do not overflow, whatever its weights' scale."""
    weights = response.weights
    return response if weights is None else replace(response, weights=weights / weights.max())


def _blocks(design: Design, wanted: Integers) -> Iterator[Floats]:
    step = max(_CELLS // len(design.response.y), 1)
    return (design.columns.matrix(wanted[first:][:step]) for first in range(0, len(wanted), step))
