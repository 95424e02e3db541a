"""Huber's M-estimate of a linear model, as pseudo-observations that least squares can search."""

from __future__ import annotations

import numpy as np

from st2e._data.frame import Floats, Mask

# The default of R's rlm, which has 95% efficiency on normal noise.
BEND = 1.345
_MOST_STEPS = 50


def spread(residuals: Floats) -> float:
    """A standard deviation that outliers do not move, and that ties at zero do not shrink."""
    ordered = np.sort(np.abs(residuals))
    middle, far = _quantile(ordered, 0.5), _quantile(ordered, 0.9)
    return float(max(middle / 0.6745, far / 1.645 / 2))


def _quantile(ordered: Floats, share: float) -> float:
    """As `np.quantile`, whose checks take ten times as long as sorting a small sample."""
    place, part = divmod(share * (len(ordered) - 1), 1)
    low, high = ordered[int(place)], ordered[min(int(place) + 1, len(ordered) - 1)]
    return float(low + part * (high - low))


def pseudo_observations(
    columns: Floats, y: Floats, precision: Floats, weights: Floats
) -> tuple[Floats, Mask]:
    """The fit, plus the clipped residuals over the share that is not clipped; and those rows.

    Their least-squares fit is Huber's, and so is its variance. `weights` include the precision.
    """
    roots, centre = np.sqrt(precision), np.median(y)
    y, kept = y - centre, np.ones(len(y))
    # The first step must not follow a gross outlier.
    if (first := spread(y * roots)) > 0:
        kept = 1 / np.maximum(np.abs(y * roots) / (3 * first), 1)
    fitted = np.zeros(len(y))
    for _ in range(_MOST_STEPS):
        weighted = columns * (weights * kept)
        before, solution = fitted, np.linalg.lstsq(weighted @ columns.T, weighted @ y, rcond=1e-13)
        fitted = solution[0] @ columns
        residuals = (y - fitted) * roots
        limit = BEND * spread(residuals) * np.sqrt(len(y) / max(len(y) - len(columns), 1))
        if limit <= 0:
            return centre + y, np.ones(len(y), dtype=bool)
        kept = 1 / np.maximum(np.abs(residuals) / limit, 1)
        if np.abs((fitted - before) * roots).mean() < 1e-4 * limit:
            break
    unclipped = np.average(kept == 1, weights=weights / precision)
    return centre + fitted + (y - fitted) * kept / unclipped, kept == 1
