"""What a model keeps of its data, so that it can code new rows as it coded those."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from st2e._cautions import caution, listed
from st2e._data.alleles import align
from st2e._data.frame import Floats, Frame, Mask
from st2e._data.scan import infinite_value
from st2e._data.vectors import Vectors
from st2e._design.columns import Columns, lay_out, term_spans
from st2e._design.computed import Computed, compute_again
from st2e._design.terms import MISSING, Absent, Categorical, Curve, Numeric, Product, Term
from st2e._errors import InputError
from st2e._formula.evaluate import names_within
from st2e._tables.names import Wanted
from st2e._tables.table import Alleles

if TYPE_CHECKING:
    from st2e._files import ReadOptions


@dataclass(frozen=True)
class Overlap:
    """What was taken out of an interaction's columns for the search: their fit on its margins."""

    # Terms, each by its `column`.
    columns: list[str]
    margins: list[str]
    # A row for each column of the margins, and an entry in it for each of `columns`.
    coefficients: list[list[float]]


@dataclass(frozen=True)
class Encoder:
    """Plain data, with none of the rows."""

    # In the order of the design's columns.
    terms: list[Term]
    # The number of columns, if the data was a matrix and they are known only by position.
    matrix_width: int | None
    has_offset: bool
    offset_column: str | None
    na_values: list[str] | None
    # For each term, the number or the level's place that stands in for a missing value.
    fills: list[float] | None = None
    # The columns that a formula adds to the data.
    computed: list[Computed] = field(default_factory=list)
    # Margins first. `encode` does not take them out, so slopes must go through `as_written`.
    overlaps: list[Overlap] = field(default_factory=list)
    # Names that several columns had. They are told apart by their order, in new data too.
    repeated: list[str] = field(default_factory=list)
    # What was done to the target.
    transform: str | None = None
    # By name, for the columns that were genotypes.
    alleles: dict[str, Alleles] = field(default_factory=dict)

    def encode(
        self, data: Any, offset: Any = None, unseen: str = "error", names_gaps: bool = False
    ) -> tuple[Columns, Floats]:
        """The columns and the offset of new data. `unseen` is the rule for a new level.

        With `names_gaps`, there is a caution for any that are filled.
        """
        # Not above, where they would load every reader for a result that is only shown.
        from st2e._data.intake import as_frame
        from st2e._files import ReadOptions

        reading = ReadOptions(na_values=self.na_values)
        codes = [term.column for term in self.terms if isinstance(term, Categorical)]
        codes += (name for one in self.computed for name in names_within(one.expression))
        frame = as_frame(data, reading.with_codes(Wanted(codes)), "The new data")
        self._check_shape(frame)
        frame.repeated = frame.repeated.difference(self.repeated)
        wanted = {_source(term) for term in self.terms}
        if offset is None and self.offset_column is not None:
            wanted.add(self.offset_column)
        align(frame, self.alleles, self._inputs(wanted))
        compute_again(self.computed, wanted, frame)
        shift = self._offset(frame, reading, offset)
        if names_gaps and self.fills:
            self._caution_about_gaps(frame)
        coded = Frame([term.column for term in self.terms], frame.height)
        coded.blocks = list(frame.blocks)
        for place, term in enumerate(self.terms):
            if not isinstance(term, Product | Curve):
                position = frame.find(_source(term), "model's")
                fill = self.fills[place] if self.fills else np.nan
                if isinstance(term, Categorical):
                    coded.put([place], term.read(frame, position, fill, unseen)[:, None])
                    continue
                values = term.read(frame, position)
                if isinstance(term, Numeric) and position not in frame.others:
                    # A model of wide data may use too many columns to copy.
                    coded.block[place], coded.index[place] = (
                        frame.block[position],
                        frame.index[position],
                    )
                    coded.fill[place] = fill
                else:
                    coded.put([place], np.where(np.isnan(values), fill, values)[:, None])
        for place, term in enumerate(self.terms):
            if isinstance(term, Product | Curve):
                values = term.compute(lambda name: coded.numbers(coded.find(name, "model's")))
                coded.put([place], values[:, None])
        return lay_out(self.terms, coded, np.arange(len(self.terms)), None), shift

    def _caution_about_gaps(self, frame: Frame) -> None:
        # These gaps have a coefficient of their own.
        marked = {term.variable for term in self.terms if isinstance(term, Absent)}
        rows = np.zeros(frame.height, dtype=bool)
        names: dict[str, None] = {}
        for term in self.terms:
            if isinstance(term, Numeric | Categorical) and term.variable not in marked:
                position = frame.find(term.column, "model's")
                if isinstance(term, Categorical):
                    is_level = MISSING in term.levels
                    values = term.read(frame, position, 0 if is_level else np.nan, "reference")
                else:
                    values = term.read(frame, position)
                if (gaps := np.isnan(values)).any():
                    rows, names[term.variable] = rows | gaps, None
        if names:
            caution(
                f"{rows.sum():,} of {len(rows):,} new rows lack a value of {listed(names)}, and "
                "are predicted as if it were the mean or the commonest level. Intervals do not "
                "allow for that."
            )

    def restricted_to(self, kept: Mask) -> Encoder:
        """That of a model with some of the terms."""
        terms = list(compress(self.terms, kept))
        columns = {term.column for term in terms}
        overlaps = [one for one in self.overlaps if not columns.isdisjoint(one.columns)]
        fills = self.fills and list(compress(self.fills, kept))
        inputs = self._inputs({*map(_source, terms), self.offset_column or ""})
        alleles = {name: pair for name, pair in self.alleles.items() if name in inputs}
        return replace(self, terms=terms, fills=fills, overlaps=overlaps, alleles=alleles)

    def counted_allele(self, term: Term) -> str | None:
        """The allele that a term's coefficients are for, if it is a variant."""
        return self.alleles.get(term.column, (None,))[0]

    def _inputs(self, columns: set[str]) -> set[str]:
        """These columns, and the ones that they are computed from."""
        computed = (one for one in self.computed if not columns.isdisjoint(one.columns))
        return columns.union(*(names_within(one.expression) for one in computed))

    def with_margins(self, used: Mask) -> Mask:
        """These terms, and those that they cannot be computed or written without."""
        if not self.overlaps:
            return used
        columns = {term.column for term in compress(self.terms, used)}
        for overlap in reversed(self.overlaps):
            if not columns.isdisjoint(overlap.columns):
                columns.update(overlap.columns, overlap.margins)
        return np.array([term.column in columns for term in self.terms], dtype=bool)

    def as_written(self, slopes: Floats) -> Floats:
        """Slopes of the searched columns, along the first axis, as those of R's columns.

        An aliased slope is NaN, and stays so unless an interaction moves some effect to it.
        """
        if not self.overlaps:
            return slopes
        written = slopes.copy()
        for overlap, own, margins in reversed(self._placed_overlaps()):
            moved = np.tensordot(overlap.coefficients, np.nan_to_num(written[own]), 1)
            before = written[margins]
            written[margins] = np.where(moved == 0, before, np.nan_to_num(before) - moved)
        return written

    def columns_as_written(self, searched: Floats) -> Floats:
        """From a row for each of the searched columns to one for each of R's."""
        written = searched.copy() if self.overlaps else searched
        for overlap, own, margins in self._placed_overlaps():
            written[own] += np.transpose(overlap.coefficients) @ searched[margins]
        return written

    def _placed_overlaps(self) -> list[tuple[Overlap, list[int], list[int]]]:
        spans = term_spans(self.terms) if self.overlaps else {}

        def places(columns: list[str]) -> list[int]:
            return [place for column in columns for place in spans[column]]

        return [(one, places(one.columns), places(one.margins)) for one in self.overlaps]

    def _check_shape(self, frame: Frame) -> None:
        if frame.named:
            return
        if self.matrix_width is None and self.terms:
            raise InputError(
                "The model was fitted on named columns, but the new data has no names. "
                f"Pass a table with columns such as {self.terms[0].column!r}."
            )
        if self.matrix_width not in (None, len(frame.names)):
            raise InputError(
                f"The model was fitted on a matrix of {self.matrix_width:,} columns, but the new "
                f"data has {len(frame.names):,}. Pass them all, in the same order and in two "
                "dimensions."
            )

    def _offset(self, frame: Frame, reading: ReadOptions, given: Any) -> Floats:
        if given is not None and not self.has_offset:
            raise InputError("The model was fitted without an offset, so predict takes none.")
        given = self.offset_column if given is None else given
        vector = next(iter(Vectors(frame, reading).of_role("offset", given)), None)
        if vector is None and self.has_offset:
            raise InputError("The model was fitted with an offset. Pass the new rows' as offset.")
        if vector is None:
            return np.zeros(frame.height)
        if np.isinf(vector.values).any():
            raise infinite_value(str(vector), int(np.isinf(vector.values).argmax()))
        return vector.values


def _source(term: Term) -> str:
    return term.of if isinstance(term, Absent) else term.column
