"""Sums within groups of rows, and whitening, for arrays whose last axis is the rows."""

from __future__ import annotations

import numpy as np

from st2e._data.frame import Floats, Integers
from st2e._families import FAMILIES, Response


class Groups:
    def __init__(self, codes: Integers) -> None:
        """Every code from 0 to the highest must be there."""
        self.codes, self.sizes = codes, np.bincount(codes)
        self.count = len(self.sizes)
        self._order = None if (np.diff(codes) >= 0).all() else np.argsort(codes, kind="stable")
        self._starts = np.cumsum(self.sizes) - self.sizes

    def sums(self, values: Floats) -> Floats:
        if values.ndim == 1:
            return np.bincount(self.codes, values).astype(np.float64, copy=False)
        ordered = values if self._order is None else values.take(self._order, axis=-1)
        return np.asarray(np.add.reduceat(ordered, self._starts, axis=-1))

    def means(self, values: Floats, weights: Floats) -> Floats:
        return self.sums(values * weights) / self.sums(weights)

    def spread(self, values: Floats) -> Floats:
        """From a value for each group to one for each row."""
        return values.take(self.codes, axis=-1)


def whitened(response: Response, values: Floats) -> Floats:
    """Columns as the core makes them from these, with a linear model's root weights."""
    if response.whitening is None:
        if response.weights is None or not FAMILIES[response.family].is_least_squares:
            return values
        return np.asarray(values * np.sqrt(response.weights))
    if (shrinking := response.whitening.shrinking) is not None:
        return shrinking.apply(values) * shrinking.roots
    if (differences := response.whitening.differences) is not None:
        own, lag, previous = differences
        values = own * values - lag * values.take(previous, axis=-1)
    if (centring := response.whitening.centring) is not None:
        groups = Groups(centring.cluster)
        values = values - centring.left * groups.spread(groups.sums(values * centring.right))
    return values


def standardised(columns: Floats) -> tuple[Floats, Floats]:
    """With a mean of 0 and a variance of 1, and the unit that each was divided by."""
    # In two steps, so that no square overflows.
    largest = np.abs(columns).max(axis=1, keepdims=True, initial=np.finfo(np.float64).tiny)
    columns = columns / largest
    columns -= columns.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.einsum("ij,ij->i", columns, columns) / columns.shape[1])[:, None]
    spread[spread == 0] = 1.0
    return columns / spread, (largest * spread)[:, 0]


def span(columns: Floats) -> Floats:
    """Orthonormal rows that span the intercept and these columns."""
    rows = columns.shape[1]
    centred = standardised(columns)[0] / np.sqrt(rows)
    values, vectors = np.linalg.eigh(centred @ centred.T)
    kept = values > 1e-10
    return np.vstack(
        [np.full(rows, rows**-0.5), (vectors[:, kept] / values[kept] ** 0.5).T @ centred]
    )
