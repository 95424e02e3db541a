"""Sums within groups of rows, and whitening, for arrays whose last axis is the rows."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from st2e._data.frame import Floats, Integers
from st2e._families import FAMILIES, Response
from st2e._families.whitening import Differences

# Of single or double precision.
Values = NDArray[Any]


class Groups:
    def __init__(self, codes: Integers) -> None:
        """Every code from 0 to the highest must be there."""
        self.codes, self.sizes = codes, np.bincount(codes)
        self.count = len(self.sizes)

    @cached_property
    def _order(self) -> Integers | None:
        is_sorted = (self.codes[1:] >= self.codes[:-1]).all()
        return None if is_sorted else np.argsort(self.codes, kind="stable")

    def sums(self, values: Values) -> Values:
        if values.ndim == 1:
            return np.bincount(self.codes, values).astype(values.dtype, copy=False)
        ordered = values if self._order is None else values.take(self._order, axis=-1)
        return np.add.reduceat(ordered, np.cumsum(self.sizes) - self.sizes, axis=-1)

    def means(self, values: Floats, weights: Floats) -> Floats:
        return self.sums(values * weights) / self.sums(weights)

    def spread(self, values: Values) -> Values:
        """From a value for each group to one for each row."""
        return values.take(self.codes, axis=-1)


def whitened(response: Response, values: Values, groups: Groups | None = None) -> Values:
    """Columns as the core makes them from these, with a linear model's root weights.

    They keep their precision. `groups` are the clusters, if the caller has them.
    """
    whitening, kind = response.whitening, values.dtype
    if whitening is None:
        if response.weights is None or not FAMILIES[response.family].is_least_squares:
            return values
        return np.asarray(values * np.sqrt(response.weights).astype(kind))
    if (shrinking := whitening.shrinking) is not None:
        return (shrinking.apply(values) * shrinking.roots).astype(kind, copy=False)
    if whitening.differences is not None:
        values = differenced(whitening.differences, values)
    if (centring := whitening.centring) is not None and centring.left.any():
        groups = groups or Groups(centring.cluster)
        shared = groups.spread(groups.sums(values * centring.right.astype(kind, copy=False)))
        shared *= centring.left.astype(kind, copy=False)
        values = np.subtract(values, shared, out=shared)
    return values


def differenced(differences: Differences, values: Values) -> Values:
    own, lag, previous = differences
    if lag.any():
        return (own * values - lag * values.take(previous, axis=-1)).astype(
            values.dtype, copy=False
        )
    return values if (own == 1).all() else values * own.astype(values.dtype, copy=False)


def single_standardised(columns: Floats) -> NDArray[np.float32]:
    """Single precision halves the time of every pass. The columns are overwritten."""
    columns -= columns[:, :1].copy()
    sizes = np.maximum(columns.max(axis=1), -columns.min(axis=1))[:, None]
    values = np.divide(columns, sizes + 1e-300, out=np.empty(columns.shape, np.float32))
    values -= values.mean(axis=1, keepdims=True)
    values /= np.sqrt(np.einsum("ij,ij->i", values, values) / values.shape[1])[:, None] + 1e-20
    return np.asarray(values)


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
