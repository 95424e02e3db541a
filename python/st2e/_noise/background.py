"""Small effects of all the variables: noise with the variance I + τK, for a kinship matrix K.

With K = U Λ Uᵀ, the whitening takes the share 1 − (1 + τλ)^−½ off each of U's directions, and τ is
the REML estimate. K is centred first, so the whitening leaves the intercept as it is.

Hidden batches move the target along the leading directions alone, and by more than one τ allows.
So if the variables make K, its square may take its place.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from st2e._cautions import caution
from st2e._data.frame import Floats
from st2e._design.background import Background
from st2e._design.columns import Columns
from st2e._design.design import Design
from st2e._errors import InputError
from st2e._families.whitening import Shrinking, Whitening
from st2e._memory import require_memory
from st2e._noise import reml
from st2e._noise.fit import Estimate, ones_or, unit_of
from st2e._noise.groups import span, standardised
from st2e._noise.huber import pseudo_observations

# The values that are read at a time.
_CELLS = 1 << 22
# As shares of the largest eigenvalue, and of the sum of them all.
_ROUNDING, _HARMFUL_NEGATIVE = 1e-9, 0.1
# In deviance.
_CLEARLY_BETTER = 1.0


class Spectrum(NamedTuple):
    """Of K, for rows that are multiplied by their root weights. Its mean diagonal is 1."""

    values: Floats
    # A row for each value.
    vectors: Floats


# A run asks for it at every pilot model.
_spectra: WeakKeyDictionary[Background, Spectrum] = WeakKeyDictionary()


def estimate(model: Design, robust: bool) -> Estimate:
    response, background = model.response, model.structure.background
    assert background is not None
    precision = ones_or(response.weights, len(response.y))
    offset = 0.0 if response.offset is None else response.offset
    # In units in which no square overflows.
    unit, typical = unit_of(response), float(precision.max())
    typical *= float(np.mean(precision / typical))
    y, precision = (response.y - offset) / unit, precision / typical
    roots, columns, unclipped = np.sqrt(precision), span(model.columns.matrix()), None
    if background not in _spectra:
        _spectra[background] = _spectrum(background, roots)
    values, vectors = _spectra[background]

    clipped = pseudo_observations(columns, y, precision, precision)[0] if robust else y
    table = np.vstack([columns, clipped - clipped.mean()]) * roots
    parts = table @ vectors.T
    within = table @ table.T - parts @ parts.T

    def fit(values: Floats) -> reml.Components:
        return reml.of_products(within, parts / np.sqrt(values), values, len(columns), len(y))

    found = fit(values)
    if background.kinship is None:
        squares = values**2 * len(y) / (values @ values)
        if (other := fit(squares)).criterion < found.criterion - _CLEARLY_BETTER:
            found, values = other, squares
    shrinking = Shrinking(vectors, 1 - (1 + found.ratio * values) ** -0.5, roots)
    if robust:
        # Only whitened rows are independent, so it is they that are clipped.
        white = shrinking.apply(np.vstack([columns, y]))
        working, unclipped = pseudo_observations(span(white[:-1]), white[-1], precision, precision)
        undoing = shrinking._replace(shares=1 - (1 + found.ratio * values) ** 0.5)
        response = replace(response, y=unit * undoing.apply(working) + offset)
    return Estimate(
        model,
        replace(response, whitening=Whitening(None, None, shrinking)),
        variance=found.ratio * found.scale * unit * unit,
        scale=found.scale * unit * unit * typical,
        unclipped=unclipped,
    )


def _spectrum(background: Background, roots: Floats) -> Spectrum:
    columns, rows, one = background.columns, len(roots), roots / np.linalg.norm(roots)
    count = len(columns.labels) - columns.forced if background.kinship is None else rows
    require_memory(8 * (5 * rows * min(count, rows) + 3 * _CELLS), "the background")
    if count < rows:
        factor = np.vstack(list(_factors(columns))) * roots
        factor -= np.outer(factor @ one, one)
        values, vectors = np.linalg.eigh(factor @ factor.T)
        kept = values > _ROUNDING * values[-1]
        vectors = (vectors[:, kept] / np.sqrt(values[kept])).T @ factor
        return Spectrum(values[kept] * rows / values.sum(), vectors)
    kinship = background.given()
    if kinship is None:
        kinship = sum((part.T @ part for part in _factors(columns)), np.zeros((rows, rows)))
    kinship = kinship * roots * roots[:, None]
    largest = float(np.abs(kinship).max())
    kinship -= np.outer(kinship @ one, one)
    kinship -= np.outer(one, one @ kinship)
    values, vectors = np.linalg.eigh(kinship)
    kept = values > _ROUNDING * max(values[-1], largest)
    if not kept.any():
        raise InputError("The background is the same for all pairs of rows, and so says nothing.")
    if (negative := -values[values < 0].sum() / np.abs(values).sum()) > _HARMFUL_NEGATIVE:
        caution(
            f"The background is not a covariance matrix: {negative:.0%} of the sum of its "
            "eigenvalues' sizes is negative, and is taken as 0. Check that it is a kinship."
        )
    return Spectrum(values[kept] * rows / values[kept].sum(), vectors[:, kept].T.copy())


def _factors(columns: Columns) -> Iterator[Floats]:
    """Blocks of rows of Z, where K = ZᵀZ. Each variable counts once, however it is coded."""
    starts = columns.forced + np.cumsum(columns.widths) - columns.widths
    single, rows = starts[columns.widths == 1], len(columns.source(0))
    step = max(_CELLS // rows, 1)
    for first in range(0, len(single), step):
        yield standardised(columns.matrix(single[first : first + step]))[0]
    for start, width in zip(
        starts[columns.widths > 1], columns.widths[columns.widths > 1], strict=True
    ):
        own = span(columns.matrix(np.arange(start, start + width)))[1:]
        yield own * np.sqrt(rows / max(len(own), 1))
