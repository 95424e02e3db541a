"""Whether a column's hazard ratio changes with time, or its odds ratio with the cut.

Each is a score test, at the pilot model, of the column times a trend that runs from -1/2 to 1/2
over the events or the cuts. For hazards that is the test of Grambsch and Therneau (1994).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from st2e._cautions import listed
from st2e._data.frame import Floats
from st2e._families.family import logistic
from st2e._families.risk_sets import risk_sets
from st2e._noise.checks.residuals import Residuals, bar
from st2e._noise.fit import ones_or

# The change in a logarithmic ratio, for a standard deviation of the column, that matters.
_HARMFUL = 0.35
_FEWEST_EVENTS, _MOST_STRATA = 30, 50


def caution_about(residuals: Residuals) -> str | None:
    design = residuals.design
    # Effects that are proportional within clusters are not so between them.
    if design.structure.cluster is not None or residuals.fit.diverges:
        return None
    if design.family.is_survival and (names := _changing(residuals, _of_hazards(residuals))):
        return (
            f"The hazards are clearly not proportional for {listed(names)}: the hazard ratio "
            "changes with time. The one that is reported is an average, which can hide an effect "
            "that reverses, and survival curves are off. Give such a factor as strata, or split "
            "the follow-up into (start, stop] intervals with a column for each period's effect."
        )
    is_ordered = design.family.name == "ordinal" and len(design.response.classes) > 2
    if is_ordered and (names := _changing(residuals, _of_odds(residuals))):
        return (
            f"The odds are clearly not proportional for {listed(names)}: the odds ratio differs "
            "from one cut between the classes to another. The one that is reported is an average, "
            "which can hide an effect that reverses. Compare family='multinomial'."
        )
    return None


def _changing(residuals: Residuals, found: Floats) -> list[str]:
    """`found` has each column's score, that score's variance, and its information."""
    scores, variances, information = np.abs(found[0]), found[1], found[2]
    is_clear = scores > bar(2 * len(scores)) * np.sqrt(variances + 1e-300)
    is_clear &= scores > _HARMFUL * information
    labels = residuals.design.columns.labels
    return [labels[column] for column in residuals.columns[is_clear].tolist()]


def _link(residuals: Residuals) -> Floats:
    model, offset = residuals.model, residuals.design.response.offset
    columns = replace(model.columns, rows=model.row_numbers[residuals.rows])
    link = np.zeros((len(residuals.rows), 1)) + columns.times(
        np.nan_to_num(residuals.fit.slopes)[:, None]
    )
    return link[:, 0] if offset is None else link[:, 0] + offset


def _of_hazards(residuals: Residuals) -> Floats:
    design, link = residuals.design, _link(residuals)
    found, response = np.zeros((3, len(residuals.columns))), design.response
    if response.strata is not None and response.strata.max() >= _MOST_STRATA:
        return found
    for rows, sets in risk_sets(response):
        if len(sets.time) < _FEWEST_EVENTS or len(sets.times) < 2:
            continue
        trend = (np.cumsum(sets.events) - sets.events / 2) / sets.events.sum() - 0.5
        risk = np.exp(np.maximum(link[rows] - link[rows].max(), -300))
        steps = sets.step_weights / np.maximum(sets.sums(risk), 1e-300)
        own, weights = (
            trend[np.searchsorted(sets.times, response.y[rows][sets.died])],
            sets.weights[sets.died],
        )
        terms = -sets.weights * risk * sets.met(trend[sets.time] * steps)
        terms[sets.died] += weights * own
        x = residuals.values[:, rows]
        # The events' own spread about a line in time stands for that of the risk sets.
        at_events = x[:, sets.died] - (x[:, sets.died] @ weights / weights.sum())[:, None]
        at_events -= np.outer(at_events @ (weights * own) / (weights @ own**2), own)
        squares = at_events**2 * own**2
        # A few events can agree by chance, so the variance is not let fall far below the sample's.
        squares += np.maximum(x.var(axis=1) / 4 - (at_events**2).mean(axis=1), 0)[:, None] * own**2
        counted = weights if design.structure.sampling_weights is None else weights**2
        found += [x @ terms, squares @ counted, squares @ weights]
    return found


def _of_odds(residuals: Residuals) -> Floats:
    design, x = residuals.design, residuals.values
    y, cuts = design.response.y.astype(np.intp), residuals.fit.own
    if len(cuts) != len(design.response.classes) - 1 or len(y) < 2 * _FEWEST_EVENTS:
        return np.zeros((3, len(x)))
    weights, above = (
        ones_or(design.response.weights, len(y)),
        logistic(_link(residuals)[:, None] - cuts),
    )
    spread, trend = above * (1 - above), np.linspace(-0.5, 0.5, len(cuts))
    # Centred in each row, so that an effect which is the same at every cut adds nothing.
    trends = trend - (spread @ trend / (spread.sum(axis=1) + 1e-300))[:, None]
    terms = (trends * ((y[:, None] > np.arange(len(cuts))) - above)).sum(axis=1)
    counted = weights if design.structure.sampling_weights is None else weights**2
    x = x - (x @ (weights * terms**2) / (weights @ terms**2 + 1e-300))[:, None]
    expected = (trends**2 * spread).sum(axis=1)
    variances = np.maximum(x**2 @ (counted * terms**2), x**2 @ (counted * expected) / 4)
    return np.array([x @ (weights * terms), variances, x**2 @ (weights * expected)])
