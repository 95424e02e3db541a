"""The numeric columns that terms stand for. Fitting and predicting both get them here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from st2e._data.blocks import Block, Sparse, column_of, height_of, piece_of
from st2e._data.frame import Floats, Frame, Integers
from st2e._design.terms import Categorical, Term


@dataclass(frozen=True)
class Columns:
    """The design's columns, as references into the user's arrays, so that nothing is copied.

    Column c is those `rows` of column `index[c]` of `blocks[block[c]]`, with `fill[c]` where it is
    missing, or the indicator that this equals `level[c]` where that is not NaN. The first `forced`
    columns are in every model. The rest belong, in order, to the searched variables, whose numbers
    of columns are `widths`.
    """

    blocks: list[Block]
    rows: NDArray[np.int64] | None
    block: NDArray[np.int64]
    index: NDArray[np.int64]
    level: NDArray[np.float64]
    fill: NDArray[np.float64]
    forced: int
    widths: NDArray[np.int64]
    labels: list[str]
    # For each searched variable, the earlier ones that it needs in a model. Empty if none does.
    parents: list[list[int]] = field(default_factory=list)

    def source(self, column: int) -> Floats:
        """The numbers, or the factor's codes, that a column is made from."""
        values = column_of(self.blocks[self.block[column]], self.index[column], self.fill[column])
        return values if self.rows is None else values[self.rows]

    def matrix(self, columns: Integers | None = None) -> Floats:
        """A row of values for each of these columns, or of all."""
        columns = np.arange(len(self.labels)) if columns is None else columns
        height = height_of(self.blocks[0]) if self.rows is None else len(self.rows)
        values, blocks = np.empty((len(columns), height)), self.block[columns]
        for which in np.unique(blocks).tolist():
            places, block = np.flatnonzero(blocks == which), self.blocks[which]
            if isinstance(block, Sparse):
                values[places] = [self.source(column) for column in columns[places].tolist()]
            else:
                values[places] = piece_of(block, self.rows, self.index[columns[places]]).T
        fill, level = self.fill[columns, None], self.level[columns]
        if not np.isnan(fill).all():
            values = np.where(np.isnan(values), fill, values)
        if (levels := np.flatnonzero(~np.isnan(level))).size:
            values[levels] = values[levels] == level[levels, None]
        return values

    def times(self, coefficients: Floats) -> Floats | float:
        """The product with a matrix: NaN in a row that lacks a value, and 0 without columns."""
        product: Floats | float = 0.0
        zero = np.zeros(coefficients.shape[1])
        for _, run in groupby(range(len(self.labels)), lambda c: (self.block[c], self.index[c])):
            columns = list(run)
            values = self.source(columns[0])
            if np.isnan(self.level[columns[0]]):
                product += values[:, None] * coefficients[columns[0]]
            else:
                # One look-up for the whole factor, with a last entry for a missing level.
                effects = np.vstack([zero, coefficients[columns], zero + np.nan])
                product += effects[np.nan_to_num(values, nan=-1).astype(np.intp)]
        return product


def term_widths(terms: Sequence[Term]) -> Integers:
    """How many columns each term has."""
    widths, factors = np.ones(len(terms), dtype=np.int64), _factors(terms)
    widths[list(factors)] = [len(term.levels) - 1 for term in factors.values()]
    return widths


def term_spans(terms: Sequence[Term]) -> dict[str, range]:
    """The places of each term's columns, by its `column`."""
    stops = np.cumsum(term_widths(terms)).tolist()
    return dict(zip((term.column for term in terms), map(range, [0, *stops], stops), strict=False))


def lay_out(
    terms: Sequence[Term], frame: Frame, positions: Integers, rows: Integers | None
) -> Columns:
    """The columns of one model with all these terms.

    At each term's position the frame holds its numbers, or its rows' places among its levels.
    """
    widths = term_widths(terms)
    origin, starts = np.repeat(positions, widths), np.cumsum(widths) - widths
    # Wide data are nearly all plain numbers, so only the factors are visited one by one.
    level, labels = np.full(len(origin), np.nan), [term.column for term in terms]
    for place, term in reversed(_factors(terms).items()):
        level[starts[place] : starts[place] + widths[place]] = range(1, len(term.levels))
        labels[place : place + 1] = term.labels
    needed, block = np.unique(frame.block[origin], return_inverse=True)
    return Columns(
        blocks=[frame.blocks[which] for which in needed.tolist()],
        rows=rows,
        block=block,
        index=frame.index[origin],
        level=level,
        fill=frame.fill[origin],
        forced=len(origin),
        widths=widths[:0],
        labels=labels,
    )


def _factors(terms: Sequence[Term]) -> dict[int, Categorical]:
    return {place: term for place, term in enumerate(terms) if type(term) is Categorical}
