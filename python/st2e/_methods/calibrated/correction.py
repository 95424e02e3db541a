"""Drawn coefficients of the working model, as those of the model that the user asked for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from st2e._families import FAMILIES
from st2e._methods.calibrated.totals import ChainTotals
from st2e._result.noise import Correction
from st2e._result.record import Record


def corrected(record: Record, totals: ChainTotals) -> ChainTotals:
    """A slope that a draw lacks stays 0. The intercept makes up for each slope's change."""
    if record.noise is None:
        return totals
    fix, family = record.noise.correction, FAMILIES[record.family]
    raising = family.raising(record.classes)
    own, predictors = raising.shape
    sizes = np.concatenate([draws.sizes[:, 1] for draws in totals.draws])
    columns = np.concatenate([draws.columns for draws in totals.draws])
    values = np.concatenate([draws.coefficients for draws in totals.draws])
    is_own = columns < own
    owns = family.scaled(values[is_own].reshape(-1, own), fix.scale, record.classes)
    values, owns = fix.scale * values, owns + fix.own_shifts
    if fix.places:
        found = np.flatnonzero(np.isin(columns, fix.places))
        place = np.searchsorted(fix.places, columns[found])
        changes = _changes(fix, place, values[found])
        values[found] += changes
        draw = np.repeat(np.arange(len(sizes)), sizes)[found]
        cells = draw * predictors + (columns[found] - own) % predictors
        moved = np.bincount(cells, changes * np.take(fix.means, place), len(sizes) * predictors)
        owns -= moved.reshape(-1, predictors) @ raising.T
    values[is_own] = owns.ravel()
    parts = np.split(values, np.cumsum([len(draws.columns) for draws in totals.draws])[:-1])
    draws = (replace(old, coefficients=new) for old, new in zip(totals.draws, parts, strict=True))
    return replace(totals, draws=tuple(draws))


def _changes(fix: Correction, place: np.ndarray, values: np.ndarray) -> np.ndarray:
    estimates = np.bincount(place, values)[place] / np.bincount(place)[place]
    return np.asarray((np.take(fix.widths, place) - 1) * (values - estimates))
