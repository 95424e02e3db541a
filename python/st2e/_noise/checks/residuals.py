"""What the checks read: the pilot's residuals and some columns, on a bounded share of the data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from st2e._data.frame import Floats, Integers, Mask
from st2e._design.design import Design
from st2e._engine import Fitted
from st2e._errors import InputError
from st2e._noise import subsample
from st2e._noise.fit import Estimate, ones_or, row_fit
from st2e._noise.groups import single_standardised

# The most values of the columns that are read, and the fewest columns.
_MOST_CELLS, _FEWEST_COLUMNS = 200_000, 50
# A larger pilot would cost too much to fit, and with fewer spare rows no check has any power.
_MOST_PILOT_COLUMNS, _FEWEST_SPARE = 300, 15
# A residual beyond so many standard deviations counts as if it were there.
_CLIP = 3.0
# The chance of a false alarm that each check may take.
LEVEL = 0.003


@dataclass(frozen=True)
class Residuals:
    # The pilot's model on all the rows.
    model: Design
    # The design, and the pilot's fit, on the rows that are checked. Those are `rows` of all.
    design: Design
    fit: Fitted
    rows: Integers
    # Of equal variance if the model holds: a row for each linear predictor.
    pearson: Floats
    # Some of the design's columns, those of the pilot among them, and their standardised values.
    columns: Integers
    values: NDArray[np.float32]
    in_pilot: Mask

    @classmethod
    def of(cls, design: Design, pilot: Sequence[str], found: Estimate | None) -> Residuals | None:
        model = design.restricted_to(pilot) if found is None else found.model
        design = design if found is None else replace(design, response=found.response)
        size, count = len(model.columns.labels), len(design.response.y)
        if size > _MOST_PILOT_COLUMNS or count - size < _FEWEST_SPARE:
            return None
        try:
            # A fit that is there already is worth some more rows.
            is_fitted = found is not None and count <= 2 * subsample.ROWS
            if is_fitted or (rows := subsample.checked_rows(design)) is None:
                rows = np.arange(count)
                fit = row_fit(model, design.response) if found is None else found.fit
            else:
                design = subsample.of_rows(design, rows)
                fit = row_fit(design.restricted_to(pilot), design.response)
        except InputError:
            # The target may be constant on these rows.
            return None
        sampling = ones_or(design.structure.sampling_weights, len(rows))
        variance = fit.curvature * sampling
        pearson = fit.residual / np.sqrt(variance + variance.mean() / 4 + 1e-300)
        spread = np.sqrt(np.mean(pearson**2))
        # A perfect fit leaves only rounding.
        if not spread > 0 or (design.family.is_least_squares and np.abs(fit.residual).max() < 1e-7):
            return None
        most = max(_MOST_CELLS // len(rows), _FEWEST_COLUMNS)
        numeric = np.flatnonzero(np.isnan(design.columns.level) | (design.columns.level < 8))
        spaced = numeric[:: -(-len(numeric) // most) or 1]
        own = np.flatnonzero(design.columns_of(pilot))
        columns = np.union1d(spaced, own[np.isin(own, numeric)])
        values = single_standardised(design.columns.matrix(columns))
        pearson, in_pilot = np.clip(pearson / spread, -_CLIP, _CLIP), np.isin(columns, own)
        in_pilot &= columns >= design.columns.forced
        return cls(model, design, fit, rows, pearson, columns, values, in_pilot)


def bar(tests: int, level: float = LEVEL) -> float:
    """The normal score that the largest of so many exceeds by chance at this level."""
    return -NormalDist().inv_cdf(level / max(tests, 1))


def normal_score(ratio: Floats | float, df: Floats | float, residual_df: float = np.inf) -> Floats:
    """Of a variance ratio, by the cube root of Wilson and Hilferty, as Paulson applies it to F."""
    root, first, second = np.cbrt(ratio), 2 / (9 * df), 2 / (9 * residual_df)
    return np.asarray(((1 - second) * root - (1 - first)) / np.sqrt(first + second * root**2))
