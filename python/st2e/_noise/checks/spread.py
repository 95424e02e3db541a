"""Outliers, heavy tails, uneven spread and overdispersion: what calls for the robust model."""

from __future__ import annotations

import numpy as np

from st2e._cautions import listed
from st2e._data.frame import Floats
from st2e._design.design import Design
from st2e._engine import Engine
from st2e._noise import huber
from st2e._noise.checks.residuals import Residuals, bar
from st2e._noise.fit import ones_or
from st2e._noise.generalised import dispersion
from st2e._noise.groups import Groups, standardised

# A target with so few values, or with this share of its rows tied, has no outliers to speak of.
_FEWEST_VALUES, _MOST_TIED = 10, 0.3
# Least squares' variance over Huber's: on normal noise, its error times root n, and what matters.
_NORMAL_RATIO, _RATIO_ERROR, _HARMFUL_RATIO = 0.95, 0.6, 1.1
# The share of the sum of squares from which one far row matters.
_HARMFUL_SHARE = 0.05
# The same for a survey, whose intervals allow for it.
_DECIDING_SHARE = 0.4
# Uneven spread matters if it multiplies the variance of a column's score by so much.
_HARMFUL_INFLATION = 1.35
# Less dispersion than this changes little, however significant it is.
_HARMFUL_DISPERSION, _STANDARD_ERRORS = 1.4, 3
_MOST_NAMED = 5
# For a median.
_ENOUGH_ROWS = 10_000


def of_linear_model(design: Design, residuals: Residuals) -> str | None:
    counts = np.unique(residuals.design.response.y, return_counts=True)[1]
    if len(counts) <= _FEWEST_VALUES or counts.max() > _MOST_TIED * counts.sum():
        return None
    scores = _scores(design, residuals)
    rows, squares = len(scores), scores**2
    unclipped = np.mean(squares < huber.BEND**2)
    ratio = squares.mean() * unclipped**2 / np.minimum(squares, huber.BEND**2).mean()
    # The robust spread of a small sample is itself uncertain.
    far = bar(2 * rows) * (1 + 12 / rows + 1 / np.sqrt(rows))
    is_heavy = ratio > max(_HARMFUL_RATIO, _NORMAL_RATIO + bar(1) * _RATIO_ERROR / np.sqrt(rows))
    if is_heavy or squares.max() > max(far**2, _HARMFUL_SHARE * rows):
        return "The noise has outliers or heavy tails"
    return _uneven(residuals)


def caution_about_survey(design: Design, residuals: Residuals) -> str | None:
    squares = _scores(design, residuals) ** 2
    squares *= ones_or(design.structure.sampling_weights, len(squares))
    if squares.max() <= _DECIDING_SHARE * squares.sum() or len(squares) < 20 / _DECIDING_SHARE:
        return None
    return (
        f"One row has {squares.max() / squares.sum():.0%} of the weighted noise, and can hide real "
        f"effects. {worst_rows(design, residuals)}If that is an error, mend it or give robust=True."
    )


def of_counts(design: Design, residuals: Residuals | None, engine: Engine | None) -> str | None:
    found = _dispersion(design, residuals, engine)
    if found is None:
        return None
    return (
        f"The counts look overdispersed: given the variables, their variance is about {found:,.1f} "
        f"times that of a {'Poisson' if design.family.name == 'poisson' else 'binomial'} model"
    )


def caution_about_counts(
    design: Design, residuals: Residuals | None, engine: Engine | None
) -> str | None:
    has_dispersion = design.family.has_robust_model(design.response)
    if not has_dispersion or (reason := of_counts(design, residuals, engine)) is None:
        return None
    other = ", or family='negbinomial'" * (design.family.name == "poisson")
    return f"{reason}. That makes noise variables look important. Use robust=True{other}."


def worst_rows(design: Design, residuals: Residuals) -> str:
    """A sentence that numbers them as in the user's table, from 1."""
    if design.family.is_least_squares:
        scores, rows = _scores(design, residuals), np.arange(len(design.response.y))
    else:
        fit, rows = residuals.fit, residuals.rows
        scores = fit.residual[0] / np.sqrt(fit.curvature[0] + fit.curvature.mean() / 100)
    worst = np.argsort(-np.abs(scores), kind="stable")[:_MOST_NAMED]
    if not len(worst := worst[np.abs(scores[worst]) > 3]):
        return ""
    given = rows[worst] if design.columns.rows is None else design.columns.rows[rows[worst]]
    which = "is row" if len(worst) == 1 else "are rows"
    return (
        f"Furthest from the fit {which} {listed((given + 1).tolist())}, by up to "
        f"{np.abs(scores).max():,.1f} standard deviations. "
    )


def _scores(design: Design, residuals: Residuals) -> Floats:
    """Every row's own residual, in robust standard deviations."""
    response, fit = design.response, residuals.fit
    left = response.y if response.offset is None else response.y - response.offset
    left = left - np.ravel(residuals.model.columns.times(np.nan_to_num(fit.slopes)[:, None]))
    roots = np.sqrt(ones_or(response.weights, len(left)))
    step = len(left) // _ENOUGH_ROWS + 1
    if (whitening := residuals.design.response.whitening) and whitening.shrinking is not None:
        left = whitening.shrinking.apply(left)
    left = left - np.median(left[::step])
    if design.structure.cluster is not None and not design.structure.has_sampling_units:
        # Deviations from a cluster's mean, which a lone row does not have.
        groups = Groups(design.structure.cluster)
        share = groups.spread(1 / groups.sums(roots**2)) * roots**2
        is_shared = share < 1 - 1e-9
        means = groups.spread(groups.means(left, roots**2))
        if is_shared.mean() > 0.9:
            left = np.where(is_shared, (left - means) / np.sqrt(1 - share * is_shared), 0)
    return np.asarray(left * roots / (huber.spread((left * roots)[::step]) or np.inf))


def _uneven(residuals: Residuals) -> str | None:
    """Glejser's test, against the fit and against each column and its distance from its mean."""
    pearson, rows = residuals.pearson[0].astype(np.float32), len(residuals.rows)
    values = np.vstack([standardised(residuals.fit.link)[0], residuals.values], dtype=np.float32)
    tests, squares = 4 * len(values), pearson**2
    is_harmful = (
        np.einsum("ij,ij,j->i", values, values, squares) > _HARMFUL_INFLATION * squares.sum()
    )
    # An effect that the pilot lacks would also make the residuals grow away from the mean.
    places = np.flatnonzero(is_harmful & (np.abs(values @ pearson) < bar(1) * np.sqrt(rows)))
    sizes = np.abs(pearson) - np.abs(pearson).mean()
    values, sizes, found = values[places], sizes / (sizes.std() or np.inf), np.zeros(len(places))
    for one in (values, np.abs(values)):
        one = one - one.mean(axis=1, keepdims=True)
        squares = one * one
        spreads = np.sqrt(squares.mean(axis=1)) + 1e-4
        correlations = one @ sizes / (rows * spreads)
        # Cornish and Fisher's term, since a rare column makes the statistic skewed.
        skewness = np.einsum("ij,ij->i", squares, one) / spreads**3 * np.mean(sizes**3) / rows**1.5
        limit = bar(tests)
        limit = limit + np.maximum(skewness * np.sign(correlations), 0) * (limit**2 - 1) / 6
        is_clear = np.abs(correlations) > limit / np.sqrt(rows)
        found = np.maximum(found, np.abs(correlations) * is_clear)
    if not found.any():
        return None
    worst, labels = int(places[found.argmax()]), residuals.design.columns.labels
    cause = repr(labels[residuals.columns[worst - 1]]) if worst else "the fitted value"
    return f"The spread of the noise changes with {cause}"


def _dispersion(design: Design, residuals: Residuals | None, engine: Engine | None) -> float | None:
    """Pearson's estimate, if it is clearly harmful."""
    # The core fits all the variables where it can, since chosen ones absorb some of the excess.
    found = None if engine is None else engine.problem.dispersion()
    if found is None and residuals is not None:
        fit, rows = residuals.fit, len(residuals.rows)
        rare = np.mean(1 / np.maximum(fit.curvature, 0.2))
        found = dispersion(fit), np.sqrt((2 + rare) / (rows - len(fit.slopes)))
    if found is None or found[0] <= max(_HARMFUL_DISPERSION, 1 + _STANDARD_ERRORS * found[1]):
        return None
    return found[0]
